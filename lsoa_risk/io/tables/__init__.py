"""The one table reader: any format, as people really save it."""
