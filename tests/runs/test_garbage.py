"""A worker's memory between jobs."""

import gc
import weakref

import numpy as np
import xarray as xr

from tideatlas.tasks.running.code_version import code_digest
from tideatlas.tasks.running.workers import _on_worker


def test_a_job_s_trees_are_freed_as_it_ends():
    def job():
        values = np.zeros(9)
        xr.DataTree.from_dict({"group": xr.Dataset({"u": ("cell", values)})})
        return weakref.ref(values)

    gc.disable()
    try:
        assert job()() is not None
        assert _on_worker(job, None, None, code_digest())() is None
    finally:
        gc.enable()
