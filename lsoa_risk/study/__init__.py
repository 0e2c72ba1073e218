"""A study file to a results folder and back; the synthetic demo."""
