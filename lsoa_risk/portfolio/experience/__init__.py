"""The scheme's own deaths: who was at risk, and how many of them were expected to die."""
