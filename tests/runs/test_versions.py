"""The gate, and the commands that look after a store. The data are simulated."""

import json
import os
import re
import shutil
import threading
import time

import numpy as np
import pytest

import tideatlas
from support.records import tide_table
from support.sites import copy_folder, mooring, snapshot, write_site
from support.small_site import DAYS, add_crossing, chunks_of, edit_site, write_small_site
from tideatlas.errors import HeldBackError, StoreError
from tideatlas.site.load import load_site
from tideatlas.store.ledger import Ledger
from tideatlas.store.lock import StoreLock
from tideatlas.store.root import Store
from tideatlas.store.segments import write_segment
from tideatlas.store.versions import latest_version, swap_latest
from tideatlas.tasks.publish import gate
from tideatlas.tasks.running.code_version import code_digest
from tideatlas.tasks.running.progress import listening
from tideatlas.upkeep.collect import UNFINISHED_SECONDS
from tideatlas.upkeep.rollback import roll_back


@pytest.fixture(scope="module")
def twice_run(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("twice")
    site = write_small_site(folder)
    first = run(site).version
    (folder / "raw" / "buoy.csv").write_text(tide_table(amplitude=1.5))
    add_crossing(folder, "2021-02-10")
    return folder, first, run(site).version


@pytest.fixture
def site(twice_run, tmp_path):
    """A site with two versions."""
    copy_folder(twice_run[0], tmp_path)
    return tmp_path / "site.toml"


@pytest.fixture
def store(site):
    return Store.at(site.parent / "store")


def states(store):
    return [each.state for each in Ledger(store).entries]


def catalogued(store):
    links = store.read_json("atlas/collection.json")["links"]
    return {link["title"] for link in links if link["rel"] in ("item", "latest-version")}


def steps_of(run, site, **options):
    steps = set()
    with listening(lambda label, done, total: steps.add(label)):
        run(site, **options)
    return {step for step in steps if not step.startswith("Check")}


def test_a_version_records_its_sources_settings_and_code(twice_run):
    manifest = Store.at(twice_run[0] / "store").read_json(f"atlas/{twice_run[1]}/manifest.json")
    assert list(manifest["deployments"]["ferry"]["sources"]) == [f"{day}.STA" for day in DAYS]
    assert manifest["deployments"]["buoy"]["last_good"] == "2021-02-09T23:30:00Z"
    assert manifest["settings"]["grids"]["inlet"]["x"] == [0, 2000, 200]
    assert not manifest["settings"].keys() & {"cluster", "notify", "credentials"}
    assert manifest["code"]["digest"] == code_digest()
    assert manifest["code"]["numpy"] == np.__version__
    assert str(twice_run[0]) not in json.dumps(manifest)


def test_a_new_licence_is_published_with_no_analysis(run, site, store):
    site.write_text(f'{site.read_text()}\n[metadata]\nlicense = "CC0-1.0"\n')
    assert steps_of(run, site) == {"Publish"}
    assert tideatlas.open_atlas(store.location).attrs["license"] == "CC0-1.0"
    assert len(catalogued(store)) == 3


def test_a_loss_of_coverage_is_held_back_until_it_is_mended_or_forced(run, site, store, cli):
    raw, good = site.parent / "raw", latest_version(store)
    for day in DAYS:
        (raw / f"{day}.STA").rename(raw / f"{day}.away")
    for _ in range(2):
        with pytest.raises(HeldBackError, match=r"(?s)ferry lost 75% of its good values.*--force"):
            run(site)
    assert (latest_version(store), states(store)) == (good, ["published"] * 2 + ["held"])
    assert "held back\n  ferry lost 75%" in cli("versions", site)
    assert "is held back. ferry lost 75%" in cli("status", site)
    assert "ferry: 3 files removed" in cli("diff", site)
    assert "would be held back. ferry lost 75%" in cli("run", site, "--dry-run")
    with pytest.raises(StoreError, match=r"was never published\. ferry lost"):
        cli("rollback", site, Ledger(store).entries[-1].version)

    cli("gc", site)
    for day in DAYS:
        shutil.copy(raw / f"{day}.away", raw / f"{day}.STA")
    assert steps_of(run, site) == set()
    assert json.loads(cli("status", site, "--json"))["problems"] == []

    for day in DAYS:
        (raw / f"{day}.STA").unlink()
    forced = run(site, force=True)
    assert (latest_version(store), states(store)) == (forced.version, ["published"] * 3)
    assert cli("versions", site).startswith(f"{forced.version}  latest, forced\n")


def test_values_that_no_tide_gives_are_held_back(run, tmp_path):
    hours = np.arange(40 * 24)
    rows = zip(np.datetime64("2021-01-01T00:00") + 60 * hours, np.cos(hours / 1.9768), strict=True)
    text = "".join(f"{when},{12 * level:.3f}\n" for when, level in rows)
    (tmp_path / "a.csv").write_text(f"time (UTC),water level\n{text}")
    gauge = mooring("g", "a.csv", extra='level_units = "m"').replace("mooring", "gauge")
    site = write_site(tmp_path, gauge)
    with pytest.raises(HeldBackError, match=r"gauges/g/tides/amplitude reaches 1\d.* m, which no"):
        run(site)
    assert latest_version(Store.at(tmp_path / "store")) is None
    edit_site(tmp_path, '"m"', '"ft"')
    assert run(site).published


@pytest.mark.parametrize(
    ("part", "before", "after", "held"),
    [
        ("grids/inlet", [100, 200], [61, 200], False),
        ("grids/inlet", [100, 200], [59, 200], True),
        ("grids/inlet", [100, 200], [25, 50], False),  # coarser cells
        ("grids/inlet", [100, 200], [100, 800], False),  # a wider grid
        ("grids/inlet", [100, 200], [5, 50], True),
        ("grids/inlet", [0, 200], [0, 200], False),
        ("deployments/buoy", [9, 0], [0, 0], True),
        ("deployments/taken-out", [9, 0], [0, 0], False),
    ],
)
def test_what_counts_as_a_loss(twice_run, part, before, after, held):
    site = load_site(twice_run[0] / "site.toml").site
    assert bool(gate.losses(site, {part: {"cells": before}}, {part: {"cells": after}})) == held


def test_diff_gives_files_settings_and_the_true_change(run, site, twice_run, cli):
    _, first, second = twice_run
    found = json.loads(cli("diff", site, "--json"))
    assert (found["old"], found["new"], found["settings"]) == (first, second, {})
    assert found["files"] == {
        "ferry": {"added": ["2021-02-10.STA"], "changed": [], "removed": []},
        "buoy": {"added": [], "changed": ["buoy.csv"], "removed": []},
    }
    change = found["values"]["stations/buoy/tides/semi_major"]
    assert change["largest"] == pytest.approx(1.5 - 1.2, rel=0.05)
    assert "Values: the same" in cli("diff", site, first, first)
    with pytest.raises(StoreError, match=f'Did you mean "{first}"'):
        cli("diff", site, first[:-1])

    edit_site(site.parent, 'name = "test"', 'name = "test"\nwater_density = 1000')
    run(site)
    text = cli("diff", site)
    assert "water_density: 1025.0 to 1000.0" in text
    moved = r"stations/buoy/resource/power_density: ([\d,.]+) to ([\d,.]+) W/m² \(-[\d.]+, -2.4%\)"
    old, new = (float(each.replace(",", "")) for each in re.search(moved, text).groups())
    assert new / old == pytest.approx(1000 / 1025, abs=0.002)
    assert "Ranking by power density: the same" in text
    assert "semi_major" not in text


def test_a_rollback_holds_until_something_changes_and_a_pin_until_forced(
    run, site, store, twice_run, cli
):
    _, first, second = twice_run
    assert f"is now {first}" in cli("rollback", site)
    assert tideatlas.open_atlas(store.location).attrs["version"] == first
    assert states(store) == ["published", "withdrawn"]
    assert catalogued(store) == {first}
    assert "which was rolled back" in cli("run", site, "--dry-run")
    again = run(site)
    assert (again.published, latest_version(store)) == (False, first)
    with pytest.raises(StoreError, match="no published version before"):
        cli("rollback", site)

    (site.parent / "raw" / "buoy.csv").write_text(tide_table(amplitude=1.3))
    third = run(site).version
    assert latest_version(store) == third
    cli("rollback", store.location, second, "--pin")
    edit_site(site.parent, 'name = "test"', 'name = "other"')
    with pytest.raises(HeldBackError, match="pinned by a rollback"):
        run(site)
    assert (latest_version(store), "is pinned" in cli("status", site)) == (second, True)
    assert run(site, force=True).published
    assert "pinned," not in cli("status", site)


@pytest.mark.parametrize("part", ["atlas", "archive"])
def test_verify_finds_damage_and_a_repair_has_it_remade(run, site, store, twice_run, cli, part):
    sound, first = chunks_of(store.location), twice_run[1]
    assert "all whole" in cli("verify", site)
    if part == "atlas":
        (store.folder / f"atlas/{first}/atlas.zarr/stations/buoy/tides/phase/c/0/0").unlink()
        with pytest.raises(StoreError, match="phase/c/0/0 is missing"):
            cli("rollback", site)
        assert "all whole" in cli("verify", site, "--version", "latest")
        chunk = store.folder / f"atlas/{twice_run[2]}/atlas.zarr/stations/buoy/tides/phase/c/0/0"
    else:
        (segment,) = store.read_json("deployments/buoy.json")["segments"]
        chunk = store.folder / segment["data"] / "u/c/0/0"
    chunk.write_bytes(chunk.read_bytes()[:-1] + bytes([chunk.read_bytes()[-1] ^ 1]))
    with pytest.raises(StoreError, match=r"is damaged\. Add --repair"):
        cli("verify", site)
    cli("verify", site, "--repair")
    if part == "archive":
        with pytest.raises(StoreError, match="archive of buoy was damaged"):
            run(site, deployment="ferry")
    assert run(site).published
    assert chunks_of(store.location) == sound
    cli("gc", site, "--keep", 1)
    assert "all whole" in cli("verify", site)


def test_a_product_with_a_lost_chunk_is_never_published(run, site, store):
    for chunk in store.folder.glob("products/*/*.zarr/tides/semi_major/c.0.*"):
        chunk.unlink()
    edit_site(site.parent, 'name = "test"', 'name = "other"')
    sound = chunks_of(store.location)
    assert "was made again" in run(site).notices[0]
    assert chunks_of(store.location) == sound


def test_gc_removes_only_what_nothing_needs(run, site, store, twice_run, cli):
    _, first, second = twice_run
    outside = site.parent / "outside"
    mine = [store.folder / "archive/mine.000", store.folder / "atlas/notes/a.txt", outside / "c/0"]
    for path in mine:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("not the store's")
    (store.folder / "atlas/20200101T000000Z-aaaaaa").symlink_to(outside)
    attempts = [write_segment(store, "cells", key * 24, None, {}, {}) for key in "ab"]
    for attempt, age in zip(attempts, (0, 2 * UNFINISHED_SECONDS), strict=True):
        store.remove([f"cells/{attempt.key}/done.json"])
        store.write_json(path := f"cells/{attempt.key}/{'0' * 12}.zarr/zarr.json", {})
        os.utime(store.url(path), (time.time() - age,) * 2)

    before, sound = snapshot(site.parent), chunks_of(store.location)
    assert "Would remove 1 version" in cli("gc", site, "--keep", 1, "--dry-run")
    assert snapshot(site.parent) == before
    assert "Removed 0 versions" in cli("gc", site)
    assert chunks_of(store.location, first)
    assert f"\n  {first}" in cli("gc", site, "--keep", 1)
    assert [each.version for each in Ledger(store).entries] == [second]
    assert not (store.folder / "atlas" / first).exists()
    assert catalogued(store) == {second}
    assert all(path.exists() for path in [*mine, store.folder / "cells" / attempts[0].key])
    assert not (store.folder / "cells" / attempts[1].key).exists()
    assert all(path.exists() for path in before if path.parent.name == "raw")
    # Two months of the ferry and one file of the buoy, of the five that were made.
    assert len([*store.folder.glob("archive/*/done.json")]) == 3
    assert chunks_of(store.location) == sound
    assert tideatlas.open_archive(store.location, "ferry").u.count() > 0
    assert steps_of(run, site) == set()


def test_gc_waits_for_a_run(site, store, twice_run, cli):
    with StoreLock(store, "a run") as lock:
        lock.acquire()
        assert "In use by a run" in cli("status", site)
        collecting = threading.Thread(target=cli, args=["gc", site, "--keep", 1], daemon=True)
        collecting.start()
        collecting.join(1.5)
        assert len(states(store)) == 2
    collecting.join(60)
    assert len(states(store)) == 1


@pytest.mark.exhaustive
def test_gc_on_s3(s3, bucket, twice_run, cli):
    source = twice_run[0] / "store"
    files = (path for path in source.rglob("*") if path.is_file() and "/products/" not in str(path))
    files = (path for path in files if "/grids/" not in str(path))
    s3.pipe({f"{bucket}/{path.relative_to(source)}": path.read_bytes() for path in files})
    s3.pipe(f"{bucket}/raw/a.000", b"raw")
    assert "Removed 1 version" in cli("gc", bucket, "--keep", 1)
    assert [path for path in s3.find(bucket) if twice_run[1] in path] == []
    assert s3.exists(f"{bucket}/raw/a.000")
    assert tideatlas.open_archive(bucket, "buoy").u.count() == 40 * 48


def test_a_site_can_clean_up_after_each_run_but_spares_what_may_have_readers(
    run, site, store, twice_run
):
    ledger = Ledger(store)
    for version in twice_run[1:]:
        ledger.change(version, created="2021-01-01T00:00:00Z")
    ledger.save()
    site.write_text(f"{site.read_text()}\n[versions]\nkeep = 1\n".replace('"test"', '"other"'))
    newest = run(site).version
    left = {path.parent.name for path in store.folder.glob("atlas/*/manifest.json")}
    assert left == {each.version for each in Ledger(store).entries} == {twice_run[2], newest}


def test_a_reader_of_a_collected_version_gets_an_error_and_no_gaps(site, store, twice_run, cli):
    atlas = tideatlas.open_atlas(store.location, twice_run[1])
    cli("gc", site, "--keep", 1)
    with pytest.raises(StoreError, match="If `gc` has removed it"):
        atlas["stations/buoy/tides/semi_major"].load()


def test_gc_keeps_a_failed_run_s_work_and_only_the_newest_held_version(run, site, store, cli):
    def fail(label, *_):
        if label == "Publish":
            raise tideatlas.TideatlasError("no")

    edit_site(site.parent, "[0, 2000, 200]", "[0, 2000, 400]")
    with listening(fail), pytest.raises(tideatlas.TideatlasError, match="no"):
        run(site)
    cli("gc", site)
    assert "A run would" not in cli("run", site, "--dry-run")
    cli("rollback", site, "latest", "--pin")
    for name in ("test", "test2"):
        edit_site(site.parent, f'"{name}"', f'"{name}2"')
        with pytest.raises(HeldBackError):
            run(site)
    assert "Removed 1 version" in cli("gc", site)
    assert states(store) == ["published", "published", "held"]


def test_a_rollback_outlasts_a_repair_and_never_bars_its_own_content(run, site, store, cli):
    second = latest_version(store)
    run(site, full=True)
    cli("rollback", site)
    assert [each.version for each in Ledger(store).entries if each.barred] == []
    cli("rollback", site)
    assert f"{second} was rolled back" in cli("status", site)
    for chunk in store.folder.glob("cells/*/*.zarr/flow/c.0.0"):
        chunk.unlink()
    assert "is not as it was written" in cli("verify", site, "--repair")
    assert not run(site).published


def test_those_who_wait_act_on_what_they_were_asked_and_on_today_s_settings(
    run, site, store, twice_run
):
    with StoreLock(store, "a run") as other:
        other.acquire()

        def meanwhile(label, *_):
            if label.startswith("Waiting"):
                edit_site(site.parent, '"test"', '"newer"')
                other.__exit__()

        with listening(meanwhile):
            third = run(site).version
    assert tideatlas.open_atlas(store.location).attrs["title"] == "newer"

    assert swap_latest(store, third, twice_run[2])
    with StoreLock(store, "a run") as other:
        other.acquire()

        def publish_meanwhile(_):
            assert swap_latest(store, twice_run[2], third)
            other.__exit__()

        assert roll_back(store, None, False, publish_meanwhile)[0] == twice_run[1]


def test_damaged_documents_are_mended_too(run, site, store, twice_run, cli):
    for path in (f"atlas/{twice_run[2]}/manifest.json", "deployments/buoy.json"):
        store.write_file(path, b"")
    assert "buoy.json is damaged" in cli("status", site)
    assert "2 damaged" in cli("verify", site, "--repair")
    assert run(site).published
    assert "no new damage" in cli("verify", site)
    assert json.loads(cli("diff", site, "--json"))["old"] == twice_run[1]


def test_the_gate_and_status_need_nothing_that_older_stores_lack(run, site, store, twice_run, cli):
    manifest = store.read_json(path := f"atlas/{twice_run[2]}/manifest.json")
    del manifest["coverage"]
    store.write_json(path, manifest)
    for day in DAYS:
        (site.parent / "raw" / f"{day}.STA").write_bytes(b"")
    with pytest.raises(HeldBackError, match="ferry lost 75%"):
        run(site)
    assert f"Set aside {DAYS[0]}.STA: The file is empty" in cli("status", site)
    (site.parent / "raw" / "buoy.csv").unlink()
    with pytest.raises(tideatlas.TideatlasError):
        run(site)
    assert "no file matches" in json.loads(cli("status", store, "--json"))["problems"][0]


def test_a_dry_run_says_what_would_be_done_and_writes_nothing(run, site, store, cli):
    run(site)
    assert cli("run", site, "--dry-run").startswith("Nothing to do")
    add_crossing(site.parent, "2021-01-01")
    (site.parent / "raw" / "empty.STA").touch()
    before = snapshot(site.parent)
    assert cli("run", site, "--dry-run").splitlines() == [
        "ferry: 1 file added",
        "  Added: 2021-01-01.STA",
        "ferry would set aside empty.STA: The file is empty. Copy it again from its source.",
        "A run would",
        "  ingest ferry: 1 of 2 segments, from 0.1 MB in 3 of 5 files",
        "  grid ferry",
        "  analyse inlet",
        "It would publish a new version, if that passes the gate.",
    ]
    assert "For the next run: 2 files new or changed" in cli("status", site)
    assert snapshot(site.parent) == before
    shutil.rmtree(store.folder)
    assert "analyse buoy" in cli("run", site, "--dry-run")
    assert "Nothing is published yet" in cli("status", site)
    assert not store.folder.exists()


def test_a_store_without_a_list_of_versions_gets_one(site, store, twice_run, cli):
    (store.folder / "atlas" / "versions.json").write_text("")
    (store.folder / "in-use.json").unlink()
    listed = json.loads(cli("versions", site, "--json"))
    assert {each["version"]: each["latest"] for each in listed} == dict(
        zip(twice_run[1:], (False, True), strict=True)
    )
    assert "0 unused segments" in cli("gc", site)
    cli("rollback", site)
    store.remove(["atlas/versions.json"])
    assert states(store) == ["published", "withdrawn"]
