"""Runs of many cells or many members, in blocks on threads or on a Dask cluster."""
