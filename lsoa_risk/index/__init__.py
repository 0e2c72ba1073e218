"""The built-in index and its card."""
