"""Checked, labelled values: areas, age bands, deaths and exposures. No file access."""
