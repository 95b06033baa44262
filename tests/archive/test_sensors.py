"""Pressure, the speed of sound, the bed, heads that look sideways, and a gauge's datum."""

import re
from functools import partial

import numpy as np
import pytest

import tideatlas
from support.archiving import as_mooring, as_vessel, failing, water
from support.records import CURRENT, crossing, stream_of, times, vectors
from tideatlas.science.qc.flags import Quality, Rule
from tideatlas.science.qc.profiles import boundary_from_echo
from tideatlas.science.sound import sound_speed
from tideatlas.simulate.pd0 import Ensembles

HERE = {"lat": 40.0, "lon": -75.0}
BINS = 20
RANGES = 4.05 + 2 * np.arange(BINS)


def upward(depth, surface=None):
    amplitude = np.full((30, BINS, 4), 120 - 2 * np.arange(BINS)[:, None])
    if surface:
        amplitude[:, np.abs(RANGES - surface).argmin()] = 200
    ensembles = Ensembles(times(30, 60), vectors(CURRENT, 30, BINS), 120, amplitude, depth=depth)
    return stream_of(ensembles, upward=True)


@pytest.mark.parametrize(
    ("stream", "why"),
    [
        (upward(36.1, surface=26), "surface echo"),
        (upward(np.r_[[10.1] * 5, [36.1] * 25]), "time on deck"),
        (upward(36.1).assign_attrs(pressure_offset=0.0), "offset of 0"),
    ],
)
def test_an_absolute_pressure_loses_its_atmosphere(stream, why):
    records, warnings, _ = as_mooring(stream)
    assert records.instrument_depth[-1] == pytest.approx(26, abs=0.2)
    assert f"absolute, as its {why} shows" in " ".join(warnings)
    assert (records.qc_flag[-1, RANGES > 26] != Quality.GOOD).all()


def test_a_true_pressure_is_kept_and_a_given_offset_is_used():
    assert as_mooring(upward(26.0, surface=26)).records.instrument_depth[0] == pytest.approx(26)
    given = as_mooring(upward(36.1, surface=26), pressure_offset=0.0).records
    assert given.instrument_depth[0] == pytest.approx(36.1)


def test_real_signatures_with_no_offset(data):
    def depth(name):
        records = tideatlas.load(data / "nortek" / f"{name}.ad2cp", kind="mooring", **HERE)
        return float(records.instrument_depth.median())

    assert depth("Sig_SkippedPings01") == pytest.approx(50.5, abs=0.5)  # by its surface echo
    assert depth("Sig1000_BadTime01") == pytest.approx(0, abs=0.1)  # on a bench, in thin air


def test_sound_speed_has_mackenzies_check_value():
    assert sound_speed(np.array(25.0), 35, 1000) == pytest.approx(1550.744, abs=0.02)


@pytest.mark.parametrize("moored", [True, False])
def test_a_fresh_water_setting_is_noticed_and_corrected(moored):
    stream = upward(26.0) if moored else stream_of(crossing())
    archive = as_mooring if moored else partial(as_vessel, calibrate=False)
    stream["temperature"][:], stream["sound_speed"][:] = 10, 1447.3
    left, salted = archive(stream), archive(stream, salinity=35)
    assert "speeds are 3% low. Set salinity" in " ".join(left.warnings)
    assert "salinity" not in " ".join(salted.warnings + archive(stream, salinity=0).warnings)
    ratio = np.abs(water(salted.records) / water(left.records))
    np.testing.assert_allclose(ratio, 1489.9 / 1447.3, rtol=1e-3)


def test_a_weak_first_cell_is_not_the_approach_to_the_bed():
    echo = np.array([[100, 133, 123, 116, 110, 105, 101, 98, 95, 93, 100, 130, 110, 80]], np.uint8)
    ranges = np.arange(1.0, 15)[None]
    assert boundary_from_echo(echo[..., None].repeat(4, 2), ranges, 30)[0] == 12


