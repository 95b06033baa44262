"""The Prefect flow that runs the pipeline, and its deployments."""

import tideatlas.tasks  # noqa: F401  (sets Prefect's defaults before Prefect is imported)
from tideatlas.flows.update import update_atlas

__all__ = ["update_atlas"]
