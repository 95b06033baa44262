"""Exports of small made-up atlases: awkward text, awkward places, size and failure."""

import csv
import io
import json
import resource
import tracemalloc
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from rasterio.warp import transform

from tideatlas import TideatlasError
from tideatlas.analysis.grid import grid_attributes, grid_coordinates
from tideatlas.atlas.export import as_csv, as_netcdf, export, rows
from tideatlas.atlas.export.spreadsheet import write_table
from tideatlas.atlas.metadata.cells import located
from tideatlas.atlas.metadata.slabs import on_demand
from tideatlas.site.model import Grid

CREDIT = {"license": "CC-BY-4.0", "creator_name": '=Åse & "Co" <a>'}


def atlas_at(lon=-3.0, nx=4, nz=2, reference="surface"):
    """As an earlier release wrote one. Values number the cells, and are made when read."""
    grid = Grid(lat=-17, lon=lon, x_bearing=70, x=[-150, nx * 100 - 150, 100], y=[0, 300, 100],
                z=[-nz, 0, 1])  # fmt: skip
    group, sizes = grid_coordinates(grid, reference), {"z": nz, "y": 3, "x": nx}

    def number(slab):
        z, y, x = np.ix_(*(np.arange(n)[slab[dim]] for dim, n in sizes.items()))
        return xr.Variable(tuple(sizes), -((z * 3 + y) * nx + x))

    group["power_density"] = on_demand(sizes, "f4", number, {"units": "W m-2"})
    root = {"title": "t", "version": "v1", "date_created": "2024", "source": "tideatlas"} | CREDIT
    nodes = {"/": root, "grids/g": grid_attributes(grid)}
    return xr.DataTree.from_dict(
        {path: xr.Dataset(attrs=each) for path, each in nodes.items()} | {"grids/g/resource": group}
    )


def test_formulas_stay_text_and_numbers_stay_numbers():
    formulas = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1", "\t1", "＝1", "-inf"]
    plain = ["a=b", "-1.5e-3", "x=-100 y=0"]
    table = pd.DataFrame({"=h": [*formulas, *plain, "a\r=1", None], "n": -2.5}).set_index("=h")
    write_table(table, file := io.StringIO())
    texts, numbers = zip(*csv.reader(io.StringIO(file.getvalue(), newline="")), strict=True)
    assert texts == ("'=h", *(f"'{each}" for each in formulas), *plain, "a\n=1", "")
    assert set(numbers[1:]) == {"-2.5"}


def test_the_ranking_is_guarded_too(monkeypatch, capsys):
    rank = import_module("tideatlas.cli.rank")  # the command has its name
    monkeypatch.setattr(rank, "open_named", lambda *_: None)
    table = pd.DataFrame({"source": ["=A1"], "lon": [-1.5]}, pd.Index([1], name="rank"))
    monkeypatch.setattr(rank, "rank", lambda *_, **__: table)
    rank.print_ranking("store", None, None, None, 1, None, as_csv=True)
    assert capsys.readouterr().out == "rank,source,lon\n1,'=A1,-1.5\n"


def test_every_format_carries_the_licence_the_credit_and_the_version(tmp_path):
    for suffix in ("nc", "csv", "geojson", "tif"):
        export(atlas_at(), tmp_path / f"a.{suffix}")
    expected = {"version": "v1", "license": "CC-BY-4.0", "attribution": CREDIT["creator_name"]}
    with xr.open_dataset(tmp_path / "a.nc", engine="netcdf4") as file:
        assert file.attrs.items() >= (CREDIT | {"version": "v1"}).items()
    with rasterio.open(tmp_path / "a.tif") as image:
        assert image.tags().items() >= expected.items()
    assert json.loads((tmp_path / "a.geojson").read_bytes()).items() >= expected.items()
    row = pd.read_csv(tmp_path / "a.csv").iloc[-1].to_dict()
    assert row.items() >= (expected | {"attribution": f"'{CREDIT['creator_name']}"}).items()
    assert row["power_density (W m-2)"] == -23


