"""The three runners of the one pipeline agree, on a site of every kind. The data are simulated."""

import pytest
import xarray as xr

from support.pins import unpack_released_site
from support.sites import copy_folder, snapshot
from support.small_site import chunks_of, edit_site
from tideatlas.store.root import ReadOnlyStore
from tideatlas.store.segments import write_segment
from tideatlas.tasks.check.preflight import check_site
from tideatlas.tasks.pipeline import update_site
from tideatlas.tasks.preview import preview_run
from tideatlas.tasks.running.progress import listening
from tideatlas.tasks.running.runners import InlineRunner

TURBINE = "[turbines.big]\ndiameter = 12\nhub_height = 15\nrated_speed = 2\nefficiency = 0.3\n"


class Watched(InlineRunner):
    """Notes the stages that add a segment to the store. It stops short of publishing."""

    def __init__(self, folder):
        self.folder, self.worked = folder, set()

    def call(self, kind, name, work):
        if kind == "publish":
            raise InterruptedError
        before = set(self.folder.glob("store/*/*/done.json"))
        result = super().call(kind, name, work)
        if set(self.folder.glob("store/*/*/done.json")) - before:
            self.worked.add(name)
        return result


@pytest.mark.exhaustive
def test_prefect_and_dask_give_the_chunks_of_an_inline_run(inline, run_flow, tmp_path):
    site = unpack_released_site(tmp_path, with_store=False)
    run_flow(site)
    assert chunks_of(tmp_path / "store") == chunks_of(inline / "store")


def test_a_dry_run_writes_nothing_and_lists_the_stages_that_then_work(inline, tmp_path):
    copy_folder(inline, tmp_path)
    site, jobs = str(tmp_path / "site.toml"), set()
    for old, new, refits in [
        ("[grids.inlet]", f"{TURBINE}[grids.inlet]", False),
        ("turbulence.burst", "water_density = 1000\nturbulence.burst", False),
        ("height_step = 16", "height_step = 8", False),
        ("datum_offset = -1.52", "datum_offset = -1.4", True),
    ]:
        edit_site(tmp_path, old, new)
        before, fits = snapshot(tmp_path), set(tmp_path.glob("store/fits/*"))
        with listening(lambda label, *_: jobs.add(label.split()[0])):
            foretold = preview_run(check_site(site, None, create=False), None, False, False)
        assert snapshot(tmp_path) == before
        assert jobs <= {"Check"}
        assert foretold.verdict.startswith("It would publish")
        with pytest.raises(InterruptedError):
            update_site(runner := Watched(tmp_path), site)
        assert set(foretold.steps) == runner.worked != set()
        assert (set(tmp_path.glob("store/fits/*")) != fits) == refits


def test_a_dry_run_s_store_refuses_every_change(inline):
    store, before = ReadOnlyStore(str(inline / "store")), snapshot(inline)
    tree = xr.Dataset({"u": ("time", [1.0])})
    for change in (
        lambda: write_segment(store, "cells", "a" * 24, tree, {}, {}),
        lambda: store.update_json("store.json", {}),
        lambda: store.swap_json("store.json", None, {}),
        lambda: store.remove(["store.json"]),
        lambda: store.remove_folder("archive"),
    ):
        with pytest.raises(PermissionError, match="a dry run tried to change"):
            change()
    assert snapshot(inline) == before
