"""A worker goes on to its next job while the last one's segments are written."""

import threading
from functools import partial

import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster

from support.sites import mooring, write_site
from tideatlas.schema.reports import Outcome
from tideatlas.site.load import load_site
from tideatlas.store.giving_way import able_to_give_way, giving_way
from tideatlas.store.root import Store
from tideatlas.store.segments import find_segment
from tideatlas.tasks.running.workers import Workers
from tideatlas.tasks.steps import Recipe, Step

RECIPE = Recipe("fits", {"test": 1})
BOTH_WRITING = threading.Barrier(2)


class SlowStore(Store):
    """It ends no write until another has begun."""

    def write_folder(self, path, files):
        BOTH_WRITING.wait(timeout=30)
        super().write_folder(path, files)


def counting(count, store):
    return Outcome(xr.Dataset({"numbers": ("n", np.arange(count))}), {})


def test_a_worker_of_one_thread_begins_a_job_while_the_last_is_stored(tmp_path):
    site, store = load_site(write_site(tmp_path, mooring("m", "a.csv"))), SlowStore(str(tmp_path))
    steps = [Step(RECIPE, f"to-{count}", partial(counting, count)) for count in (2, 3)]
    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **private) as cluster,
        Workers(site, cluster.scheduler_address) as pool,
    ):
        made = pool.run("Count", [partial(step.make_with_sequel, store) for step in steps])
    stored = [own[step.folder].arrays(store) for step, own in zip(steps, made, strict=True)]
    assert [each["numbers"].tolist() for each in stored] == [[0, 1], [0, 1, 2]]


def test_one_job_gives_way_at_a_time_so_that_results_cannot_pile_up():
    freed = []
    with able_to_give_way(lambda: freed.append("a slot")):
        with giving_way(), giving_way():
            assert len(freed) == 1
        with pytest.raises(OSError, match="full"), giving_way():
            raise OSError("full")
        with giving_way():
            assert len(freed) == 3


def test_a_step_is_kept_though_its_sequel_fails(tmp_path):
    def failing(store):
        raise MemoryError

    store, sequel = Store(str(tmp_path)), Step(RECIPE, "second", failing)
    with pytest.raises(MemoryError):
        Step(RECIPE, "first", partial(counting, 2)).then(lambda _: sequel).make_with_sequel(store)
    assert find_segment(store, "fits", "first").arrays(store)["numbers"].tolist() == [0, 1]
    assert find_segment(store, "fits", "second") is None
