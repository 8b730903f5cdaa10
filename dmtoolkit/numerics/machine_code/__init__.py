"""Where compiled code is kept, which process compiles it, and who is told of the wait."""
