"""F1 and F2: compiled kernels, the two stages and the model."""
