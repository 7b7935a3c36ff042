"""Many simulated experiments, scored by the truth, on local processes or a Dask cluster."""
