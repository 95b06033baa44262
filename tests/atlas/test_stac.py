"""From `[metadata]` to an Item, and from the ledger to the catalogue."""

import json

import pytest
from pystac import STACValidationError

from support.conventions import valid_catalogue
from tideatlas.atlas.metadata.discovery import identification
from tideatlas.atlas.metadata.stac import stac_item, write_catalogue
from tideatlas.errors import SiteError
from tideatlas.site.load import load_site
from tideatlas.site.metadata import Metadata
from tideatlas.store.ledger import Entry, Ledger
from tideatlas.store.root import Store
from tideatlas.store.versions import latest_version, swap_latest


def publish(store, day, state="published", box=(1, 50, 2, 51), item=True, **metadata):
    version, created = f"2024010{day}T000000Z-abcdef", f"2024-01-0{day}T00:00:00Z"
    identity = {"title": f"day {day}", "version": version, "date_created": created, "source": "x"}
    root = identification(identity, Metadata(**metadata).attributes(), "site")
    for side, each in zip(("lon_min", "lat_min", "lon_max", "lat_max"), box, strict=False):
        root[f"geospatial_{side}"] = each
    if item:
        store.write_json(f"atlas/{version}/item.json", stac_item(root, ["grids/g"]))
    ledger = Ledger(store)
    ledger.entries.append(Entry(version, created, "", state))
    ledger.save()
    if state == "published":
        swap_latest(store, latest_version(store), version)
    write_catalogue(store, ledger)
    return version


def test_it_lists_what_is_published_and_follows_a_rollback(tmp_path):
    store, folder = Store.at(tmp_path / "first"), tmp_path / "first" / "atlas"
    old = publish(store, 1, item=False)
    assert valid_catalogue(folder).get_single_link("latest-version").href == f"./{old}/atlas.zarr"
    first = publish(store, 2, license="cc-by-4.0", creator_name="A", creator_url="https://a.test")
    second = publish(store, 3, box=(1.5, 49, 3, 50), license="CC-BY-4.0")
    publish(store, 4, "held")

    store = Store.at((tmp_path / "first").rename(tmp_path / "moved"))
    catalogue = valid_catalogue(folder := tmp_path / "moved" / "atlas")
    (collection,) = catalogue.get_children()
    assert [each.id for each in collection.get_items()] == [second, first]
    assert collection.get_single_link("related").title == old
    assert catalogue.get_single_link("latest-version").title == second
    assert (collection.license, collection.extent.spatial.bboxes) == ("CC-BY-4.0", [[1, 49, 3, 51]])

    ledger = Ledger(store)
    ledger.change(second, state="withdrawn")
    swap_latest(store, second, first)
    write_catalogue(store, ledger)
    (collection,) = valid_catalogue(folder).get_children()
    assert [each.id for each in collection.get_items()] == [first]
    assert (collection.title, collection.get_single_link("latest-version").title) == (
        "day 2",
        first,
    )

    ledger.change(first, state="withdrawn")
    swap_latest(store, first, old)
    write_catalogue(store, ledger)
    assert not list(valid_catalogue(folder).get_children())
    assert not (folder / "collection.json").exists()


def test_an_idle_run_writes_nothing_and_reads_one_item(tmp_path, monkeypatch):
    store, read = Store.at(tmp_path), []
    latest = [publish(store, day) for day in range(1, 5)][-1]
    ledger, read_json = Ledger(store), Store.read_json
    monkeypatch.setattr(Store, "write_json", lambda *_: pytest.fail("it wrote"))
    monkeypatch.setattr(
        Store, "read_json", lambda s, path, **how: read.append(path) or read_json(s, path, **how)
    )
    write_catalogue(store, ledger)
    assert [path for path in read if "item" in path] == [f"atlas/{latest}/item.json"]


@pytest.mark.parametrize(
    ("box", "terms", "shape"),
    [
        ((), None, None),
        ((1, 50, 1, 50), "Ask us first.", "Point"),
        ((179, -17, -179, -16), "https://a.test/terms", "MultiPolygon"),
        ((1, 50, 2, 51), "MIT OR Apache-2.0", "Polygon"),
    ],
)
def test_items_are_valid_anywhere_and_under_any_terms(tmp_path, box, terms, shape):
    version = publish(Store.at(tmp_path), 1, box=box, license=terms)
    (collection,) = valid_catalogue(tmp_path / "atlas").get_children()
    assert collection.extent.spatial.bboxes == [list(box or (-180, -90, 180, 90))]
    item = json.loads((path := tmp_path / "atlas" / version / "item.json").read_text())
    assert (item["geometry"] and item["geometry"]["type"]) == shape
    assert item["properties"].get("license") == (terms and "other")
    assert [each["title"] for each in item["links"] if each["rel"] == "license"] == (
        [terms] if terms else []
    )
    del item["properties"]["end_datetime"]
    path.write_text(json.dumps(item))
    with pytest.raises(STACValidationError):
        valid_catalogue(tmp_path / "atlas")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('licence = "MIT"', 'Did you mean "license"'),
        ('creator_url = "example.org"', "starts with https://"),
        ('creator_url = "https://me:secret@example.org"', "holds a password"),
        ('summary = " "', "blank"),
        ('keywords = ["a, b"]', "commas part keywords"),
    ],
)
def test_mistakes_in_the_table_are_named(tmp_path, line, message):
    gauge = '[deployments.g]\nkind = "gauge"\nfiles = "g.csv"\nlat = 1\nlon = 1\n'
    (tmp_path / "site.toml").write_text(f'name = "a"\n{gauge}[metadata]\n{line}\n')
    with pytest.raises(SiteError, match=message):
        load_site(tmp_path / "site.toml")
