"""A file that cannot be read is refused with the remedy that would help."""

import numpy as np
import pytest
import xarray as xr

import tideatlas


def test_a_file_that_is_not_there_is_named(tmp_path):
    with pytest.raises(tideatlas.UnreadableFileError, match=r"no file at .*absent\.000"):
        tideatlas.read(tmp_path / "absent.000")


def test_a_grid_with_unknown_names_asks_for_its_velocities_and_not_for_a_time(tmp_path):
    coords = {
        "time": np.datetime64("2020-01-01", "ns") + np.arange(3) * np.timedelta64(1, "h"),
        "lat": ("lat", [48.0, 48.1], {"units": "degrees_north"}),
        "lon": ("lon", [-123.0, -122.9], {"units": "degrees_east"}),
    }
    flow = ("time", "lat", "lon"), np.ones((3, 2, 2)), {"units": "m/s"}
    xr.Dataset({"first": flow, "second": flow}, coords).to_netcdf(tmp_path / "grid.nc")
    with pytest.raises(tideatlas.TideatlasError, match=r"variables = \{ u = .*first, second"):
        tideatlas.read(tmp_path / "grid.nc")
