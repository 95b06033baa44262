"""The metadata and the exports of atlases that have run, read by other people's programs."""

import json
import posixpath
import shutil
import sys
import warnings
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import typer
import xarray as xr
from matplotlib.path import Path as Outline
from rasterio.warp import transform

from support.conventions import findings, valid_catalogue
from support.sites import command
from tideatlas import CoverageError, TideatlasError
from tideatlas.atlas.coverage import mesh_of
from tideatlas.atlas.export import export
from tideatlas.atlas.metadata.stac import write_catalogue
from tideatlas.atlas.open import read_atlas
from tideatlas.cli import export_command
from tideatlas.simulate import inlet, river
from tideatlas.store.ledger import Ledger
from tideatlas.store.root import Store


@pytest.fixture(scope="module")
def atlases(demo, model_site, river_demo):
    folders = {"demo": demo[0], "models": model_site, "river": river_demo}
    return {name: read_atlas(folder / "store", None, False) for name, folder in folders.items()}


def bounds_of(atlas, path, name):
    return atlas[posixpath.normpath(f"/{path}/{atlas[path][name].attrs['bounds']}")].values


def areas(lon, lat):
    """Positive for corners that run anticlockwise."""
    x, y = lon - lon[..., :1], lat - lat[..., :1]
    return (x * np.roll(y, -1, -1) - y * np.roll(x, -1, -1)).sum(-1)


def sampled(path, lat, lon):
    """Each band at each position, as GDAL finds it."""
    with rasterio.open(path) as image:
        points = zip(*transform("EPSG:4326", image.crs, lon, lat), strict=True)
        return np.array(list(image.sample(points))).T


def test_the_zarr_describes_itself_to_plain_xarray(demo, atlases):
    folder = demo[0] / "store" / "atlas" / atlases["demo"].attrs["version"]
    with warnings.catch_warnings(action="error"):
        plain = xr.open_datatree(folder / "atlas.zarr", engine="zarr")
    root, tides = plain.attrs, plain["grids/inlet/tides"]
    assert root["Conventions"] == "CF-1.11, ACDD-1.3"
    assert root["summary"].startswith("Simulated")
    assert not {"license", "institution"} & root.keys()
    assert root["time_coverage_start"] == "2016-06-01T00:00:00Z"
    assert set(tides.dims) == {"constituent", "z", "y", "x"}
    assert tides[tides["phase"].attrs["grid_mapping"]].attrs["semi_major_axis"] == 6378137
    lat, lon = (bounds_of(plain, "grids/inlet/tides", name) for name in ("lat", "lon"))
    x, y = inlet.FRAME.to_xy(lat[0, 1], lon[0, 1])
    np.testing.assert_allclose([x, y], [[200, 400, 400, 200], [-1500, -1500, 1500, 1500]])
    assert (root["geospatial_lat_min"], root["geospatial_lon_max"]) == (lat.min(), lon.max())
    assert bounds_of(plain, "grids/inlet/residual", "z")[-1].tolist() == [-2, 0]
    assert plain["grids/inlet"].sel(x=900)["bounds/x_bounds"].values.tolist() == [800, 1000]


@pytest.mark.parametrize("name", ["fvcom", "roms"])
def test_a_meshes_bounds_run_anticlockwise_and_fill_the_water(atlases, name):
    atlas, path = atlases["models"], f"models/{name}/resource"
    lat, lon, z = (bounds_of(atlas, path, each) for each in ("lat", "lon", "z"))
    assert (areas(lon, lat) > 0).all()
    np.testing.assert_allclose(lat.mean(axis=1), atlas[path]["lat"], atol=1e-6)
    np.testing.assert_allclose(z[0, :, 0], atlas[path]["bed"], atol=1e-4)
    np.testing.assert_allclose(z[-1, :, 1], atlas[path]["surface"], atol=1e-4)
    skill = f"models/{name}/skill/stations/station"
    assert (bounds_of(atlas, skill, "height").mean(axis=1) == atlas[skill]["height"]).all()


