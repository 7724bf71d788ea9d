"""Choosing spreads from a universe's past. docs/selection.md gives the method."""