def test_a_cell_that_the_tide_lowers_to_the_bed_is_lost_whole():
    bed = np.rint(10 + 1.4 * np.sin(np.arange(200) / 10)).astype(int)
    amplitude = np.full((200, BINS, 4), 120 - 2 * np.arange(BINS)[:, None])
    amplitude[np.arange(200), bed] = 200
    ensembles = Ensembles(times(200, 600), vectors(CURRENT, 200, BINS), 120, amplitude, depth=2.0)
    records = as_mooring(stream_of(ensembles)).records
    kept = 1 - failing(records, Rule.BELOW_BED | Rule.SIDE_LOBE).mean(axis=0)
    assert set(kept) == {0, 1}
    assert kept[:7].all()
    assert not kept[9:].any()


@pytest.mark.parametrize("frame", ["beam", "instrument"])
def test_a_side_looking_head_gives_cells_by_range(frame):
    """It looks east, so x is east and y north. Beam 1 leans 25° to the south."""
    stream = upward(5.0).isel(beam=slice(3), axis=slice(3))
    stream.attrs |= {"maker": "nortek", "frame": frame, "side_looking": True, "beam_angle": 25}
    stream["heading"][:] = 90
    beams = np.exp(1j * np.radians([-25, 25])) if frame == "beam" else np.array([1, 1j])
    stream["velocity"][..., :2] = (CURRENT * beams.conj()).real
    stream["amplitude"][..., 2] = 13
    records = as_mooring(stream).records
    np.testing.assert_allclose(water(records), CURRENT, atol=1e-5)
    np.testing.assert_allclose(records.offset[0], RANGES, atol=1e-5)
    assert (records.qc_flag == Quality.GOOD).all()


def test_a_real_side_looking_head_agrees_with_its_makers_export(data):
    records = tideatlas.load(data / "delaware" / "DEB2301.prf", **HERE)
    tides = tideatlas.analyse(records.isel(bin=[3, 9, 22]), tides={"friction": False})["tides"]
    m2 = tides.ds.sel(constituent="M2").dropna("height", subset=["semi_major"])
    np.testing.assert_allclose(m2.semi_major, [0.9157, 1.1240], atol=0.004)  # the third is a pier
    north, east = (
        111_000 * (m2[f"cell_{name}"].values - HERE[name]) * scale
        for name, scale in (("lat", 1), ("lon", np.cos(np.radians(40))))
    )
    np.testing.assert_allclose(np.hypot(north, east), m2.height, rtol=0.01)
    assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx(321 - 12, abs=1.5)


def test_norteks_text_export_is_its_binary_file(data):
    text = tideatlas.load(data / "delaware" / "DEB3301.*[hsv][de123]*", **HERE)
    binary = tideatlas.load(data / "delaware" / "DEB3301.prf", **HERE)
    np.testing.assert_array_equal(text.time, binary.time[:1000])
    np.testing.assert_allclose(text.u, binary.u[:1000], atol=1e-6)
    good = (binary.qc_flag == Quality.GOOD).mean("time")
    assert good[3] > 0.95
    assert not good[8:].any()


@pytest.mark.parametrize(
    ("rows", "change", "note"),
    [
        (slice(500, 503), 327.0, None),
        (slice(500, 520), -6.0, None),
        (slice(240), 20.6, "steps by -2\\d.\\d m at 2021-03-11 00:00"),
    ],
)
def test_levels_off_the_datum_are_left_out(tmp_path, rows, change, note):
    tree = gauge(tmp_path, rows, change)
    assert float(tree["tides"]["greatest_range"]) == pytest.approx(2.6, abs=0.05)
    assert len(tree.attrs["warnings"]) == bool(note)
    assert not note or re.search(note, tree.attrs["warnings"][0])


def test_a_small_step_in_the_datum_is_told(tmp_path):
    (warning,) = gauge(tmp_path, slice(700, None), 0.5).attrs["warnings"]
    assert re.search(r"step by \+0\.[45]\d m at 2021-03-30 04:00", warning)


def gauge(folder, rows, change):
    hours = np.arange(1440)
    level = np.cos(2 * np.pi * hours / 12.4206) + 0.3 * np.cos(2 * np.pi * hours / 12)
    level += np.random.default_rng(1).normal(0, 0.01, len(hours))
    level[rows] += change
    time = np.datetime64("2021-03-01T00:00") + hours.astype("timedelta64[h]")
    lines = (f"{t},{each:.3f}\n" for t, each in zip(time, level, strict=True))
    (path := folder / "gauge.csv").write_text("time (UTC),level (m)\n" + "".join(lines))
    return tideatlas.analyse(tideatlas.load(path, **HERE))