def test_a_run_leaves_a_valid_item_for_the_catalogue(demo, atlases, tmp_path):
    root = atlases["demo"].attrs
    shutil.copytree(
        demo[0] / "store" / "atlas", tmp_path / "atlas", ignore=shutil.ignore_patterns("*.zarr")
    )
    write_catalogue(store := Store.at(tmp_path), Ledger(store))
    item = next(valid_catalogue(tmp_path / "atlas").get_items(root["version"], recursive=True))
    assert item.bbox[1] == root["geospatial_lat_min"]
    for name in ("zarr", "manifest"):
        assert (demo[0] / "store" / "atlas" / item.id / item.assets[name].href).exists()


# The checker's time goes by the variable, so these take one of each type and layout.
@pytest.mark.parametrize(
    ("site", "group", "variables", "level"),
    [
        ("demo", "grids/inlet/tides", "semi_major,mean_u,samples,fit_status", {}),
        ("demo", "grids/inlet/residual", "residual_u", {"height": 20}),
        ("demo", "stations/tripod/turbulence", "spectrum_u,slack,rotor_intensity", {}),
        ("demo", "gauges/port-townsend/tides", "amplitude,mean_level", {}),
        ("demo", "surveys/micro-siting/energy", "peak_time,faults", {}),
        ("models", "models/fvcom/turbines", "annual_energy_p50", {}),
        ("models", "models/roms/tides", "phase", {"depth": 10}),
        ("models", "models/roms/mesh", "corner_lat,corner_lon", {}),
        ("river", "flow", "u,bed", {}),
    ],
)
def test_netcdf_has_no_cf_errors(atlases, tmp_path, site, group, variables, level):
    export(atlases[site], tmp_path / "a.nc", group=group, variables=variables, **level)
    assert findings(tmp_path / "a.nc")[0] == []


def test_the_checker_does_see_the_variables_and_acdd_lacks_only_names(atlases, tmp_path):
    export(
        atlases["demo"], path := tmp_path / "a.nc", source="inlet", variables="unexplained_speed"
    )
    assert findings(path, "acdd:1.3")[0] == ["standard_name"]
    with netCDF4.Dataset(path, "a") as file:
        file["unexplained_speed"].units = "furlongs a while"
    assert "unexplained_speed" in " ".join(findings(path)[0])


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_gdal_places_a_turned_grids_netcdf_by_lat_and_lon(atlases, tmp_path):
    export(atlases["river"], path := tmp_path / "a.nc", variables="bed")
    with rasterio.open(f"netcdf:{path}:bed") as image:
        assert image.transform.is_identity
        assert image.tags(ns="GEOLOCATION")["X_DATASET"].endswith(":lon")
    with xr.open_dataset(path, decode_coords="all") as file:
        assert {"crs", "lat_bounds"} <= set(file.coords)


def test_every_unit_and_standard_name_is_one_that_cf_knows(atlases):
    from cf_units import Unit
    from compliance_checker.cf.util import StandardNameTable

    table, nodes = StandardNameTable(), [n for atlas in atlases.values() for n in atlas.subtree]
    described = [each.attrs for node in nodes for each in node.variables.values()]
    pairs = {(each["units"], each.get("standard_name")) for each in described if "units" in each}
    assert len(pairs) > 20
    for units, name in pairs:
        assert Unit(units).is_convertible(table[name].canonical_units if name else units), name


def test_netcdf_of_several_groups_holds_the_atlases_values(atlases, tmp_path):
    atlas, path = atlases["demo"], tmp_path / "a.nc"
    written = export(atlas, path, source="micro-siting,port-townsend")
    assert len(written) == 7
    with xr.open_datatree(path, engine="netcdf4") as copy:
        assert copy.attrs["version"] == atlas.attrs["version"]
        for group in written:
            for name, variable in atlas[group].variables.items():
                assert copy[group][name].attrs["long_name"] == variable.attrs["long_name"]
                np.testing.assert_array_equal(copy[group][name].values, variable.values, name)
        m2 = [each["gauges/port-townsend/tides"].sel(constituent="M2") for each in (copy, atlas)]
        assert m2[0]["amplitude"].item() == m2[1]["amplitude"].item()


