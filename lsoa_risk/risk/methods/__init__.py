"""The ways to estimate F1 and F2."""
