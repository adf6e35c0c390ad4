"""Where a tensor's cells are kept (memory, a file, a list, Dask), and their products."""
