"""Loops over pixels, compiled by Numba. Serial and free of the GIL: Dask supplies the threads."""
