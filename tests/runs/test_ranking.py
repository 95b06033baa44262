"""`rank` within limits, on the simulated demo."""

import json
from io import StringIO
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import tideatlas
from tideatlas import CoverageError, TideatlasError, rank
from tideatlas.simulate import inlet


@pytest.fixture(scope="module")
def atlas(demo):
    return tideatlas.open_atlas(demo[0] / "store")


@pytest.fixture(scope="module")
def every(atlas):
    return with_x(rank(atlas, top=1000, source="inlet"))


def with_x(table):
    return table.assign(x=table.cell.str.extract(r"x=(\d+)")[0].astype(int))


def ring(first, last):
    """Round the grid's columns between two x, as longitudes and latitudes."""
    x, y = np.array([first, last, last, first, first]), np.array([-1, -1, 1, 1, -1]) * 900.0
    return np.column_stack(inlet.FRAME.to_lat_lon(x * 1.0, y)[::-1]).tolist()


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def test_limits_of_depth_and_spacing_give_the_best_that_keep_them(atlas, every):
    limits = {"min_water_depth": 45, "max_water_depth": 85, "spacing": 600}
    table, picks = with_x(rank(atlas, top=4, source="inlet", **limits)), []
    for row in every[every.water_depth.between(45, 85)].itertuples():
        picks += [row.x] if all(abs(row.x - x) >= 600 for x in picks) else []
    assert table.x.tolist() == picks[:4] != every.x.head(4).tolist()
    assert table.attrs["left_out"]["too deep"] == (every.water_depth > 85).sum()
    with pytest.raises(CoverageError, match=rf"within the limits \({len(every)} too deep\)"):
        rank(atlas, source="inlet", max_water_depth=5)


def test_areas_to_keep_and_to_avoid(atlas, every, cli, demo, tmp_path):
    hole = (
        np.array(ring(3000, 3600)) - (centre := np.mean(ring(3000, 3600)[:4], 0))
    ) * 0.9 + centre
    shapes = [polygon(ring(2000, 5000), hole.tolist()), None, polygon(ring(6000, 6400))]
    features = [{"type": "Feature", "geometry": shape, "properties": {}} for shape in shapes]
    keep = {"type": "FeatureCollection", "features": features}
    avoid = {"type": "MultiPolygon", "coordinates": [[ring(4000, 4400)]]}
    x = every.x
    wanted = x.between(2000, 5000) | x.between(6000, 6400)
    wanted &= ~x.between(3000, 3600) & ~x.between(4000, 4400)
    assert 5 < wanted.sum() < len(every)
    table = rank(atlas, top=99, source="inlet", within=keep, avoid=avoid)
    assert table.cell.tolist() == every.cell[wanted].tolist()

    (tmp_path / "keep.json").write_text(json.dumps(keep), "utf-8-sig")
    (tmp_path / "avoid.json").write_text(json.dumps(avoid))
    files = "--within", tmp_path / "keep.json", "--avoid", tmp_path / "avoid.json"
    printed = cli("rank", demo[0] / "store", "--source", "inlet", "--top", 99, "--csv", *files)
    assert pd.read_csv(StringIO(printed)).cell.tolist() == table.cell.tolist()


def test_places_are_tied_when_their_true_order_is_in_doubt(atlas, every, cli, demo):
    def ranks(text):
        spans = ([*map(int, span.split("-"))] for span in text.split(", ") if span)
        return {n for span in spans for n in range(span[0], span[-1] + 1)}

    # A rotor at one height has a speed in proportion to this.
    x = every.x.values * 1.0
    strength = pd.Series(inlet.strength(x, 20 - inlet.bed_depth(x)), every.index)
    tied = every.tied_with.map(ranks)
    apart = [(a, b) for a, b in combinations(every.index, 2) if b not in tied[a]]
    assert all(a in tied[b] for a in every.index for b in tied[a])
    assert 2 in tied[1]
    assert len(every) not in tied[1]
    assert np.mean([strength[a] > strength[b] for a, b in apart]) > 0.98
    printed = " ".join(cli("rank", demo[0] / "store", "--max-water-depth", 100).split())
    assert "The first cannot be told apart from 2" in printed
    assert "too deep" in printed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot be read"),
        ("<kml/>", "is not GeoJSON"),
        ('{"type": "Polygon"}', "is not GeoJSON|holds no polygon"),
        ("[1, 2]", "is not GeoJSON"),
        ('{"type": "FeatureCollection", "features": []}', "holds no polygon"),
        ('{"type": "LineString", "coordinates": [[0, 0], [1, 1]]}', "Buffer it"),
        (json.dumps(polygon([[5e5, 5e6], [6e5, 5e6], [6e5, 6e6], [5e5, 5e6]])), "WGS 84"),
        (json.dumps(polygon([point[::-1] for point in ring(0, 900)])), "longitude, then latitude"),
    ],
)
def test_a_bad_area_is_refused_by_its_name(atlas, tmp_path, content, message):
    if content:
        (tmp_path / "lease.geojson").write_text(content)
    with pytest.raises(TideatlasError, match=rf"lease\.geojson .*({message})"):
        rank(atlas, source="pug1624", avoid=tmp_path / "lease.geojson")


@pytest.mark.parametrize(
    "limits", [{"spacing": -1}, {"spacing": "far"}, {"min_water_depth": 9, "max_water_depth": 8}]
)
def test_a_bad_limit_is_refused(atlas, limits):
    with pytest.raises(TideatlasError, match=next(iter(limits))):
        rank(atlas, **limits)
