"""No accident makes a run publish less than the site has held. The data are simulated."""

import json

import numpy as np
import pytest

import tideatlas
from support.monthly_site import MONTHS, gauge, levels, remove_months, served
from support.sites import snapshot, write_site
from support.small_site import DAYS, edit_site, ferry_day
from tideatlas.errors import HeldBackError, SiteError, StoreError
from tideatlas.science.qc import series
from tideatlas.store.root import Store
from tideatlas.store.versions import latest_version
from tideatlas.tasks import recipes
from tideatlas.tasks.publish import upgrades

A_MONTH = 28 * 24
NEW_DOCUMENTS = ("most-held.json", "versions.json", "site.json", "last-run.json")


def store_of(site):
    return Store.at(site.parent / "store")


def as_first_released(store):
    """Without what the first release did not write."""
    store.remove(NEW_DOCUMENTS)
    for path in store.folder.glob("atlas/*/manifest.json"):
        manifest = json.loads(path.read_text())
        del manifest["most_held"]
        path.write_text(json.dumps(manifest))


ACCIDENTS = {
    "empty manifest": lambda s: s.write_file(f"atlas/{latest_version(s)}/manifest.json", b""),
    "no pointer": lambda s: s.remove(["atlas/latest.json"]),
    "empty pointer": lambda s: s.write_file("atlas/latest.json", b"{}"),
    "no pointer or list": lambda s: s.remove(["atlas/latest.json", "atlas/versions.json"]),
    "renamed": lambda s: edit_site(s.folder.parent, "deployments.bay", "deployments.Bay"),
    "renamed and moved": lambda s: write_site(s.folder.parent, gauge("cove", lat=48.1)),
}


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("accident", ACCIDENTS)
def test_no_accident_lets_a_loss_past(run, monthly, problems, accident, released):
    before, store = served(monthly), store_of(monthly)
    if released:
        as_first_released(store)
    ACCIDENTS[accident](store)
    remove_months(monthly, MONTHS[1:])
    reason = "cannot be ruled out" if released and "manifest" in accident else "lost 92%"
    with pytest.raises(HeldBackError, match=reason):
        run(monthly)
    assert served(monthly) == before
    assert reason in problems(monthly)


def test_a_store_that_has_lost_every_version_still_knows_what_it_held(run, monthly, problems):
    store_of(monthly).remove_folder("atlas")
    assert "atlas/versions.json is missing" in problems(monthly)
    remove_months(monthly, MONTHS[1:])
    with pytest.raises(HeldBackError, match="lost 92%"):
        run(monthly)


def test_a_new_name_with_all_its_files_is_no_loss_and_a_retired_one_is_told_of(run, monthly):
    halves = gauge("early", "raw/2021-0[1-6].csv"), gauge("late", "raw/2021-0[7-9].csv")
    write_site(monthly.parent, *halves, gauge("last", "raw/2021-1*.csv"))
    assert (summary := run(monthly)).published
    assert summary.notices == []
    write_site(monthly.parent, *halves)
    assert run(monthly).notices == ["last is no longer in site.toml, so it leaves the atlas."]


@pytest.mark.parametrize("released", [False, True])
def test_losses_add_up_over_nights_until_they_are_accepted(run, monthly, problems, cli, released):
    remove_months(monthly, MONTHS[:3])
    first = run(monthly)
    assert first.published
    assert "bay lost 25% of its good values" in first.notices[0]
    assert "no longer has 3 files: 2021-01.csv, 2021-02.csv, 2021-03.csv" in first.notices[1]
    assert run(monthly).notices == first.notices
    assert "2021-02.csv" in problems(monthly)
    if released:
        as_first_released(store_of(monthly))
    else:
        cli("gc", monthly, "--keep", 1)
    remove_months(monthly, MONTHS[3:5])
    with pytest.raises(HeldBackError, match=r"(?s)bay lost 42%.*2021-05\.csv"):
        run(monthly)

    assert not run(monthly, force=True).needs_attention
    assert problems(monthly) == ""
    remove_months(monthly, MONTHS[5:7])
    assert "bay lost 29%" in run(monthly).notices[0]
    assert run(monthly, force=True).verdict.startswith("Nothing new")
    assert run(monthly).notices == []


def test_a_rollback_gives_up_what_only_the_withdrawn_versions_held(run, monthly, cli):
    cli("rollback", monthly)
    remove_months(monthly, MONTHS[7:])
    assert "bay lost 36%" in run(monthly).notices[0]


def test_files_that_were_renamed_are_not_missed_and_joined_ones_only_once(run, monthly):
    raw = monthly.parent / "raw"
    (raw / "2021-01.csv").rename(raw / "january.csv")
    (raw / "2021-02.csv").write_text(levels("2021-02-01", days=56))
    remove_months(monthly, ["2021-03"])
    (notice,) = run(monthly).notices
    assert "no longer has 1 file: 2021-03.csv" in notice
    assert run(monthly).notices == []


def test_a_removed_file_s_archive_stays_while_a_kept_version_was_made_from_it(run, monthly, cli):
    def archived():
        markers = store_of(monthly).folder.glob("archive/*/done.json")
        return {json.loads(each.read_text())["report"]["pieces"][0]["file"] for each in markers}

    monthly.write_text(f"{monthly.read_text()}\n[versions]\nkeep = 2\n")
    remove_months(monthly, MONTHS[:4])
    run(monthly)
    cli("gc", monthly)
    assert len(archived()) == 12
    cli("gc", monthly, "--keep", 1)
    assert archived() == {f"{month}.csv" for month in MONTHS[4:]}


