"""Groups of areas, expected deaths and rates."""
