"""Charts. Each takes a table and, optionally, matplotlib axes; and returns the axes."""
