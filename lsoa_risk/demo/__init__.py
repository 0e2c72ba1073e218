"""A simulated country with a known truth, for trying the package without any data."""
