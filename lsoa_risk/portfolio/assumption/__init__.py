"""From a basis file and a scheme to the percentages of the table that an actuary signs."""
