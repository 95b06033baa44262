"""Exchange, the bed and the ferry product's own datum, from simulated crossings."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tideatlas
from support.cases import admiralty_tide, ferry_times
from support.sites import vessel, write_site
from tideatlas.science.arrays import from_seconds
from tideatlas.science.gridding import RotatedFrame

DEPTHS = np.arange(2.5, 40, 5)


def grid(name, bearing=90, z="[-40, 0, 5]", extra="bathymetry = [[-200, -40], [200, -40]]"):
    return (
        f"[grids.{name}]\nlat = 48.1\nlon = -122.7\nx_bearing = {bearing}\n"
        f"x = [-100, 100, 100]\ny = [-100, 100, 100]\nz = {z}\n{extra}\n"
    )


def write_crossings(path):
    """Ten metres flow north at 0.2 m/s over thirty that flow south at 0.1. One date is wrong."""
    random = np.random.default_rng(0)
    seconds = np.r_[9e8, ferry_times(70, random, per_crossing=4).ravel()]
    corner = np.resize([-50 - 50j, 50 - 50j, 50 + 50j, -50 + 50j], len(seconds))
    lat, lon = RotatedFrame(48.1, -122.7, 90).to_lat_lon(corner.real, corner.imag)
    north = admiralty_tide(seconds[1:], m2=1.0)[:, None] + np.where(DEPTHS < 10, 0.2, -0.1)
    north = np.vstack([north[0], north])
    columns = {"time (UTC)": from_seconds(seconds), "lat": lat, "lon": lon}
    table = pd.DataFrame({name: each.repeat(len(DEPTHS)) for name, each in columns.items()})
    table["depth (m)"] = np.resize(DEPTHS, len(table))
    noise = random.normal(0, 0.03, (2, len(table)))
    table["u (m/s)"], table["v (m/s)"] = noise[0], north.ravel() + noise[1]
    table.to_csv(path, index=False)


def write_product(path):
    """The surface is 3 m above the datum, and the chart makes the water 1 m too deep."""
    time, profile, steps = "time", ("time", "depth"), np.arange(20)
    lat, lon = RotatedFrame(48.1, -122.7, 90).to_lat_lon(9.0 * steps - 90, np.full(20, 50.0))
    speed, bed = 3 + 0.1 * steps, 40.0 + steps
    variables = {
        "time": (time, 3.0 * steps, {"units": "seconds since 2014-01-01"}),
        "depth": ("depth", 4.05 + 2 * np.arange(10)),
        **{f"bottom_tracking_depth_beam_{n}": (time, bed) for n in range(1, 5)},
        "latitude": (time, lat),
        "longitude": (time, lon),
        "speed_made_good": (time, speed),
        "direction_made_good": (time, np.full(20, 90.0)),
        "pstide_prediction_mllw": (time, np.full(20, 3.5)),
        "vdatum_offset_mllw_to_navd88": (time, np.full(20, -0.5)),
        "psdem_bathymetry_navd88": (time, 3 - 2 - bed - 1),
    }
    for name in ("eastward", "northward", "vertical", "error"):
        ship = np.tile(1.02 * speed[:, None] * (name == "eastward"), 10)
        variables[f"{name}_absolute_water_velocity"] = (profile, 0.1 - ship)
        variables[f"{name}_bottom_tracking_velocity"] = (profile, ship)
    for n in range(1, 5):
        variables[f"correlation_beam_{n}"] = variables[f"echo_amplitude_beam_{n}"] = (
            profile,
            np.full((20, 10), 125),
        )
    xr.Dataset(variables).to_netcdf(path)


@pytest.fixture(scope="module")
def atlas(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sections")
    write_crossings(folder / "crossings.csv")
    write_product(folder / "product.nc")
    grids = {
        "across": grid("across"),
        "along": grid("along", bearing=0),
        "uncharted": grid("uncharted", extra=""),
    }
    tables = [
        text + vessel(name, "crossings.csv").replace("inlet", name) for name, text in grids.items()
    ]
    own_datum = grid("inlet", z="[-30, 0, 1]", extra="") + vessel(
        "product", "product.nc", "transducer_depth = 2\nqc.hull_bins = 0"
    )
    run(write_site(folder, *tables, own_datum, top="flood_bearing = 170"))
    return tideatlas.open_atlas(folder / "store").load()


@pytest.mark.parametrize(("name", "sections"), [("across", "y"), ("along", "x")])
def test_sections_lie_across_the_flood_which_is_inward(atlas, name, sections):
    exchange = atlas[f"grids/{name}/exchange"].to_dataset()
    assert exchange.inflow.dims == ("time", sections)
    assert exchange.attrs["inward_bearing"] == 180
    np.testing.assert_allclose(exchange.section_area, 200 * 40)
    np.testing.assert_allclose(exchange.inflow.mean("time"), 0.1 * 30 * 200, rtol=0.15)
    np.testing.assert_allclose(exchange.outflow.mean("time"), 0.2 * 10 * 200, rtol=0.1)
    assert (abs(exchange.net_transport - 200) < exchange.net_transport_ci).mean() > 0.9


def test_a_stray_date_is_left_out_with_a_warning(atlas):
    grid = atlas["grids/across"]
    assert grid["residual"].sizes["time"] == pytest.approx(140, abs=2)
    assert grid["resource"].attrs["predicted_year"] == 2016
    assert "dated 1998-07 lie far from the rest, and were rejected" in grid.attrs["warnings"][1]


def test_a_short_season_of_crossings_says_so(atlas):
    assert "Add data to make 85 days" in atlas["grids/across"].attrs["warnings"][0]


def test_an_unknown_bed_gives_no_transport_and_the_remedy(atlas):
    grid = atlas["grids/uncharted"]
    assert grid["exchange/net_transport"].isnull().all()
    assert any("Set its bathymetry" in text for text in grid.attrs["warnings"])


def test_the_ferries_product_brings_its_own_datum_and_chart(atlas):
    tides, checks = atlas["grids/inlet/tides"].to_dataset(), atlas["grids/inlet/navigation"]
    assert tides.z.attrs["reference"] == "datum of the files"
    assert tides.z[tides.samples.sum(["x", "y"]) > 0].max() == -3.5  # holds 3 - 2 - 4.05
    assert checks["speed_slope"].item() == pytest.approx(1.02, abs=1e-4)
    assert checks["depth_slope"].item() == pytest.approx(1, abs=1e-4)
    assert checks["depth_intercept"].item() == pytest.approx(-1, abs=1e-3)
