"""The slow flow from sparse visits. The data are simulated, except those of s08010."""

import numpy as np
import pandas as pd
import pytest
import utide
import xarray as xr

from support.cases import DAY, START, ferry_case, half_days, smoothed
from support.references import utide_solve
from tideatlas.analysis.grid_residual import residual_steps
from tideatlas.analysis.mooring_residual import mooring_residual
from tideatlas.analysis.ratios import Ratios
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import FitSettings, ResidualSettings
from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.science.residual.binning import Binned, time_steps
from tideatlas.science.residual.exchange import Section, exchange, section_area
from tideatlas.science.residual.low_pass import low_pass
from tideatlas.science.residual.smoother import smooth_field
from tideatlas.science.tides.fit import fit_tides
from tideatlas.site.model import Grid, Residual, Tides


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


def score(seeds, days=365, **case):
    errors, inside = [], []
    for seed in range(seeds):
        seconds, flow, truth = ferry_case(days, np.random.default_rng(seed), **case)
        slow, _ = smoothed(seconds, flow, half_days(days))
        errors.append(slow.velocity[..., 0] - truth[:, None, None, None])
        inside.append(np.abs(errors[-1]) < slow.ci[..., 0])
    assert np.isfinite(errors).all()
    return rms(errors), np.mean(inside)


def test_one_series_of_ferry_crossings_gives_its_residual():
    error, coverage = score(6)
    assert error < 0.035
    assert 0.90 < coverage < 0.98


@pytest.mark.parametrize("days", [90, 180, 270])
def test_part_of_a_year_does_not_take_its_season_for_a_tide(days):
    error, coverage = score(6, days)
    assert error < 0.045
    assert 0.90 < coverage < 0.98


def test_neighbours_lend_strength_but_not_for_errors_that_they_share():
    error, coverage = score(2, levels=10, columns=12, shared_turbulence=True)
    assert error < 0.023
    assert 0.90 < coverage < 0.98


@pytest.mark.parametrize(("levels", "brief"), [(3, 1), (10, 3), (10, 7)])
def test_levels_seen_for_a_few_weeks_do_not_lead_their_neighbours_astray(levels, brief):
    """Each level's mean is of its own visits, so theirs holds those weeks' slow flow."""
    days, held = np.arange(3000) / 2, []
    for random in map(np.random.default_rng, range(6)):
        waves = np.sin(2 * np.pi * (days[:, None] / [23, 365] + random.random(2)))
        truth = np.outer(waves @ [0.3, 0.15], 1 + 0.02 * np.arange(levels))
        weight, seen = np.full(truth.shape, 4, "f4"), truth + random.normal(0, 0.01, truth.shape)
        weight[:-36, -brief:] = 0
        mean = np.average(seen, axis=0, weights=weight)[:, None, None, None]
        anomaly = (seen[..., None, None, None] - mean) * (weight > 0)[..., None, None, None]
        binned = Binned(anomaly.astype("f4"), weight[..., None, None], mean, 0 * mean)
        velocity, ci = (each[-36:, :, 0, 0, 0] for each in smooth_field(binned, 0.5, 3))
        held.append(np.abs(velocity - truth[-36:]) < ci)
    assert np.mean(np.array(held)[..., :-brief]) > 0.9
    assert np.mean(np.array(held)[..., -brief:]) > 0.85


def test_a_long_gap_is_nan_and_its_edges_are_less_sure():
    seconds, flow, _ = ferry_case(200, np.random.default_rng(0))
    kept = np.abs(seconds - START - 100 * DAY) > 15 * DAY
    slow, _ = smoothed(seconds[kept], flow[kept], half_days(200))
    value, ci = (each[:, 0, 0, 0, 0] for each in slow)
    assert np.isnan(value[2 * 91 : 2 * 109]).all()
    assert np.isnan(ci[2 * 91 : 2 * 109]).all()
    assert ci[2 * 89] > 1.5 * np.median(ci[: 2 * 80])


def test_a_layer_s_own_flow_is_not_pooled_away():
    seconds, flow, truth = ferry_case(120, np.random.default_rng(1), levels=12, columns=3)
    steps = half_days(120)

    def pulse(at):
        return 0.2 * np.sin(2 * np.pi * (at - START) / (20 * DAY))

    flow[:, 3] += pulse(seconds)[:, None]
    slow = smoothed(seconds, flow, steps)[0].velocity[:, :, 0, 1, 0]
    share = [
        np.polyfit(pulse(steps.centres), slow[:, level] - slow[:, 10], 1)[0] for level in (3, 5)
    ]
    np.testing.assert_allclose(share, [1, 0], atol=0.2)
    assert rms(slow[:, 10] - truth) < 0.04