def test_a_geotiff_of_a_turned_grid_has_each_cell_where_it_lies(atlases, tmp_path):
    atlas, path = atlases["river"], tmp_path / "a.tif"
    (group,) = export(atlas, path, variables="speed", depth=2.6)
    speed = atlas[group]["speed"].sel(z=-2.75).squeeze()
    assert river.FRAME.x_bearing % 90
    assert speed.count() > 1000
    # Within 5 cm of two opposite corners of every cell.
    for offset in (-0.95, 0.95):
        lat, lon = river.FRAME.to_lat_lon(*np.meshgrid(speed.x + offset, speed.y + offset))
        found = sampled(path, lat.ravel(), lon.ravel())
        np.testing.assert_array_equal(found.reshape(speed.shape), speed)
    with rasterio.open(path) as image:
        assert image.descriptions[0] == f"speed condition={speed.condition.values[0]} z=-2.75"
        assert image.units[0] == "m s-1"
        assert image.tags()["version"] == atlas.attrs["version"]


def test_a_geotiff_of_part_of_a_grid_with_oblong_cells(atlases, tmp_path):
    bed, path = atlases["demo"]["grids/inlet/resource/bed"], tmp_path / "a.tif"
    lat, lon = inlet.FRAME.to_lat_lon(np.array([4210.0, 4790]), np.array([1400.0, 1400]))
    export(atlases["demo"], path, variables="bed", bbox=(lon[0], lat[0], lon[1], lat[1]))
    np.testing.assert_array_equal(sampled(path, lat, lon)[0], bed.sel(x=[4300, 4700], y=0))
    with rasterio.open(path) as image:
        assert image.shape == (1, 3)


@pytest.mark.parametrize("name", ["fvcom", "roms"])
def test_a_geotiff_of_a_mesh_shows_the_cell_under_each_pixel(atlases, tmp_path, name):
    model, path = atlases["models"][f"models/{name}"], tmp_path / "a.tif"
    export(atlases["models"], path, source=name, variables="bed", resolution=3.3)
    with rasterio.open(path) as image:
        pixels = image.read(1)
        rows, columns = (each.ravel()[::29] for each in np.indices(pixels.shape))
        lon, lat = transform(image.crs, "EPSG:4326", *image.xy(rows, columns))
    cells = mesh_of(model).holding(np.array(lat), np.array(lon))
    assert 0.2 < (cells >= 0).mean() < 0.9
    expected = np.where(cells < 0, np.nan, model["resource/bed"].values[cells])
    np.testing.assert_array_equal(pixels[rows, columns], expected)


def test_geojson_has_cells_and_stations_at_a_height_above_the_bed(atlases, tmp_path):
    atlas, path = atlases["demo"], tmp_path / "a.geojson"
    export(atlas, path, variables="power_density", group="resource", height=9.2)
    document = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert document["units"]["power_density"] == "W m-2"
    *cells, station, _ = document["features"]
    assert station["geometry"] == {"type": "Point", "coordinates": [-122.7399, 48.123]}
    assert abs(station["properties"]["height"] - 9.2) <= 2
    resource = atlas["grids/inlet/resource"].to_dataset().sel(y=0).compute()
    assert sum(each["properties"]["power_density"] is not None for each in cells) > 20
    for cell, bed in zip(cells, resource["bed"].values, strict=True):
        found, (ring,) = cell["properties"], np.array(cell["geometry"]["coordinates"])
        assert (ring[0] == ring[-1]).all()
        assert areas(*ring.T) > 0
        assert Outline(ring).contains_point((found["lon"], found["lat"]))
        if found["power_density"] is not None:
            there = resource.sel(x=found["x"], z=bed + 9.2, method="nearest")
            assert (found["z"], np.float32(found["power_density"])) == (
                there.z,
                there.power_density,
            )


def test_csv_of_a_model_at_a_depth_in_a_box(atlases, tmp_path):
    model, path = atlases["models"]["models/fvcom"], tmp_path / "a.csv"
    tides = model["tides"].to_dataset().isel(cell=5).sel(constituent=["S2", "M2"])
    box = 2 * [float(tides.lon), float(tides.lat)]
    export(atlases["models"], path, source="fvcom", constituent="S2,M2", depth=30, bbox=box)
    table = pd.read_csv(path)
    layer = np.abs(model["resource/surface"].values[5] - 30 - tides.z.values).argmin()
    assert table[["constituent", "cell"]].values.tolist() == [["S2", 5], ["M2", 5]]
    assert (table["semi_major (m s-1)"].astype("f4") == tides.semi_major[:, layer].values).all()
    assert set(table["fit_status"]) == {"fitted"}


