"""The precomputed tables of optimal exits."""