def test_s08010_thinned_to_ferry_hours(data):
    """The truth is UTide's residual of the whole record, filtered where that is continuous."""
    time, speed, direction = pd.read_csv(data / "tables/s08010_currents.csv").T.values
    time = time.astype("datetime64[ns]")
    flow = speed.astype(float) / 100 * np.exp(1j * np.radians(90 - direction.astype(float)))
    fit = utide_solve(time, flow.real, flow.imag, 37.9162, "auto")
    fast = utide.reconstruct(time, fit, constit=fit.name[fit.aux.frq > 1 / 36], verbose=False)
    full = low_pass(time, (flow.imag - fast.v + fit.vmean)[:, None], 40, 3)

    seconds, random = to_seconds(time), np.random.default_rng(0)
    days = np.arange(seconds[0] // DAY, seconds[-1] // DAY + 1)[:, None] * DAY
    crossings = (days + (14 + 1.25 * np.arange(12)) * 3600).ravel()
    crossings = crossings[random.random(len(crossings)) < 0.5]
    after = np.searchsorted(seconds, crossings).clip(max=len(seconds) - 1)
    kept = np.unique(after[np.abs(seconds[after] - crossings) < 1800])
    steps = time_steps(seconds[0], seconds[-1], 12)
    slow, _ = smoothed(seconds[kept], flow[kept, None, None], steps, lat=37.9162)

    at = from_seconds(steps.centres)
    thesis = low_pass(time[kept], flow.imag[kept, None], 40, np.inf)
    truth, across_gaps = (
        pd.Series(each.value[:, 0], each.time).reindex(at).values for each in (full, thesis)
    )
    ours, ci = (each[:, 0, 0, 0, 1] for each in slow)
    known = np.isfinite(truth + across_gaps + ours)
    errors = [rms((each - truth)[known]) for each in (ours, across_gaps, fit.vmean)]
    coverage = (np.abs(ours - truth) < ci)[known].mean()
    assert known.sum() > 100
    assert errors[0] < errors[1] / 4
    assert errors[0] < errors[2]
    assert coverage > 0.9


def steady(velocity, steps=3):
    field = np.tile(velocity, (steps, 1, 1))
    weight = np.isfinite(field).astype(float)
    return field, Binned(np.zeros(field.shape), weight, velocity, 0 * velocity)


def test_two_layers_give_their_transports():
    section = Section(np.arange(-40.0, 1, 2), np.full(5, -40.0), 0.0, 100.0)
    velocity = np.repeat([0.1, -0.3], [15, 5])[:, None] * np.ones(5)
    flow = exchange(*steady(velocity), section, 0.5)
    np.testing.assert_allclose(flow.inflow, 0.1 * 30 * 500)
    np.testing.assert_allclose(flow.outflow, 0.3 * 10 * 500)
    np.testing.assert_allclose(flow.net_transport, 0, atol=1e-9)
    np.testing.assert_allclose(flow.measured_fraction, 1)
    assert section_area(section) == 40 * 500


def test_what_was_not_measured_is_extrapolated_and_declared():
    edges = np.arange(-40.0, 1, 2)
    velocity = (1 + (edges[1:] - 1) / 40)[:, None] ** (1 / 7) * np.ones(5)
    velocity[:3] = velocity[-4:] = velocity[:, 2] = np.nan
    flow = exchange(*steady(velocity), Section(edges, np.full(5, -40.0), 0.0, 100.0), 0.5)
    np.testing.assert_allclose(flow.net_transport, 7 / 8 * 40 * 500, rtol=0.01)
    np.testing.assert_allclose(flow.measured_fraction, 13 / 20 * 4 / 5)


def test_a_section_that_is_mostly_unmeasured_has_no_transport():
    velocity = np.repeat([np.nan, 0.2], [12, 8])[:, None] * np.ones(5)
    flow = exchange(
        *steady(velocity), Section(np.arange(-40.0, 1, 2), np.full(5, -40.0), 0.0, 100.0), 0.5
    )
    assert np.isnan(flow.net_transport).all()
    np.testing.assert_allclose(flow.measured_fraction, 0.4)


def test_the_transport_s_interval_covers_it():
    inside = []
    for seed in range(3):
        random = np.random.default_rng(seed)
        seconds, flow, truth = ferry_case(365, random, 5, 4, shared_turbulence=True)
        slow, binned = smoothed(seconds, flow, half_days(365))
        anomaly, weight, mean, variance = binned
        eastward = Binned(
            anomaly[:, :, 0, :, 0], weight[:, :, 0], mean[:, 0, :, 0], variance[:, 0, :, 0]
        )
        section = Section(np.arange(-10.0, 1, 2), np.full(4, -10.0), 0.0, 100.0)
        found = exchange(slow.velocity[:, :, 0, :, 0], eastward, section, 0.5)
        inside.append(np.abs(found.net_transport - 4000 * truth) < found.net_transport_ci)
    assert np.mean(inside) == pytest.approx(0.94, abs=0.04)


def test_a_mooring_too_broken_to_filter_is_smoothed():
    seconds, flow, truth = ferry_case(365, np.random.default_rng(0))
    time, u, v = from_seconds(seconds), flow.real[..., 0], flow.imag[..., 0]
    settings = ResidualSettings(Residual(), flood_bearing=270.0)
    group = mooring_residual(time, u, v, fit_tides(time, u, v, 48.1), settings)
    assert group.attrs["method"] == "smoother"
    steps = from_seconds(half_days(365).centres)
    error = group.residual_along[:, 0] + xr.DataArray(truth, {"time": steps})
    assert error.count() > 700
    assert np.sqrt((error**2).mean()) < 0.035
    assert (abs(error) < group.residual_along_ci[:, 0]).mean() > 0.9


def test_a_large_field_gets_a_longer_step():
    period = np.datetime64("2016-01-01", "ns"), np.datetime64("2020-01-01", "ns")
    given = Record(48.1, period), FitSettings(Tides(), Ratios("none", {})), 12
    edges = {"x": (0, 8800, 200), "z": (-120, 0, 2), "lat": 48.1, "lon": -122.7, "x_bearing": 42}
    hours = [residual_steps(Grid(y=(0, n, 1), **edges), *given).step / 3600 for n in (1, 4)]
    assert hours == [12, 36]
