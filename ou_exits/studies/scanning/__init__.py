"""Ranking a universe's instruments and pairs."""
