"""A real gauge: its constants, and its use as a datum and a reference. Currents are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import utide
from scipy.signal import find_peaks

import tideatlas
from support.cases import admiralty_tide
from support.records import crossing, tide_table
from support.references import angle_between
from support.sites import GRID, mooring, vessel, write_site
from tideatlas.science.arrays import to_seconds
from tideatlas.science.tides.result import Resolution
from tideatlas.simulate.pd0 import Setup, encode

FOOT = 0.3048
DATUM_OFFSET = 10.0
# One high and one low water that the gauge saw, and one after its record.
VISITS = {"high": "2015-12-10T13:00", "low": "2015-06-15T17:00", "later": "2016-06-05T18:00"}


def observed(data, year):
    table = pd.read_csv(data / f"tables/{year}_PortTownsend.csv", index_col=1, parse_dates=True)
    return table["Water Level"].dropna() * FOOT


def marked_crossing(start):
    """Only the bin at index 5 has a current."""
    ensembles = crossing(start=np.datetime64(start, "ns"), count=8)
    velocity = np.full_like(ensembles.velocity, np.nan)
    velocity[:, 5] = ensembles.velocity[:, 5]
    return encode(Setup(), replace(ensembles, velocity=velocity))


@pytest.fixture(scope="module")
def site(data, run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("gauges")
    tables = [
        '[tides]\ninference = "townsend"\n[deployments.townsend]\nkind = "gauge"\n'
        f'files = "{data}/tables/2015_PortTownsend.csv"\nlat = 48.1112\nlon = -122.7597\n'
        f'level_units = "ft"\ntimezone = "UTC"\ndatum_offset = {DATUM_OFFSET}\n',
        mooring("fortnight", "fortnight.csv"),
    ]
    for name, start in VISITS.items():
        (folder / f"{name}.STA").write_bytes(marked_crossing(start))
        tables += [
            GRID.replace("inlet", name).replace("[-60, 0, 2]", "[-10, 0, 0.05]"),
            vessel(name, f"{name}.STA", 'water_level = "townsend"').replace("inlet", name),
        ]
    time = np.datetime64("2015-03-01", "m") + 30 * np.arange(16 * 48)
    table = {"time (UTC)": time, "u (m/s)": admiralty_tide(to_seconds(time)), "v (m/s)": 0.0}
    pd.DataFrame(table).to_csv(folder / "fortnight.csv", index=False)
    summary = run(write_site(folder, *tables))
    return folder / "store", summary


@pytest.fixture(scope="module")
def atlas(site):
    return tideatlas.open_atlas(site[0]).load()


def test_port_townsend_has_noaa_s_constants(atlas, data):
    noaa = pd.read_csv(data / "tables/noaa_port_townsend_constants.csv", index_col=0)
    names = ["M2", "S2", "N2", "K1", "O1"]
    ours, noaa = atlas["gauges/townsend/tides"].sel(constituent=names), noaa.loc[names]
    np.testing.assert_allclose(ours["amplitude"], noaa.amplitude_m, atol=0.006)
    assert angle_between(ours["phase"], noaa.phase_utc).max() < 1.2
    m2, s2, _, k1, o1 = noaa.amplitude_m
    assert ours["form_number"] == pytest.approx((k1 + o1) / (m2 + s2), rel=0.01)
    assert ours["spring_range"] == pytest.approx(2 * (m2 + s2), rel=0.01)
    assert ours["neap_range"] == pytest.approx(2 * (m2 - s2), rel=0.02)


def test_its_ranges_are_those_that_were_seen(atlas, data):
    tides, level = atlas["gauges/townsend/tides"], observed(data, 2015)
    highs, lows = (level.values[find_peaks(s * level.values, prominence=0.03)[0]] for s in (1, -1))
    assert tides["mean_range"] == pytest.approx(highs.mean() - lows.mean(), rel=0.04)
    assert 0.8 * np.ptp(level) < tides["greatest_range"] < np.ptp(level)
    assert tides["mean_level"] == pytest.approx(level.mean() + DATUM_OFFSET, abs=0.005)


def test_the_published_constants_predict_2016(atlas, data):
    """UTide evaluates them, so this also shows that they follow its conventions."""
    tides, level = atlas["gauges/townsend/tides"].to_dataset(), observed(data, 2016)[::10]
    names = tides.constituent.values.tolist()
    constants = utide.solve(
        level.index, level.values, lat=48.1112, constit=names, order_constit=names,
        trend=False, conf_int="none", verbose=False,
    )  # fmt: skip
    constants.update(A=tides.amplitude.values, g=tides.phase.values)
    constants["mean"] = float(tides.mean_level) - DATUM_OFFSET
    theirs = utide.reconstruct(level.index, constants, constit=names, verbose=False).h
    skill = 1 - np.mean((theirs - level) ** 2) / level.var()
    assert skill > 0.96
    ours = tideatlas.predict_level(atlas, level.index, 48.1112, -122.7597)
    np.testing.assert_allclose(ours.water_level - DATUM_OFFSET, theirs, atol=1e-4)


def test_high_and_low_waters_are_those_of_a_search_by_the_minute(atlas):
    minutes = np.arange("2027-01-01", "2027-01-09", dtype="datetime64[m]")
    found = tideatlas.predict_level(atlas, minutes, source="townsend")
    for event, sign in {"high": 1, "low": -1}.items():
        rows, ours = find_peaks(sign * found.water_level.values)[0], found.sel(event=event)
        assert abs(ours.event_time.values - minutes[rows]).max() <= np.timedelta64(1, "m")
        np.testing.assert_allclose(ours.event_level, found.water_level[rows], atol=1e-4)


@pytest.mark.parametrize(("name", "tolerance"), [("high", 0.06), ("low", 0.06), ("later", 0.25)])
def test_bins_are_on_the_gauge_s_datum(site, atlas, data, name, tolerance):
    archive = tideatlas.open_archive(site[0], name).isel(time=4, bin=5)
    level = observed(data, VISITS[name][:4])[VISITS[name]]
    assert abs(level - observed(data, 2015).mean()) > 1
    tides = atlas[f"grids/{name}/tides"].to_dataset()
    z = float(tides.z.weighted(tides.samples).mean())
    below_surface = float(archive.offset - archive.instrument_depth)
    assert z == pytest.approx(below_surface + level + DATUM_OFFSET, abs=tolerance)
    assert tides.z.attrs["reference"] == "datum of townsend"


def test_a_fortnight_infers_by_the_gauge_and_says_that_it_is_short(atlas):
    gauge, tides = atlas["gauges/townsend/tides"], atlas["stations/fortnight/tides"].isel(height=0)
    assert tides.attrs["inference"] == "townsend"
    assert tides["resolution"].sel(constituent="K2") == Resolution.INFERRED

    def ratio(values):
        return float(values.sel(constituent="K2") / values.sel(constituent="S2"))

    assert ratio(tides["semi_major"]) == pytest.approx(ratio(gauge["amplitude"]), abs=0.005)
    assert "Add data to make 28 days" in atlas["stations/fortnight"].attrs["warnings"][0]


def test_degenerate_stations_get_a_status_and_the_run_goes_on(run, tmp_path):
    header, *rows = tide_table().splitlines()
    files = {
        "stray": [header, "1980-01-01T00:00,0.1,0.1", *rows],
        "aliased": [header, *tide_table(days=200, step_minutes=720).splitlines()[1:]],
        "brief": [header, rows[0]],
        "flat": [header, *(f"{row[:16]},0.1,0" for row in rows)],
        "stuck": ["time (UTC),water level (m)", *(f"{row[:16]},1.5" for row in rows)],
    }
    for name, lines in files.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(lines) + "\n")
    tables = [mooring(name, f"{name}.csv", lat=0) for name in files]
    tables[-1] = tables[-1].replace("mooring", "gauge")
    summary = run(write_site(tmp_path, '[tides]\ninference = "brief"\nrobust = true\n', *tables))
    assert {each.deployments[0]: list(each.statuses) for each in summary.products} == {
        "stray": ["fitted"],
        "aliased": ["aliased"],
        "brief": ["too_short"],
        "flat": ["no_data"],
        "stuck": ["no_data"],
    }
    station = tideatlas.open_atlas(tmp_path / "store")["stations/stray"]
    assert station["resource"].attrs["predicted_year"] == 2021
    assert station["tides"].attrs["method"] == "robust"
    warnings = " ".join(station.attrs["warnings"])
    assert "dated 1980-01 lie far from the rest, and were rejected" in warnings
    assert "brief does not resolve P1" in warnings
