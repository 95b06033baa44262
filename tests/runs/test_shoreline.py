"""The shoreline of a chart or of a named file, on the simulated headland and made-up coasts."""

import json
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from rasterio.warp import transform

import tideatlas
from support.records import tide_table
from support.sites import mooring, write_site
from tideatlas.atlas.manifest import shoreline_of
from tideatlas.atlas.open import as_atlas
from tideatlas.simulate import headland

COAST = np.array([[-122.03, 47.99], [-122.0, 47.98], [-121.97, 47.99]])


def test_a_chart_s_shore_runs_round_the_headland_and_a_map_draws_it(headland_site):
    atlas = as_atlas(headland_site / "store")
    lon, lat = np.concatenate(shoreline_of(atlas)).T
    x, y = headland.FRAME.to_xy(lat, lon)
    assert np.abs(np.minimum(np.hypot(x, y) - headland.RADIUS, y)).max() < 60
    assert y.max() == pytest.approx(headland.RADIUS, abs=40)
    assert tideatlas.plot(atlas, "map").findobj(lambda each: each.get_gid() == "shore")


def test_a_projected_shapefile_is_drawn_where_it_lies_and_a_change_publishes(run, tmp_path):
    (tmp_path / "a.csv").write_text(tide_table(days=2))
    line = shapely.LineString(np.transpose(transform("EPSG:4326", "EPSG:32610", *COAST.T)))
    shapes = shapely.to_wkb([line, shapely.LineString([(0, 0), (9, 9)])])
    pyogrio.raw.write(
        tmp_path / "c.shp", shapes, [], [], geometry_type="LineString", crs="EPSG:32610"
    )
    with zipfile.ZipFile(tmp_path / "coast.zip", "w") as bundle:
        for part in tmp_path.glob("c.*"):
            bundle.write(part, part.name)
    assert run(site := write_site(tmp_path, mooring("m", "a.csv"))).published
    assert shoreline_of(as_atlas(tmp_path / "store")) == []
    write_site(tmp_path, mooring("m", "a.csv"), top='shoreline = "coast.zip"')
    assert (run(site).published, run(site).published) == (True, False)
    np.testing.assert_allclose(shoreline_of(as_atlas(tmp_path / "store")), [COAST], atol=2e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<html>", "no shoreline that can be read"),
        ('{"type": "LineStr', "damaged"),
        ('{"type": "Point", "coordinates": [-122, 48]}', "no line and no area"),
        (json.dumps({"type": "LineString", "coordinates": (COAST + 5).tolist()}), "near the site"),
    ],
)
def test_a_file_that_gives_no_shore_is_named(run, tmp_path, text, message):
    (tmp_path / "a.csv").write_text(tide_table(days=2))
    (tmp_path / "coast.json").write_text(text)
    with pytest.raises(tideatlas.TideatlasError, match=rf"coast\.json: .*{message}"):
        run(write_site(tmp_path, mooring("m", "a.csv"), top='shoreline = "coast.json"'))
