"""Spreading work over cores or a Dask cluster."""
