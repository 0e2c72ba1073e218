"""England's published files: where they are, how to fetch them, and what they hold."""
