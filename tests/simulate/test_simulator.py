import csv

import numpy as np
import pytest
from utide import constit_index_dict, ut_constants
from utide.harmonics import ut_E

from support.records import START, times
from support.references import angle_between, dolfyn_read, utide_solve
from tideatlas import TideatlasError
from tideatlas.science.arrays import to_seconds
from tideatlas.simulate import ferry, inlet, mooring
from tideatlas.simulate.pd0 import encode
from tideatlas.simulate.site import write_site

FIRST = float(to_seconds(START))


@pytest.fixture(scope="module")
def tide():
    return inlet.Tide(FIRST, FIRST + 3 * 86400)


def test_dolfyn_reads_a_ferry_day_to_the_values_that_were_written(tide, tmp_path):
    written = ferry.ferry_day(tide, FIRST, np.random.default_rng(0))
    (tmp_path / "day.STA").write_bytes(encode(ferry.SETUP, written))
    read = dolfyn_read(tmp_path / "day.STA")
    n = read.sizes["time"]
    assert n >= len(written.time) - 1
    assert (read.coord_sys, read.orientation, read.cell_size) == ("earth", "down", 2)
    assert np.abs(read.time.values - written.time[:n]).max() < np.timedelta64(6, "ms")
    np.testing.assert_allclose(read["range"], 4.05 + 2 * np.arange(60), atol=1e-4)
    np.testing.assert_allclose(read.vel.T, written.velocity[:n], atol=0.00051)
    np.testing.assert_array_equal(read.corr.T, written.correlation[:n])
    np.testing.assert_array_equal(read.amp.T, written.amplitude[:n].clip(max=255))
    assert angle_between(read.heading, written.heading[:n]).max() < 0.0051
    track, fixes = written.bottom_track, written.navigation
    np.testing.assert_allclose(read.vel_bt.T, track.velocity[:n], atol=0.00051)
    np.testing.assert_allclose(read.dist_bt.T, np.nan_to_num(track.ranges[:n]), atol=0.0051)
    # DOLfYN sorts fixes by the block's date, which is a day out in the local evening.
    order = np.argsort(read.time_gps.values.astype("datetime64[s]").astype(int) % 86400)
    ours = np.argsort(fixes.time[:n, 1].astype("datetime64[s]").astype(int) % 86400)
    np.testing.assert_allclose(read.latitude_gps[order], fixes.lat[ours, 1], atol=1e-5, rtol=0)
    np.testing.assert_allclose(read.longitude_gps[order], fixes.lon[ours, 1], atol=2e-5, rtol=0)
    np.testing.assert_allclose(
        read.speed_made_good_gps[order], abs(fixes.velocity[ours]), atol=1e-3
    )
    assert 0.4 < (written.correlation.mean(axis=(1, 2)) < 35).mean() < 0.6


def test_dolfyn_turns_the_mooring_s_beams_back_into_the_known_flow(tide, tmp_path):
    starts = FIRST + 3 * 3600.0 * np.arange(4)
    written = mooring.mooring_bursts(tide, starts, np.random.default_rng(0))
    (tmp_path / "mooring.000").write_bytes(encode(mooring.SETUP, written))
    read = dolfyn_read(tmp_path / "mooring.000", "earth").isel(range=slice(12))
    depth = inlet.bed_depth(np.array(mooring.X)) - mooring.INSTRUMENT_HEIGHT
    seconds = to_seconds(read.time.values)[:, None]
    error = (read.vel[0] + 1j * read.vel[1]).values.T - tide.velocity(
        seconds, np.array(mooring.X), read["range"].values - depth
    )
    assert np.abs(error[:900].reshape(3, -1).mean(axis=1)).max() < 0.01


def test_the_constants_are_noaa_s(data):
    renamed = {"LAM2": "LDA2", "RHO": "RHO1", "2MK3": "MO3"}
    with (data / "tables" / "noaa_current_constants.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["station"] == "PUG1624"]
    assert {
        renamed.get(row["constituent"], row["constituent"]): (
            float(row["major_knots"]),
            float(row["phase_utc"]),
        )
        for row in rows
        if row["constituent"] not in ("M1", "S6")
    } == inlet.PUG1624


def test_utide_finds_those_constants_in_the_flow():
    time = times(24 * 220, 3600)
    seconds, x, z = to_seconds(time), np.array(inlet.WIDTH / 2), np.array(0.0)
    flow = inlet.Tide(seconds[0], seconds[-1]).velocity(seconds, x, z) / inlet.strength(x, z)
    found = utide_solve(time, flow.real, flow.imag, inlet.FRAME.lat, list(inlet.PUG1624))
    assert found.Lsmaj[0] == pytest.approx(2.982 * 0.514444, abs=1e-4)
    # The flood sets towards 131.7°, and UTide's axis points the other way.
    assert found.theta[0] == pytest.approx(138.3, abs=0.01)
    assert found.g[0] == pytest.approx(296.1 - 180, abs=0.01)


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "site.toml").write_text("name = 'mine'")
    with pytest.raises(TideatlasError, match="not by a demo"):
        write_site(tmp_path, days=1)
    assert (tmp_path / "site.toml").read_text() == "name = 'mine'"


def test_the_tide_is_the_one_that_utide_gives_at_each_moment():
    seconds = FIRST + np.random.default_rng(0).uniform(0, 400 * 86400, 300)
    rows = np.array([constit_index_dict[name] for name in inlet.PUG1624])
    days, frequencies = seconds / 86400 + 719163, ut_constants.const.freq[rows]
    waves = ut_E(days, days[0], frequencies, rows, inlet.FRAME.lat, [False] * 4, None)
    amplitudes, phases = np.array(list(inlet.PUG1624.values())).T
    exact = (waves @ (amplitudes * np.exp(-1j * np.radians(phases)))).real
    np.testing.assert_allclose(inlet.synthesise(inlet.PUG1624, seconds), exact, atol=1e-7, rtol=0)
