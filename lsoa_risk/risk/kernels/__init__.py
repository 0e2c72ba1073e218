"""Serial numba kernels: free functions on plain arrays, which release the GIL."""
