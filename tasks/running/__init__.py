"""What stages run on: this process, or Prefect tasks and Dask workers; progress and alerts."""