def test_a_grid_across_the_antimeridian(tmp_path):
    atlas = atlas_at(lon=180)
    group = atlas["grids/g/resource"]
    export(atlas, tmp_path / "a.geojson", z=-0.5)
    document = json.loads((tmp_path / "a.geojson").read_bytes())
    assert document["bbox"][::2] == pytest.approx([179.998, -179.998], abs=1e-3)
    shapes, sizes = [each["geometry"] for each in document["features"]], []
    assert {each["type"] for each in shapes} == {"Polygon", "MultiPolygon"}
    for shape in shapes:
        polygons = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
        rings = [np.array(ring) for (ring,) in polygons]
        assert all(abs(ring[:, 0]).max() <= 180 for ring in rings)
        points = [(ring - ring[0]) @ [1, 1j] for ring in rings]
        sizes.append(sum((each[:-1].conj() * each[1:]).imag.sum() for each in points))
    assert min(sizes) > 0.999 * max(sizes) > 0

    export(atlas, tmp_path / "a.csv", bbox=(179.9999, -18, -179.9999, -16), z=-0.5)
    assert 3 <= len(table := pd.read_csv(tmp_path / "a.csv")) < 12
    assert set(np.sign(table["lon"])) == {-1, 1}
    export(atlas, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as image:
        x, y = transform("EPSG:4326", image.crs, group.lon.values.flat[:], group.lat.values.flat[:])
        found = [each[0] for each in image.sample(zip(x, y, strict=True))]
    assert found == group["power_density"][0].values.ravel().tolist()


@pytest.mark.parametrize(
    ("reference", "named"), [("datum of pier", "MLLW"), ("datum of pier; surface", None)]
)
def test_the_datum_is_named_only_where_heights_are_from_it(reference, named):
    atlas = atlas_at(reference=reference)
    group = located("grids/g/resource", lambda path: atlas[path].to_dataset(), "MLLW")
    assert group["z"].attrs.get("vertical_datum") == named


@pytest.mark.parametrize("name", ["a.csv", "a.geojson"])
def test_the_size_of_a_slab_changes_nothing(tmp_path, monkeypatch, name):
    options = {"bbox": (-3.0005, -17, -2.9995, -16.998), "overwrite": True}
    export(atlas_at(), path := tmp_path / name, **options)
    whole = path.read_text()
    monkeypatch.setattr(rows, "_VALUES_AT_ONCE", 15)
    export(atlas_at(), path, **options)
    assert path.read_text() == whole


@pytest.mark.parametrize("name", ["a.nc", "a.tif"])
def test_a_variable_is_never_held_whole(tmp_path, monkeypatch, name):
    monkeypatch.setattr(as_netcdf, "_VALUES_AT_ONCE", 2**15)
    atlas = atlas_at(nx=130, nz=500)
    cube = atlas["grids/g/resource"].to_dataset()
    sizes, asked = {"time": 12, **cube["power_density"].sizes}, []

    def zeros(slab):
        asked.append(np.zeros([len(range(n)[slab[dim]]) for dim, n in sizes.items()], "f4").shape)
        return xr.Variable(tuple(sizes), np.zeros(asked[-1], "f4"))

    cube["power_density"] = on_demand(sizes, "f4", zeros, {})
    atlas["grids/g/resource"] = cube.assign_coords(time=pd.date_range("2024", periods=12))
    options = {"z": -3.5} if name == "a.tif" else {}
    export(atlas_at(), tmp_path / f"imports-{name}")
    tracemalloc.start()
    export(atlas, tmp_path / name, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sum(map(np.prod, asked)) == 12 * 3 * 130 * (1 if options else 500)
    assert peak < cube["power_density"].nbytes / 4


def test_a_file_is_replaced_only_when_asked_and_only_by_a_whole_one(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv").write_text("mine")
    with pytest.raises(TideatlasError, match="--overwrite"):
        export(atlas_at(), path)

    def interrupted(draft, *_, **__):
        draft.write_text("half")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(as_csv, "write", interrupted)
        with pytest.raises(KeyboardInterrupt):
            export(atlas_at(), path, overwrite=True)
        assert {each: each.read_text() for each in tmp_path.iterdir()} == {path: "mine"}
        path.unlink()
        patch.setattr(as_csv, "write", lambda *_, **__: path.write_text("made meanwhile"))
        with pytest.raises(TideatlasError, match="exists"):
            export(atlas_at(), path)
        assert path.read_text() == "made meanwhile"
    export(atlas_at(), path, overwrite=True)
    assert path.read_text().startswith("source,group,lat,lon,")


@pytest.mark.parametrize("name", ["a.nc", "a.csv", "a.tif"])
def test_a_disk_with_no_room_is_named_and_left_clean(tmp_path, name):
    export(atlas := atlas_at(nx=40, nz=20), path := tmp_path / name)
    limits, half = resource.getrlimit(resource.RLIMIT_FSIZE), path.stat().st_size // 2
    path.unlink()
    resource.setrlimit(resource.RLIMIT_FSIZE, (half, limits[1]))
    try:
        with pytest.raises(TideatlasError, match="There is no room"):
            export(atlas, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())
