"""Postcodes, scoring, valuation and longevity risk."""
