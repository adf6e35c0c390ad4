"""Fits and slow analyses of a run: here, in the background, or spread over Dask."""
