"""Reports as pages with charts."""
