"""A simulated site of a ferry and a buoy, small enough to run many times."""

import numpy as np

from support.records import crossing, tide_table
from support.sites import GRID, mooring, vessel, write_site
from tideatlas.atlas.open import read_atlas
from tideatlas.simulate.pd0 import Setup, encode
from tideatlas.store.checksums import stored_checksums
from tideatlas.store.root import Store
from tideatlas.store.versions import latest_version, zarr_path

DAYS = ("2021-01-05", "2021-01-20", "2021-02-03")


def ferry_day(day, **changes):
    return encode(Setup(), crossing(start=np.datetime64(f"{day}T10:00", "ns"), **changes))


def add_crossing(folder, day, name=None):
    (folder / "raw" / (name or f"{day}.STA")).write_bytes(ferry_day(day))


def write_small_site(folder):
    (folder / "raw").mkdir()
    for day in DAYS:
        add_crossing(folder, day)
    (folder / "raw" / "buoy.csv").write_text(tide_table())
    return write_site(folder, GRID, vessel("ferry", "raw/*.STA"), mooring("buoy", "raw/*.csv"))


def edit_site(folder, old, new):
    text = (folder / "site.toml").read_text()
    assert old in text
    (folder / "site.toml").write_text(text.replace(old, new))


def contents(store, version=None):
    """An atlas without what names its version."""
    atlas = read_atlas(store, version, lazy=False).load()
    atlas.attrs = {}
    return atlas


def chunks_of(store, version=None):
    """The checksum of each object of a version but its root, which holds the version's name."""
    root = Store.at(store)
    found = stored_checksums(root.url(zarr_path(version or latest_version(root))))
    assert found.pop("zarr.json")
    return found
