"""Reports in words and plain tables."""
