"""Long-term figures and their intervals against real days that the fit has not seen."""

import numpy as np
import pytest
import xarray as xr

from benchmarks import real_records as real
from benchmarks.real_records import Coverage, energy, power, rms
from support.columns import assessed
from tideatlas import harmonic_analysis
from tideatlas.science.arrays import from_seconds
from tideatlas.science.tides.friction import ModelStatus
from tideatlas.simulate.channel import Channel

pytestmark = pytest.mark.slow


def fitted(record, **tables):
    return assessed(record.seconds, record.values, record.lat, **tables)


def with_interval(found, truth, name="power_density"):
    return found.values[name].item(), found.values[f"{name}_ci"].item(), truth


def assert_holds(rows):
    found = Coverage.of(rows)
    assert found.inside >= 0.85, found
    assert found.median_half_width < 3 * found.rms_error, found


def constants(record, **options):
    time, values = {"time": from_seconds(record.seconds)}, record.values
    data = xr.Dataset({"u": ("time", values.real), "v": ("time", values.imag)}, time)
    if not values.imag.any():
        data = xr.Dataset({"water_level": ("time", values.real)}, time)
    return harmonic_analysis(data, lat=record.lat, **options)


def test_a_fortnight_of_petit_passage_predicts_its_other_days(data):
    errors, powers, above_p90 = [], [], []
    for name in real.PETIT_PASSAGE:
        for seen, unseen in real.fortnights_and_the_rest(real.read(data, name)):
            found, true = fitted(seen, turbines={"t": real.TURBINE}), unseen.values
            flow = found.predict(unseen.seconds)
            errors.append([energy(flow) / energy(true), abs(flow).max() / abs(true).max()])
            powers.append(with_interval(found, power(true)))
            above_p90.append(energy(true) > found.values["annual_energy_p90"].item())
    of_energy, of_peak = map(rms, np.array(errors).T - 1)
    assert of_energy < 0.07
    assert of_peak < 0.06
    assert_holds(powers)
    assert np.mean(above_p90) >= 0.85


@pytest.mark.parametrize("name", ["jersey_point", "cache_slough"])
def test_a_dry_fortnight_of_a_river_predicts_the_next(data, name):
    pairs = list(real.dry_fortnights_and_the_next(real.read(data, name), every=67))
    assert len(pairs) > 25
    errors = [power(fitted(a).predict(b.seconds)) / power(b.values) - 1 for a, b in pairs]
    assert rms(errors) < 0.08


@pytest.mark.parametrize(("days", "count"), [(15, 24), (30, 16), (90, 10), (365, 10)])
def test_a_window_s_interval_holds_the_power_and_m2_of_the_whole_record(data, days, count):
    rows, dry, m2 = [], [], []
    for name in ("cache_slough", "jersey_point"):
        whole = real.read(data, name)
        true_m2 = constants(whole.of(slice(None, None, 7))).semi_major.sel(constituent="M2")
        for window in real.windows(whole, days, count):
            found = fitted(window.of(slice(None, None, 2)))
            if found.values["model_status"] != ModelStatus.NO_TIDAL_FIT:
                rows.append(with_interval(found, power(whole.values)))
                dry += [] if window.has_flood else rows[-1:]
                m2.append(
                    (*(found.values[n][0, 0] for n in ("semi_major", "semi_major_ci")), true_m2)
                )
    assert_holds(rows)
    assert_holds(dry)
    if days > 15:
        assert_holds(m2)
    assert days < 365 or abs(Coverage.of(rows).bias) < 0.02


@pytest.mark.parametrize("days", [30, 90])
def test_a_gauge_s_window_holds_the_constants_of_three_years(data, days):
    pairs = []
    for whole in (real.read(data, name) for name in real.GAUGES):
        truth = constants(whole)
        pairs += [(constants(window), truth) for window in real.windows(whole, days, 24)]
    for name in ("M2", "S2", "N2", "K1", "O1"):
        own = [(fit.sel(constituent=name), true.sel(constituent=name)) for fit, true in pairs]
        assert_holds([(fit.amplitude, fit.amplitude_ci, true.amplitude) for fit, true in own])
        assert np.mean([abs(fit.phase - true.phase) < fit.phase_ci for fit, true in own]) >= 0.85


@pytest.mark.parametrize("named", [["M2", "K1", "M4", "M6"], ["M2", "K1"]])
def test_naming_constituents_or_lowering_min_days_narrows_no_interval(data, named):
    whole = real.read(data, "petit_passage_3")
    month, rows = constants(whole), []
    for window in (*real.windows(whole, 30 / 24, 20), *real.windows(whole, 16, 3), whole):
        free, chosen = (
            constants(window, min_days=1, constituents=names).sel(constituent=named)
            for names in (None, named)
        )
        assert (chosen.semi_major_ci >= 0.99 * free.semi_major_ci).all()
        assert chosen.mean_v_ci >= free.mean_v_ci
        if window.seconds[-1] - window.seconds[0] < 2 * real.DAY:
            m2, truth = chosen.sel(constituent="M2"), month.sel(constituent="M2")
            assert m2.semi_major_ci > 3 * truth.semi_major_ci
            rows.append((m2.semi_major, m2.semi_major_ci, truth.semi_major))
    assert Coverage.of(rows).inside >= 0.9


@pytest.mark.parametrize("days", [30 / 24, 4, 16])
def test_nor_that_of_power(data, days):
    whole, rows = real.read(data, "petit_passage_3"), []
    for window in real.windows(whole, days, 8):
        free, chosen = (
            with_interval(fitted(window, tides=tides), power(whole.values))
            for tides in ({"min_days": 1}, {"min_days": 1, "constituents": ["M2", "K1", "M4"]})
        )
        assert chosen[1] / chosen[0] >= 0.99 * free[1] / free[0]
        rows += [free, chosen]
    assert Coverage.of(rows).inside >= 0.85


def test_a_channel_between_two_real_gauges(data):
    """Its head is a third of the real fall from Neah Bay to Port Townsend: a mixed tide."""
    sea, inlet = (real.read(data, name) for name in real.GAUGES)
    head = np.interp(inlet.seconds, sea.seconds, sea.values.real) - inlet.values.real
    flow = Channel().velocity(inlet.seconds, (head - head.mean()) / 3)
    whole = real.Record(inlet.seconds, flow + 0j, inlet.lat)
    errors = {False: [], True: []}
    for window in real.windows(whole, 15.1, 16):
        for friction, own in errors.items():
            found = fitted(window, tides={"friction": friction}, resource={"year": 2015})
            own.append(found.values["power_density"].item() / power(flow) - 1)
    assert rms(errors[True]) < 0.06 < rms(errors[False]) / 2
