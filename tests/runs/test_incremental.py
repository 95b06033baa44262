"""What a run redoes, and what it leaves alone. The data are simulated."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import tideatlas
from support.records import CURRENT, crossing, noise, tide_table
from support.sites import mooring, snapshot, write_site
from support.small_site import add_crossing, contents, edit_site, write_small_site
from tideatlas.simulate.pd0 import Setup, encode
from tideatlas.store.root import Store
from tideatlas.store.versions import latest_version, swap_latest
from tideatlas.tasks.running.progress import listening


@pytest.fixture
def folder(tmp_path):
    write_small_site(tmp_path)
    return tmp_path


@pytest.fixture
def update(run, folder):
    """Run, and return the summary and the number of Dask tasks in each step that had any."""

    def update(**options):
        steps = {}
        with listening(lambda label, done, total: steps.update({label: total})):
            return run(folder / "site.toml", **options), steps

    return update


def test_nothing_new_does_no_work_and_writes_only_its_stamp(update, folder):
    first, _ = update()
    before = snapshot(folder / "store")
    second, steps = update()
    assert (first.published, second.published, second.version) == (True, False, first.version)
    assert steps == {}
    written = snapshot(folder / "store").items() ^ before.items()
    assert {path.name for path, _ in written} == {"last-run.json"}

    os.utime(folder / "raw" / "2021-01-05.STA")
    touched, steps = update()
    assert not touched.published
    assert steps == {"Check ferry": 1}


def test_profiles_land_in_the_right_cells_and_overlapping_files_count_once(update, folder):
    # This one starts in another month, so its repeat of a crossing lies in another segment.
    add_crossing(folder, "2020-12-31", "overlap.STA")
    with (folder / "raw" / "overlap.STA").open("ab") as file:
        file.write((folder / "raw" / "2021-01-05.STA").read_bytes())
    update()
    grid = contents(folder / "store")["grids/inlet"]
    # Four crossings of 40 ensembles, 45 m apart in x. Good bins are 17.05 to 47.05 m deep.
    per_column = 4 * np.histogram(22.5 + 45 * np.arange(40), np.arange(0, 2001, 200))[0]
    depths = np.isin(grid["tides/z"], -np.arange(17, 48, 2))
    np.testing.assert_array_equal(grid["tides/samples"][:, 0], np.outer(depths, per_column))
    power = grid["resource/observed_power_density"]
    np.testing.assert_allclose([power.min(), power.max()], 512.5 * abs(CURRENT) ** 3, rtol=1e-5)
    assert grid["tides/mean_u"].isnull().all()
    assert tideatlas.open_archive(folder / "store", "ferry").sizes["time"] == 160


def test_late_changed_and_removed_files_redo_their_month_and_equal_a_full_run(update, folder):
    first, _ = update()
    original = contents(folder / "store")
    add_crossing(folder, "2021-01-01")
    summary, steps = update()
    assert (summary.deployments[0].files_read, summary.deployments[0].files_reused) == (3, 1)
    assert (steps["Ingest ferry"], steps["Grid ferry"]) == (1, 1)
    assert not any("buoy" in label for label in steps)

    (folder / "raw" / "2021-01-20.STA").unlink()
    add_crossing(folder, "2021-02-04", "2021-02-03.STA")
    update()
    days = tideatlas.open_archive(folder / "store", "ferry").time.dt.strftime("%m-%d")
    assert np.unique(days).tolist() == ["01-01", "01-05", "02-04"]

    incremental = contents(folder / "store")
    summary, steps = update(full=True)
    assert summary.published
    assert steps["Ingest ferry"] == 2
    xr.testing.assert_identical(contents(folder / "store"), incremental)
    xr.testing.assert_identical(contents(folder / "store", first.version), original)


def test_a_changed_setting_redoes_only_what_depends_on_it(update, folder):
    update()
    edit_site(folder, "[0, 2000, 200]", "[0, 2000, 500]")
    assert set(update()[1]) == {
        "Grid ferry",
        "Sum the crossings of inlet",
        "Fit inlet",  # whose jobs go on to assess
        "Smooth inlet",
        "Assemble inlet",
        "Publish",
    }
    edit_site(folder, 'name = "test"', 'name = "test"\nwater_density = 1000')
    assert set(update()[1]) == {
        "Assess buoy",
        "Design conditions of buoy",
        "Assess inlet",
        "Assemble inlet",
        "Publish",
    }
    # The mean of |cos|³ is 4/3π.
    power = contents(folder / "store")["stations/buoy/resource/observed_power_density"].item()
    assert power == pytest.approx(500 * 1.2**3 * 4 / (3 * np.pi), rel=0.005)
    edit_site(folder, 'grid = "inlet"', 'grid = "inlet"\nqc.hull_bins = 2')
    assert set(update()[1]) == {
        "Ingest ferry",
        "Grid ferry",
        "Sum the crossings of inlet",
        "Fit inlet",  # whose jobs go on to assess
        "Smooth inlet",
        "Assemble inlet",
        "Publish",
    }


def test_one_deployment_can_be_run_while_the_others_stay_as_they_were(update, folder):
    update(deployment="buoy")
    assert list(contents(folder / "store").children) == ["stations"]
    update()
    before = contents(folder / "store")
    shutil.rmtree(folder / "raw")
    (folder / "raw").mkdir()
    (folder / "raw" / "buoy.csv").write_text(tide_table(amplitude=2.4))
    update(deployment="buoy")
    after = contents(folder / "store")
    xr.testing.assert_identical(after["grids"], before["grids"])
    speeds = [each["stations/buoy/resource/speed_mean"].item() for each in (before, after)]
    assert speeds[1] == pytest.approx(2 * speeds[0], rel=1e-3)


def test_unreadable_files_are_set_aside_with_reasons_and_the_rest_is_used(update, folder):
    raw = folder / "raw"
    (raw / "empty.STA").touch()
    (raw / "photo.STA").write_bytes(np.random.default_rng(0).bytes(5000))
    (raw / "no-gps.STA").write_bytes(encode(Setup(), noise(5)))
    (raw / "gone.STA").symlink_to(raw / "nowhere")
    (raw / "no-units.csv").write_text("time,u,v\n2021-06-01 00:00,1,1\n")
    (raw / "2021-02-03.STA").write_bytes((raw / "2021-02-03.STA").read_bytes()[:-100])
    for _ in range(2):
        ferry, buoy = update()[0].deployments
        assert list(ferry.set_aside) == ["empty.STA", "gone.STA", "no-gps.STA", "photo.STA"]
        assert "no positions" in ferry.set_aside["no-gps.STA"]
        assert "velocity_units" in buoy.set_aside["no-units.csv"]
        assert (ferry.records, buoy.records) == (119, 40 * 48)
        assert ["2021-02-03.STA"] in ferry.warnings.values()


def test_a_grid_that_misses_the_tracks_and_a_mooring_with_nothing_good_still_publish(
    update, folder
):
    edit_site(folder, "x = [0, 2000, 200]", "x = [5000, 7000, 200]")
    edit_site(folder, "lat = 48.0", "lat = 48.0\nend = 2000-01-01")
    grid, station = update()[0].products
    assert (grid.statuses, station.statuses) == ({"no_data": 300}, {"no_data": 1})
    assert "100% of the good profiles lie outside the grid. They span x from 2" in grid.warnings[0]


def test_a_mooring_whose_bins_change_keeps_each_measurement_at_its_height(run, tmp_path):
    def layout(start, **setup):
        ensembles = noise(400, bins=setup.pop("bins"), start=np.datetime64(start, "ns"))
        heights = setup["first_range"] + setup["cell_size"] * np.arange(ensembles.velocity.shape[1])
        ensembles.velocity[:] = 0
        ensembles.velocity[..., 0] = heights / 10
        return encode(Setup(upward=True, has_pressure=False, **setup), ensembles)

    (tmp_path / "a.000").write_bytes(layout("2021-01-01", bins=8, first_range=3, cell_size=2))
    (tmp_path / "b.000").write_bytes(layout("2021-02-01", bins=6, first_range=5, cell_size=4))
    run(write_site(tmp_path, mooring("m", "*.000", extra="instrument_height = 1\ndeclination = 0")))
    speed = contents(tmp_path / "store")["stations/m/resource/observed_mean_u"].dropna("height")
    assert speed.height.values.tolist() == [*range(4, 20, 2), 22, 26]
    np.testing.assert_allclose(speed, (speed.height - 1) / 10, atol=1e-6)


def test_a_run_that_was_overtaken_leaves_the_newer_version_in_place(run, folder):
    store = Store.at(folder / "store")

    def overtake(label, done, total):
        if (label, done) == ("Publish", 0):
            assert swap_latest(store, None, "rival")

    with listening(overtake), pytest.raises(tideatlas.TideatlasError, match="Another run"):
        run(folder / "site.toml")
    assert latest_version(store) == "rival"


def test_a_deployment_left_out_of_a_run_is_published_with_the_settings_it_was_made_with(
    update, folder
):
    update()
    edit_site(folder, 'grid = "inlet"', 'grid = "inlet"\nheading_offset = 90')
    (folder / "raw" / "buoy.csv").write_text(tide_table(amplitude=2))
    summary, _ = update(deployment="buoy")
    manifest = Store.at(folder / "store").read_json(f"atlas/{summary.version}/manifest.json")
    assert manifest["deployments"]["ferry"]["settings"]["heading_offset"] == 0
    assert any("other settings" in text for text in summary.deployments[0].warnings)


def test_a_new_day_of_a_gps_track_redoes_only_the_files_that_it_covers(update, folder):
    def add_day(day):
        ensembles = crossing(start=np.datetime64(f"{day}T10:00", "ns"))
        fixes = ensembles.navigation
        (folder / "raw" / f"{day}.STA").write_bytes(
            encode(Setup(), replace(ensembles, navigation=None))
        )
        rows = zip(
            fixes.time[:, 0].astype("datetime64[s]"), fixes.lat[:, 0], fixes.lon[:, 0], strict=True
        )
        text = "time,latitude,longitude\n" + "".join(f"{t},{lat},{lon}\n" for t, lat, lon in rows)
        (folder / "raw" / f"{day}.gps").write_text(text)
        return fixes.lat[:, 0]

    lat = np.concatenate([add_day(day) for day in ("2021-01-05", "2021-01-20", "2021-02-03")])
    edit_site(folder, 'grid = "inlet"', 'grid = "inlet"\ntrack = "raw/*.gps"')
    update()
    archive = tideatlas.open_archive(folder / "store", "ferry")
    np.testing.assert_allclose(archive.lat, lat)
    assert archive.attrs["qc_min_correlation"] == 35
    assert "ship motion removed" in archive.attrs["corrections"]
    add_day("2021-02-10")
    steps = update()[1]
    assert (steps["Ingest the track of ferry"], steps["Ingest ferry"]) == (1, 1)


def test_a_table_for_each_depth_makes_one_profile_and_a_clash_is_reported(run, tmp_path):
    def at_depth(depth, amplitude):
        header, *rows = tide_table(amplitude=amplitude).splitlines()
        return "\n".join([f"{header},depth (m)", *(f"{row},{depth}" for row in rows)])

    for name, depth, amplitude in (("a", 5, 2.0), ("b", 12, 1.0), ("c", 12, 0.5)):
        (tmp_path / f"{name}.csv").write_text(at_depth(depth, amplitude))
    (summary,) = run(
        write_site(tmp_path, mooring("m", "*.csv", extra="water_depth = 20"))
    ).deployments
    speed = contents(tmp_path / "store")["stations/m/resource/observed_speed_mean"]
    assert speed.height.values.tolist() == [8, 15]
    np.testing.assert_allclose(speed, np.array([1, 2]) * 2 / np.pi, rtol=0.005)
    assert summary.repeats == 40 * 48
    assert any("repeat a time with other values" in text for text in summary.warnings)
