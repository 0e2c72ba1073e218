"""The report of a study. Each file words and draws a few of its sections, for every sex."""
