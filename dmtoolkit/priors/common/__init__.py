"""The parts that several families of priors are built from."""
