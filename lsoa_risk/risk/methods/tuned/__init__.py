"""The tuned method, which chooses all of its smoothing from the data."""
