"""Files to checked values, and folders written whole."""
