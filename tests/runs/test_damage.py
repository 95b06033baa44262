"""A damaged store is noticed, is never published from, and is mended from what remains."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest

from support.monthly_site import MONTHS, flip_a_bit, levels, remove_months, served
from support.sites import mooring, write_site
from support.small_site import chunks_of, edit_site
from tideatlas.errors import HeldBackError, StoreError
from tideatlas.store.ledger import Ledger
from tideatlas.store.root import Store
from tideatlas.store.versions import latest_version


@pytest.fixture
def store(monthly):
    return Store.at(monthly.parent / "store")


def add_a_month(site):
    (site.parent / "raw" / "2022-01.csv").write_text(levels("2022-01-01"))


def test_a_flipped_bit_in_a_real_series_is_rebuilt_and_not_published(run, data, tmp_path, problems):
    rows = (data / "tables" / "s08010_currents.csv").read_text().splitlines(keepends=True)
    (tmp_path / "a.csv").write_text("".join(rows[:3000]))
    run(site := write_site(tmp_path, mooring("bay", "a.csv")))
    sound = chunks_of(tmp_path / "store")
    (chunk,) = tmp_path.glob("store/series/*/*.zarr/u/c.0.0")
    flip_a_bit(chunk, chunk.stat().st_size // 2)
    for stage in ("fits", "products"):
        shutil.rmtree(tmp_path / "store" / stage)
    edit_site(tmp_path, '"test"', '"other"')
    (notice,) = run(site).notices
    assert f"was made again, in 1 segment: series/{chunk.parts[-4]}" in notice
    assert chunks_of(tmp_path / "store") == sound
    assert notice in problems(site)


@pytest.mark.parametrize("seed", range(3))
def test_whatever_parts_of_segments_are_damaged_the_atlas_is_as_from_nothing(
    run, monthly, store, seed
):
    chance, hit = random.Random(seed), set()
    parts = ("*.zarr/water_level/c/0", "*.zarr/zarr.json", "*.zarr/checksums.json", "done.json")
    for folder, part in zip(
        chance.sample([*store.folder.glob("archive/*")], 4), parts, strict=True
    ):
        (path,) = folder.glob(part)
        if part == "done.json" or chance.random() < 0.5:
            flip_a_bit(path, chance.randrange(path.stat().st_size))
        else:
            path.unlink()
        hit.add(folder.name)
    add_a_month(monthly)
    (notice,) = run(monthly).notices
    assert all(key in notice for key in hit)
    mended = chunks_of(store.location)
    run(monthly, full=True)
    assert chunks_of(store.location) == mended


def test_files_reach_the_disk_before_what_marks_them(run, monthly, store, monkeypatch):
    events, replace = [], os.replace
    before = set(store.folder.rglob("*"))
    monkeypatch.setattr(os, "fsync", lambda descriptor: events.append(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(os, "replace", lambda a, b: (events.append(Path(b)), replace(a, b)))
    add_a_month(monthly)
    version = store.folder / "atlas" / run(monthly).version
    markers = set(store.folder.glob("*/*/done.json")) - before
    assert len(markers) == 2
    pointer = store.folder / "atlas" / "latest.json"
    for marker, folder in [*((each, each.parent) for each in markers), (pointer, version)]:
        marked = {path.stat().st_ino for path in (marker, folder, *folder.rglob("*"))}
        assert marked <= set(events[: events.index(marker)])
        assert marker.parent.stat().st_ino in events[events.index(marker) :]


@pytest.mark.parametrize("part", ["", "atlas.zarr", "atlas.zarr/gauges/bay/tides/phase"])
def test_a_latest_version_that_is_gone_is_noticed_spared_for_and_made_again(
    run, monthly, store, cli, problems, part
):
    earlier, latest = (each.version for each in Ledger(store).entries)
    samples = served(monthly)[1]
    shutil.rmtree(store.folder / "atlas" / latest / part)
    assert f"The latest version, {latest}, is damaged" in problems(monthly)
    assert "It would publish" in cli("run", monthly, "--dry-run")
    assert f"{earlier} stays, as the newest version that is whole" in cli(
        "gc", monthly, "--keep", 1
    )
    assert chunks_of(store.location, earlier)
    summary = run(monthly)
    assert served(monthly) == (summary.version, samples)
    assert f"{latest}, is damaged" in summary.notices[0]
    assert "no new damage" in cli("verify", monthly)


def test_a_repair_serves_the_newest_whole_version_and_forgets_no_loss(
    run, monthly, store, cli, problems
):
    earlier, latest = (each.version for each in Ledger(store).entries)
    flip_a_bit(store.folder / "atlas" / latest / "atlas.zarr/gauges/bay/tides/phase/c/0")
    assert f"readers get {earlier}" in cli("verify", monthly, "--repair")
    assert served(monthly)[0] == earlier
    assert f"{latest} is damaged, so readers get an earlier version" in problems(monthly)
    remove_months(monthly, MONTHS[7:])
    with pytest.raises(HeldBackError, match="lost 42%"):  # only 36% of the earlier one
        run(monthly)


def test_a_held_version_that_is_damaged_is_not_what_force_publishes(run, monthly, store):
    remove_months(monthly, MONTHS[2:])
    with pytest.raises(HeldBackError):
        run(monthly)
    shutil.rmtree(store.folder / "atlas" / Ledger(store).entries[-1].version / "atlas.zarr")
    assert run(monthly, force=True).version == served(monthly)[0]


@pytest.mark.parametrize("content", [None, b"", b"{}", b'{"versions": []}'])
@pytest.mark.parametrize("document", ["atlas/latest.json", "atlas/versions.json", "store.json"])
def test_a_lost_document_is_found_and_written_again_as_it_was(
    monthly, store, cli, document, content
):
    cli("rollback", monthly, "--pin")
    sound = store.read_json(document)
    store.remove([document]) if content is None else store.write_file(document, content)
    with pytest.raises(StoreError, match="Add --repair"):
        cli("verify", monthly)
    assert f"Written again from what remained: {document}" in cli("verify", monthly, "--repair")
    assert store.read_json(document) == sound


@pytest.mark.parametrize(
    "lost",
    [["atlas/versions.json"], ["atlas/latest.json"], ["atlas/versions.json", "versions.json"]],
)
def test_a_pin_outlasts_the_loss_of_its_record(run, monthly, store, cli, problems, lost):
    cli("rollback", monthly, "--pin")
    pinned = latest_version(store)
    for document in lost:
        store.write_file(document, b"")
    assert f"{lost[0]} is missing or damaged" in problems(monthly)
    add_a_month(monthly)
    with pytest.raises(HeldBackError, match="pinned by a rollback"):
        run(monthly)
    assert served(monthly)[0] == pinned
    assert json.loads(cli("versions", monthly, "--json"))[-1]["pinned"]
