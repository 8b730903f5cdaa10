"""The sampler: numba kernels and the driver of their chains. Arrays in, arrays out."""
