"""Getting a Dask client, and running blocks on it."""
