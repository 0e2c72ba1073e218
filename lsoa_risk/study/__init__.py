"""From a study file to a results folder."""
