"""Dask graphs, halos and run records: how a scene is cut up and put together."""
