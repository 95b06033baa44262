"""A model that comes a file at a time is regrouped by cell. The data are simulated."""

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.model_site import SECONDS, TIDE, TURBINE, X, Y
from support.sites import write_site
from tideatlas.simulate import inlet, model_dialects
from tideatlas.store import stitching
from tideatlas.tasks.analyse import model_blocks

MODEL = '[deployments.sea]\nkind = "model"\nfiles = "raw/*.nc"\n'
HOURS = 16 * 24


def site_of(folder, output, files):
    (folder / "raw").mkdir(parents=True, exist_ok=True)
    for number, rows in enumerate(files):
        if not (path := folder / f"raw/{number:02}.nc").exists():
            output.isel(time=rows).to_netcdf(path)
    return write_site(folder, MODEL, TURBINE)


def segments(folder, stage):
    return {path.name for path in (folder / "store" / stage).iterdir()}


def test_blocks_give_the_same_atlas_and_a_new_day_leaves_them_alone(run, tmp_path, monkeypatch):
    basin = model_dialects.Basin.of(TIDE.velocity, SECONDS[:HOURS], X, np.linspace(0, 700, 8))
    output, days = model_dialects.adcirc_output(basin), np.array_split(np.arange(HOURS), 8)
    run(site_of(tmp_path / "whole", output, [slice(None)]))
    monkeypatch.setattr(model_blocks, "GROUP", 2)
    monkeypatch.setattr(model_blocks, "BLOCK_VALUES", 4000)
    monkeypatch.setattr(stitching, "_JOINED_BYTES", 1)
    run(site_of(tmp_path, output, days[:6]))
    before = segments(tmp_path, "cells"), segments(tmp_path, "archive")
    (summary,) = run(site_of(tmp_path, output, days[:7])).deployments
    assert (summary.files_read, segments(tmp_path, "cells")) == (1, before[0])
    assert before[1] < segments(tmp_path, "archive")
    run(site_of(tmp_path, output, days))
    parts, whole = (tideatlas.open_atlas(f / "store") for f in (tmp_path, tmp_path / "whole"))
    for name in ("tides/semi_major", "resource/power_density", "water_level/amplitude"):
        ours, theirs = (each[f"models/sea/{name}"] for each in (parts, whole))
        xr.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-6)
    assert whole["models/sea"].attrs["validation"] == "unvalidated"
    assert "unvalidated" in " ".join(whole["models/sea"].attrs["warnings"])
    assert set(tideatlas.rank(whole).evidence) == {"unvalidated model"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("depths", [[0.0], [2.0, 10, 18, 26, 34, 42, 50, 58, 66, 74, 200]])
def test_a_grid_on_fixed_depths_has_power_at_those_depths(run, tmp_path, depths):
    lat, lon = (np.linspace(*sorted(each), 2) for each in inlet.FRAME.to_lat_lon(X[[0, -1]], Y[:2]))
    grid = model_dialects.grid_output(TIDE.velocity, SECONDS[:HOURS], lon, lat, np.array(depths))
    run(site_of(tmp_path, grid, [slice(None)]))
    model = tideatlas.open_atlas(tmp_path / "store")["models/sea"]
    resource, in_water = model["resource"].ds, grid.uo[0].notnull().values.reshape(-1, 4)[::-1]
    np.testing.assert_array_equal(resource.power_density.notnull(), in_water)
    true = 512.5 * (np.hypot(grid.uo, grid.vo) ** 3).mean("time").values.reshape(-1, 4)[::-1]
    np.testing.assert_allclose(resource.observed_power_density, true, rtol=1e-3)
    np.testing.assert_allclose(resource.z[-1], -depths[0])
    assert model["turbines"].annual_energy_p50.notnull().any() == (len(depths) > 1)
    assert tideatlas.rank(tmp_path / "store", by="power").depth.iloc[0] == depths[0]
    assert (
        tideatlas.predict(tmp_path / "store", "2030-01-01", lat=lat[0], lon=lon[0]).speed.max() > 0
    )
