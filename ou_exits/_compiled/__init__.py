"""Compiling with numba: the decorators, their disk cache, and typed records."""
