"""Deaths and populations in any layout: long or wide, in one sheet or many."""
