"""A store that the released commit wrote opens whole, and updates. The data are simulated."""

import pytest
import xarray as xr

import tideatlas
from support.pins import unpack_released_site
from support.small_site import contents
from tideatlas.site.load import load_site
from tideatlas.store.versions import latest_version


@pytest.fixture
def site(tmp_path):
    return unpack_released_site(tmp_path)


@pytest.fixture
def store(site):
    return load_site(site).store


def test_it_opens_whole(site, store, cli):
    assert "all whole" in cli("verify", site)
    atlas = tideatlas.open_atlas(store.location).load()
    assert set(atlas.children) == {"grids", "stations", "gauges", "surveys", "models"}
    for name in load_site(site).site.deployments:
        assert (tideatlas.open_archive(store.location, name).load().qc_flag == 1).any()
    assert set(tideatlas.rank(atlas).source) == {"grids/inlet", "stations/buoy", "models/fvcom"}
    assert tideatlas.predict(atlas, "2030-01-01", source="buoy").speed.notnull().all()
    assert tideatlas.export(atlas, site.with_name("atlas.nc"))


def test_it_has_nothing_new(run, site, store):
    released = latest_version(store)
    summary = run(site)
    assert summary.verdict.startswith("Nothing new")
    assert summary.version == released


def test_it_takes_a_new_file_as_a_new_store_would(run, site, store):
    text = (site.parent / "raw" / "ferry-1.csv").read_text()
    (site.parent / "raw" / "ferry-2.csv").write_text(text.replace("2016-07-0", "2016-08-0"))
    summary = run(site)
    assert {each.name for each in summary.deployments if each.files_read} == {"ferry"}
    updated = contents(store.location)
    run(site, full=True)
    xr.testing.assert_allclose(updated, contents(store.location), rtol=1e-3, atol=1e-6)
