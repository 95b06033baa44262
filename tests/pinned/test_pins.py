"""A segment's content never moves under an unchanged key. The data are simulated."""

import json
import os
import shutil

import pytest

from support.pins import PINS, moved, summaries, unpack_released_site, write_pins
from tideatlas.store.root import Store
from tideatlas.store.segments import find_segment, write_segment


@pytest.fixture(scope="module")
def stores(inline, tmp_path_factory):
    """The site of every kind as the release stored it, and as today's code does from nothing."""
    released = unpack_released_site(tmp_path_factory.mktemp("released"))
    return Store.at(released.parent / "store"), Store.at(inline / "store")


def test_no_segment_has_moved_under_its_key(stores):
    pinned, found = json.loads(PINS.read_text()), summaries(stores[1])
    changed = moved(pinned, found) + moved(summaries(stores[0]), found)
    assert not changed, "Users' stores would keep the old content. Raise its version."
    if os.environ.get("TIDEATLAS_TEST_REPIN"):
        write_pins(found)
    else:
        assert found.keys() == pinned.keys(), "Some keys are new. If that is meant: `make pins`"


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows.assign(u=rows.u * 1.001),
        lambda rows: rows.assign(u=rows.u.copy(data=rows.u.values[::-1])),
        lambda rows: rows.assign(u=rows.u.where(rows.row > 0)),
        lambda rows: rows.assign(u=rows.u.assign_attrs(units="cm/s")),
        lambda rows: rows.drop_vars("u"),
    ],
)
def test_a_change_of_content_is_caught(stores, tmp_path, change):
    shutil.copytree(stores[0].folder / "series", tmp_path / "series")
    before = summaries(store := Store.at(tmp_path))
    (folder,) = (folder for folder, parts in before.items() if "/u" in parts and "/time" in parts)
    segment = find_segment(store, *folder.split("/"))
    write_segment(store, "series", segment.key, change(segment.dataset(store)), segment.report, {})
    assert moved(before, summaries(store)) == [f"{folder} /u"]
