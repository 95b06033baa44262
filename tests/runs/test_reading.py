"""An atlas as most people meet it: at a URL. The data are simulated."""

import json
import os
import sys
import warnings

import httpx
import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.records import tide_table
from support.sites import command, write_site
from support.sites import mooring as station
from support.web import public
from tideatlas.simulate import inlet, mooring
from tideatlas.store.root import Store
from tideatlas.store.segments import write_segment
from tideatlas.store.stitching import Stitcher


@pytest.fixture(scope="module")
def atlas(demo):
    return tideatlas.open_atlas(demo[0] / "store")


def bytes_in(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def test_opening_takes_three_requests_and_a_cell_a_few_more(demo, atlas):
    with public(demo[0] / "store") as server:
        remote = tideatlas.open_atlas(server.url)
        assert len(server.requests) == 3
        at = {"x": 4300, "y": 0, "z": -21}
        for name in ("tides/semi_major", "resource/power_density", "residual/residual_u"):
            own, far = (each[f"grids/inlet/{name}"].sel(at) for each in (atlas, remote))
            assert far.chunks is not None
            np.testing.assert_array_equal(far.values, own.values)
        assert len(server.requests) <= 10
        for page in ("index.html", f"{atlas.attrs['version']}/index.html#source=grids%2Finlet"):
            assert tideatlas.open_atlas(f"{server.url}/atlas/{page}").attrs == atlas.attrs
        assert remote.tideatlas.versions()["latest"].tolist() == [True]
        xr.testing.assert_identical(remote["grids"].load(), atlas["grids"].compute())


def test_plain_xarray_needs_no_listing(demo, atlas):
    with public(demo[0] / "store", missing=404) as server, warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        url = f"{server.url}/atlas/{atlas.attrs['version']}/atlas.zarr"
        tides = xr.open_zarr(url, group="grids/inlet/tides")
        assert len(server.requests) <= 10
        xr.testing.assert_identical(tides.load(), atlas["grids/inlet/tides"].to_dataset().compute())
        whole = xr.open_datatree(url, engine="zarr")
        assert set(whole.groups) == set(atlas.groups)
        part = xr.open_datatree(f"{url}/gauges", engine="zarr")["port-townsend/tides/amplitude"]
        np.testing.assert_array_equal(part, atlas["gauges/port-townsend/tides/amplitude"])


def test_a_map_or_a_series_of_four_years_reads_a_small_part_of_its_variable(tmp_path):
    """On the thesis's grid, with values that do not compress."""
    shape = {"time": 2922, "z": 55, "y": 1, "x": 44}
    values = np.random.default_rng(0).random([*shape.values()], "f4")
    group = xr.Dataset({"u": ([*shape], values)}, {dim: np.arange(n) for dim, n in shape.items()})
    store = Store.at(tmp_path)
    version = Stitcher(store, store.url("atlas/v"))
    tree = xr.DataTree.from_dict({"residual": group})
    version.add("grids/a", write_segment(store, "products", "a", tree, {}, {}))
    version.finish({"": {"format_version": 1}})
    with public(tmp_path) as server:
        u = tideatlas.open_atlas(server.url, "v")["grids/a/residual/u"]
        for at, share in (({"x": 7, "z": 30}, 0.06), ({"time": 2000, "z": 30}, 0.06)):
            server.requests.clear()
            np.testing.assert_array_equal(u.sel(at).values, group["u"].sel(at).values)
            assert len(server.requests) <= 6
            assert sum(size for _, size in server.requests) < share * bytes_in(tmp_path / "atlas")


@pytest.mark.exhaustive
def test_s3_serves_it_to_anyone_with_the_types_that_a_browser_needs(s3, bucket, run, tmp_path):
    (tmp_path / "a.csv").write_text(tide_table())
    summary = run(write_site(tmp_path, station("m", "a.csv"), top=f'store = "{bucket}/s"'))
    name = bucket.removeprefix("s3://")
    anyone = {"Effect": "Allow", "Principal": "*", "Action": ["s3:GetObject"]}
    rule = anyone | {"Resource": [f"arn:aws:s3:::{name}/s/atlas/*"]}
    policy = json.dumps({"Version": "2012-10-17", "Statement": [rule]})
    s3.call_s3("put_bucket_policy", Bucket=name, Policy=policy)

    # Without zarr_format, Zarr looks for version 2's files, which this policy refuses.
    options = {"storage_options": {"anon": True}, "zarr_format": 3}
    plain = xr.open_datatree(summary.atlas, engine="zarr", **options)["stations/m/tides"]
    one = xr.open_zarr(summary.atlas, group="stations/m/tides", **options)
    ours = tideatlas.open_atlas(f"{bucket}/s", anonymous=True)
    assert ours.tideatlas.versions().index.tolist() == [summary.version]
    keyless = {name: value for name, value in os.environ.items() if "_KEY" not in name}
    keyless |= {"AWS_SHARED_CREDENTIALS_FILE": os.devnull, "AWS_CONFIG_FILE": os.devnull}
    assert "stations/m" in command("rank", f"{bucket}/s", env=keyless).stdout
    assert summary.version in command("versions", f"{bucket}/s", env=keyless).stdout
    code = f"import tideatlas; print(tideatlas.versions('{bucket}/s'))"
    assert summary.version in command("-c", code, program=[sys.executable], env=keyless).stdout
    for tides in (plain, one, ours["stations/m/tides"]):
        assert tides["semi_major"].sel(constituent="M2").values == pytest.approx(1.2, rel=0.05)
    assert xr.open_datatree(summary.atlas, engine="zarr").isomorphic(ours)
    with pytest.raises(tideatlas.TideatlasError, match="that it is public"):
        tideatlas.open_atlas(f"{bucket}/private", anonymous=True)

    base = f"{os.environ['AWS_ENDPOINT_URL']}/{name}/s/atlas"
    types = {"index.html": "text/html", "latest.json": "application/json"}
    types |= {f"{summary.version}/page/main.js": "text/javascript"}
    for path, kind in types.items():
        assert httpx.get(f"{base}/{path}").headers["Content-Type"].startswith(kind)
    assert httpx.get(f"{base}/latest.json").headers["Cache-Control"] == "no-cache"


def test_select_takes_the_cell_that_holds_a_position_and_a_depth_or_height(atlas):
    here = inlet.FRAME.to_lat_lon(4390.0, -700.0)
    cell = atlas.tideatlas.select(*here, depth=20.4)
    assert cell.attrs["source"] == "grids/inlet x=4300 y=0"
    expected = atlas["grids/inlet/residual/residual_u"].sel(x=4300, y=0, z=-21)
    xr.testing.assert_identical(cell["residual/residual_u"], expected)
    above_bed = tideatlas.select(atlas, *here, height=30)["resource/z"]
    assert abs(above_bed - (30 - inlet.bed_depth(np.array(4300)))) < 1.5
    assert tideatlas.select(atlas, *here)["resource/power_density"].dims == ("z",)

    near = atlas.tideatlas.select(*inlet.FRAME.to_lat_lon(mooring.X, mooring.Y + 20), height=20)
    assert near.attrs["source"] == "stations/pug1624"
    assert abs(near["turbulence/height"] - 20) <= 2
    with pytest.raises(tideatlas.CoverageError, match="nearest covered cell"):
        atlas.tideatlas.select(*here, depth=2)
    short = atlas.tideatlas.select(source="tripod", height=10)
    assert short["resource/power_density"].isnull()
    assert short["resource/observed_speed_mean"] > 0.5
    with pytest.raises(AttributeError, match="It has: versions, select"):
        atlas.tideatlas.sel()


def test_an_open_atlas_draws_a_model_and_finds_a_cell_with_no_fit(model_site):
    atlas = tideatlas.open_atlas(model_site / "store")
    atlas["models/roms"].attrs["warnings"] = ["Its heading is wrong."]
    figure = atlas.tideatlas.plot("map", source="roms", variable="speed_p95")
    assert not any("heading is wrong" in text.get_text() for text in figure.texts)
    assert "10 m below the surface" in figure.get_suptitle()
    dries = atlas["models/roms/tides"].isel(cell=0)
    cell = atlas.tideatlas.select(float(dries["lat"]), float(dries["lon"]), source="roms")
    assert cell.attrs["source"] == "models/roms cell=0"
    assert cell["tides/semi_major"].isnull().all()


def test_a_version_of_the_first_release_is_refused_in_words(atlas, tmp_path):
    old = atlas.copy()
    old["grids/inlet"].attrs = {}
    for use in (
        lambda: tideatlas.plot(old, "map"),
        lambda: tideatlas.export(old, tmp_path / "a.nc"),
    ):
        with pytest.raises(tideatlas.TideatlasError, match="earlier release"):
            use()
