"""The six pages, in working order."""
