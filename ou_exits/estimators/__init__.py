"""Estimators of the process that a spread follows."""
