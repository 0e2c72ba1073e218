"""Maps, charts and pages. Draws; computes no statistics."""
