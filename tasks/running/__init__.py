"""What every stage runs on: Dask workers, Prefect tasks, progress and alerts."""