def test_the_command_writes_a_zip_of_a_period(demo, atlases, tmp_path, capsys):
    app, path = typer.Typer(), tmp_path / "a.zip"
    app.command()(export_command.export)
    options = "--format csv --variables residual_u --start 2016-06-10 --end 2016-06-11 --depth 30"
    app([str(demo[0] / "site.toml"), str(path), *options.split()], standalone_mode=False)
    assert "grids/inlet/residual, stations/pug1624/residual" in capsys.readouterr().out
    with zipfile.ZipFile(path) as archive:
        table = pd.read_csv(archive.open("stations/pug1624/residual.csv"))
        about = json.loads(archive.read("metadata.json"))
    assert list(table["time"].str[:13].iloc[[0, -1]]) == ["2016-06-10T00", "2016-06-11T23"]
    assert len(table) == 48
    assert about["time_coverage_end"].startswith("2016-06-11T23")
    assert [each.name for each in tmp_path.iterdir()] == ["a.zip"]


def test_a_surveys_stations_are_points(atlases, tmp_path):
    export(atlases["demo"], tmp_path / "a.geojson", source="micro-siting", depth=35)
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert [each["properties"]["station"] for each in features] == list("ABCDE")
    assert features[0]["geometry"]["coordinates"] == pytest.approx([-122.7188, 48.1575], abs=5e-4)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.txt", {}, "does not say its format"),
        ("a.nc", {"format": "csv"}, "End it in .csv"),
        ("a.dat", {"format": "geotif"}, 'Did you mean "geotiff"'),
        ("no/a.nc", {}, "There is no folder"),
        ("a.nc", {"source": "pug162"}, "Choose from: .*stations/pug1624"),
        ("a.nc", {"group": "tide"}, 'Did you mean "tides"'),
        ("a.nc", {"variables": "power_densty"}, 'Did you mean "power_density"'),
        ("a.nc", {"group": "tides", "variables": "bed"}, "Take it from grids/inlet/"),
        ("a.csv", {"constituent": "m2"}, 'Did you mean "M2"'),
        ("a.csv", {"group": "resource", "turbine": "twin-16m"}, "has no turbine"),
        ("a.csv", {"depth": 5, "z": -5}, "Give one of them"),
        ("a.csv", {"depth": -5}, "Give 5, or use z"),
        ("a.csv", {"depth": 500}, "No level holds a depth of 500 m"),
        ("a.csv", {"bbox": "48.1,-122.8,48.2,-122.7"}, "off the globe"),
        ("a.csv", {"bbox": "1,2,3"}, "not four numbers"),
        ("a.csv", {"start": "2030-01-01"}, "Choose one between 2016-06-01"),
        ("a.csv", {"version": "other"}, "give its store"),
        ("a.tif", {"source": "pug1624"}, "Write CSV or GeoJSON"),
        ("a.tif", {"resolution": 10}, "cells are its pixels"),
        ("a.tif", {"group": "residual,distribution"}, "bands, and a GeoTIFF holds"),
        ("a.geojson", {"group": "navigation"}, "needs positions"),
    ],
)
def test_a_mistake_names_its_remedy_and_leaves_no_file(atlases, tmp_path, name, options, message):
    with pytest.raises(TideatlasError, match=message):
        export(atlases["demo"], tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_box_beside_a_turned_cell_misses_it(atlases, tmp_path):
    """It is within the cell's range of latitude and of longitude."""
    lat, lon = inlet.FRAME.to_lat_lon(-50.0, 0.0)
    with pytest.raises(CoverageError, match=r"the data lie within -122\.77"):
        export(atlases["demo"], tmp_path / "a.csv", bbox=(lon, lat, lon + 1e-4, lat + 1e-4))


def test_exporting_loads_no_prefect(model_site, tmp_path):
    script = (
        "import sys; from tideatlas.atlas.export import export\n"
        "for end in ('nc', 'csv', 'geojson', 'tif'):\n"
        "    export(sys.argv[1], f'{sys.argv[2]}/a.{end}', source='inlet', variables='bed')\n"
        "print({'prefect', 'rasterio', 'netCDF4'} & sys.modules.keys())"
    )
    result = command("-c", script, model_site / "store", tmp_path, program=[sys.executable])
    assert (result.stdout, result.stderr) == ("set()\n", "")