@pytest.fixture
def stricter_release(monkeypatch):
    """It takes every level above zero for a spike."""
    monkeypatch.setattr(series, "spikes", lambda seconds, values, limit: values.real > 0)
    monkeypatch.setitem(recipes.ARCHIVE.versions, "version", -1)
    monkeypatch.setattr(upgrades, "code_digest", lambda: "newer")


def test_what_an_upgrade_rejects_is_reported_and_published(run, monthly, stricter_release):
    summary = run(monthly)
    assert summary.published
    assert "rejects 50.0% of the good values that bay had" in summary.notices[0]
    assert run(monthly).notices == []


@pytest.mark.parametrize("cause", ["files", "settings"])
def test_an_upgrade_excuses_no_other_loss(run, monthly, stricter_release, cause):
    if cause == "files":
        remove_months(monthly, MONTHS[6:])
    else:
        edit_site(monthly.parent, "lat =", "end = 2021-12-01\nlat =")
    with pytest.raises(HeldBackError, match=r"bay lost 5\d%"):
        run(monthly)


def test_a_linked_folder_whose_disk_is_gone_is_a_fault(run, monthly, problems):
    raw, disk = monthly.parent / "raw", monthly.parent / "disk"
    (raw / "more").symlink_to(disk)
    with pytest.raises(SiteError, match=r"more is a link to .*disk, which is not there\. Bring"):
        run(monthly)
    assert "more is a link" in problems(monthly)
    edit_site(monthly.parent, "**/*.csv", "*.csv")
    assert not run(monthly).needs_attention


@pytest.mark.parametrize(
    ("path", "name", "table"),
    [
        ("other.toml", "other", gauge()),
        ("other.toml", "test", gauge("pier", "elsewhere/*.csv", lat=50)),
        ("other.toml", "test", gauge("bay", "elsewhere/*.csv", lat=50)),
        ("site.toml", "other", gauge("bay", "elsewhere/*.csv", lat=50)),
    ],
)
def test_a_second_site_cannot_take_the_store(run, monthly, problems, path, name, table):
    (monthly.parent / "elsewhere").mkdir()
    (monthly.parent / "elsewhere" / "2021-01.csv").write_text(levels("2021-01-01", 400, 2.0))
    (second := monthly.with_name(path)).write_text(f'name = "{name}"\n{table}')
    before = snapshot(monthly.parent / "store")
    with pytest.raises(StoreError, match=r'atlas of another site \("test"'):
        run(second)
    assert snapshot(monthly.parent / "store") == before
    assert "another site" in problems(second)


def test_a_site_may_be_renamed_or_moved_and_a_store_given_to_another(run, monthly):
    moved = monthly.rename(monthly.with_name("moved.toml"))
    assert not run(moved).needs_attention
    moved.write_text(moved.read_text().replace('"test"', '"new"'))
    assert run(moved).published
    assert run(write_site(monthly.parent, gauge()), force=True).published
    assert not run(monthly).needs_attention


def test_a_file_that_cannot_be_read_is_a_problem_until_it_is_gone(run, monthly, problems):
    page = monthly.parent / "raw" / "2022-01.csv"
    page.write_text("<html><body><h1>502 Bad Gateway</h1></body></html>")
    assert "bay sets aside 1 file: 2022-01.csv. No line names" in run(monthly).notices[0]
    assert "2022-01.csv" in problems(monthly)
    page.unlink()
    assert not run(monthly).needs_attention
    assert problems(monthly) == ""


def test_a_stray_day_is_flagged_and_moves_nothing(run, monthly, problems):
    before = tideatlas.open_atlas(monthly.parent / "store")["gauges/bay"].load()
    (monthly.parent / "raw" / "reset.csv").write_text(levels("1970-03-04", days=1))
    (summary,) = run(monthly).deployments
    assert (summary.good, summary.rejected) == (12 * A_MONTH, {"outside_period": 24})
    assert ["reset.csv"] in summary.warnings.values()
    assert "bay has stray dates, which were rejected, in 1 month: 1970-03" in problems(monthly)
    after = tideatlas.open_atlas(monthly.parent / "store")["gauges/bay"].load()
    assert after["tides"].to_dataset().identical(before["tides"].to_dataset())
    assert after.attrs["time_coverage_start"] == "2021-01-01T00:00:00Z"
    archive = tideatlas.open_archive(monthly.parent / "store", "bay")
    np.testing.assert_array_equal(archive.qc_flag == 1, archive.time.dt.year == 2021)

    edit_site(monthly.parent, "lat =", "start = 1970-01-01\nlat =")
    assert run(monthly).deployments[0].good == 12 * A_MONTH + 24


def test_a_ferry_s_day_with_its_gps_week_rolled_over_is_stray_too(tmp_path):
    for day in (*DAYS, "2001-06-05"):
        (tmp_path / f"{day}.STA").write_bytes(ferry_day(day))
    records = tideatlas.load(tmp_path)
    assert set(records.time.dt.year[(records.qc_flag == 1).any("bin")].values) == {2021}
    assert any("dated 2001-06 lie far from the rest" in each for each in records.attrs["warnings"])


def test_a_far_bound_rejects_nothing_and_an_empty_first_atlas_is_held_back(run, tmp_path):
    (tmp_path / "a.csv").write_text(levels("2021-01-01"))
    with pytest.raises(HeldBackError, match=r"kept no value at all.*outside period"):
        run(write_site(tmp_path, gauge(files="a.csv", extra="end = 2020-01-01")))
    period = "start = 0001-01-01T00:00:00+01:00\nend = 2999-12-31"
    run(site := write_site(tmp_path, gauge(files="a.csv", extra=period)))
    assert served(site)[1] == A_MONTH
