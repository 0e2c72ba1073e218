"""Simulate a fitted model's future, and sum up its paths."""
