"""Exports with one row for each place, and in the user's projection, read by other programs."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from rasterio.warp import transform

from support.records import tide_table
from support.sites import mooring, write_site
from tideatlas import TideatlasError, export, rank
from tideatlas.atlas.open import as_atlas


def layer(path, name=None):
    about, _, shapes, values = pyogrio.raw.read(path, layer=name)
    table = pd.DataFrame(dict(zip(about["fields"], values, strict=True)))
    return table, shapely.from_wkb(shapes), about["crs"]


def test_five_moorings_are_five_points_and_five_rows_in_every_format(run, tmp_path):
    for n in range(5):
        lines = [
            tide_table(16, 60, amplitude=(1 + n / 5) * share).splitlines() for share in (1, 0.8)
        ]
        rows = [f"{line},{d}" for own, d in zip(lines, (4, 9), strict=True) for line in own[1:]]
        (tmp_path / f"{n}.csv").write_text("\n".join([f"{lines[0][0]},depth (m)", *sorted(rows)]))
    tables = [mooring(f"m{n}", f"{n}.csv", lat=48 + n / 100) for n in range(5)]
    run(write_site(tmp_path, *tables, top='metadata.creator_name = "=1+1"'))
    atlas = as_atlas(tmp_path / "store")
    best = rank(atlas).sort_values("source")

    export(atlas, tmp_path / "a.gpkg", crs=32610)
    table, points, crs = layer(tmp_path / "a.gpkg", "stations_resource")
    assert (crs, table.source.tolist(), {*table.height}) == ("EPSG:32610", [*best.source], {-4})
    np.testing.assert_allclose(table.power_density, best.power_density)
    expected = transform("EPSG:4326", crs, best.lon.values, best.lat.values)
    np.testing.assert_allclose(shapely.get_coordinates(points).T, expected, atol=0.01)
    tides, *_ = layer(tmp_path / "a.gpkg", "stations_tides")
    np.testing.assert_allclose(tides.semi_major_M2, 1 + np.arange(5) / 5, rtol=0.05)

    export(atlas, tmp_path / "a.xlsx", depth=9, crs="EPSG:32610")
    sheet = pd.read_excel(tmp_path / "a.xlsx", "Resource", engine="openpyxl")
    np.testing.assert_allclose(
        sheet["power_density (W m-2)"], best.power_density * 0.8**3, rtol=0.01
    )
    np.testing.assert_allclose(sheet["easting (m)"], expected[0], atol=0.01)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert (book.sheetnames[:2], book.sheetnames[-1]) == (["About", "Resource"], "Variables")
    (credit,) = [cells[1] for cells in book["About"] if cells[0].value == "Credit"]
    assert (credit.value, credit.data_type) == ("=1+1", "s")

    for name in ("a.csv", "a.geojson"):
        counts = []
        for by_place in (False, True):
            export(atlas, tmp_path / name, by_place=by_place, overwrite=True)
            counts.append(pyogrio.read_info(tmp_path / name, force_feature_count=True)["features"])
        assert counts == [10, 5]


def test_surveys_have_no_empty_feature(demo, river_demo, tmp_path):
    drifts = as_atlas(river_demo / "store")
    export(drifts, tmp_path / "a.geojson", by_place=True, z=-2.4, variables="speed", crs=32605)
    table, cells, crs = layer(tmp_path / "a.geojson")
    speed = drifts["surveys/rivgen/flow/speed"].sel(z=-2.25)
    assert (crs, len(table)) == ("EPSG:32605", speed.notnull().any("condition").sum())
    assert len(table) < speed.lat.size
    own = speed.sel(condition="operating", x=table.x.to_xarray(), y=table.y.to_xarray())
    np.testing.assert_allclose(table.speed_operating, own, rtol=1e-6)
    np.testing.assert_allclose(shapely.area(cells), 4, rtol=0.02)

    held = export(demo[0] / "store", tmp_path / "a.gpkg")
    assert {"grids/inlet/turbines", "gauges/port-townsend/tides"} <= {*held}
    assert "stations/tripod/self_test" not in held
    for name, kind in pyogrio.list_layers(tmp_path / "a.gpkg")[:-1]:
        table, shapes, _ = layer(tmp_path / "a.gpkg", name)
        assert len({*shapely.to_wkt(shapes)}) == len(table) > 0, name
        assert shapely.is_valid(shapes).all()
        assert kind == ("Polygon" if name.startswith("grids") else "Point")
    stations, *_ = layer(tmp_path / "a.gpkg", "surveys_micro-siting_ranking")
    assert stations.sort_values("rank").station.tolist() == [*"CDEAB"]
    cells, *_ = layer(tmp_path / "a.gpkg", "grids_inlet_resource")
    assert cells.power_density.max() == rank(demo[0] / "store", by="power").power_density.iloc[0]


@pytest.mark.parametrize("crs", ["EPSG:32610", "EPSG:2285", "EPSG:4326"])  # the second is in feet
def test_a_geotiff_is_north_up_in_the_user_s_projection(demo, tmp_path, crs):
    atlas = as_atlas(demo[0] / "store")
    export(atlas, tmp_path / "a.tif", source="inlet", variables="power_density", z=-21, crs=crs)
    power = atlas["grids/inlet/resource/power_density"].sel(z=-21)
    with rasterio.open(tmp_path / "a.tif") as image:
        assert (image.crs.to_string(), image.transform.b, image.transform.d) == (crs, 0, 0)
        assert image.res[0] == pytest.approx(
            {"EPSG:2285": 164.04, "EPSG:32610": 50}.get(crs, 4.5e-4), 0.01
        )
        places = transform("EPSG:4326", crs, power.lon.values[0], power.lat.values[0])
        np.testing.assert_array_equal(
            np.ravel([*image.sample(zip(*places, strict=True))]), power[0]
        )


def test_a_mesh_is_a_layer_of_its_cells(model_site, tmp_path):
    atlas = as_atlas(model_site / "store")
    export(atlas, tmp_path / "a.gpkg", source="fvcom", group="resource")
    table, cells, _ = layer(tmp_path / "a.gpkg", "models_fvcom_resource")
    resource = atlas["models/fvcom/resource"]
    np.testing.assert_allclose(table.power_density, resource.power_density.max("layer"))
    assert shapely.contains_xy(cells, resource.lon, resource.lat).all()
    assert json.dumps(pyogrio.read_info(tmp_path / "a.gpkg", layer=0)["dataset_metadata"]).count(
        atlas.attrs["version"]
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.gpkg", {"crs": "British grid"}, "no reference system that PROJ knows"),
        ("a.gpkg", {"crs": 27700}, "EPSG:27700 does not reach this site"),
        ("a.nc", {"crs": 32610}, "write a GeoTIFF or a GeoPackage"),
        ("a.tif", {"crs": "+proj=tmerc +lon_0=-122.6", "source": "inlet"}, "by an EPSG code"),
        ("a.tif", {"by_place": True}, "has no rows"),
        ("a.xlsx", {"group": "turbulence", "source": "pug1624"}, "a shorter period"),
        ("a.xlsx", {"group": "self_test", "source": "tripod"}, "No place has a value"),
    ],
)
def test_a_mistake_names_its_remedy_and_leaves_no_file(demo, tmp_path, name, options, message):
    with pytest.raises(TideatlasError, match=message):
        export(demo[0] / "store", tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []
