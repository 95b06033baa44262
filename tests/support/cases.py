"""Simulated series with known tides and residuals."""

import numpy as np
from scipy.signal import lfilter, oaconvolve

from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.science.gridding import Axis
from tideatlas.science.residual.binning import Binned, bin_detided
from tideatlas.science.residual.smoother import smooth_field
from tideatlas.science.tides.fit import fit_tides
from tideatlas.simulate import inlet

START = float(to_seconds(np.datetime64("2016-01-01")))
DAY = 86400


def ferry_times(days, random, per_crossing=3):
    """Twelve daytime crossings a day, half of them lost. Returns seconds as (crossing, sample)."""
    departures = (np.arange(days)[:, None] * DAY + (14 + 1.25 * np.arange(12)) * 3600).ravel()
    departures = START + departures + random.exponential(300, len(departures)).round()
    return departures[random.random(len(departures)) < 0.5, None] + 15 * np.arange(per_crossing)


def weather(seconds, series, random, days=4.0, smooth=False):
    """(time, series) noise of unit variance: Ornstein-Uhlenbeck, or with a Gaussian correlation."""
    hours = np.arange(-24 * 30, (seconds.max() - START) / 3600 + 2)
    white = random.normal(size=(len(hours), series))
    if smooth:
        kernel = np.exp(-((np.arange(-300, 300) / (24 * days / 2)) ** 2))
        values = oaconvolve(white, kernel[:, None] / np.linalg.norm(kernel), axes=0)[: len(white)]
    else:
        memory = np.exp(-1 / (24 * days))
        values = lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=0)
    return np.column_stack([np.interp((seconds - START) / 3600, hours, each) for each in values.T])


def admiralty_tide(seconds, m2=1.6):
    """PUG1624's tide along the flood, scaled to this M2."""
    x, z = np.array(inlet.WIDTH / 2), np.array(0.0)
    flow = inlet.Tide(seconds.min(), seconds.max()).velocity(seconds, x, z) / inlet.FLOOD
    return (flow.real - inlet.mean_flow(x, z)) / inlet.strength(x, z) * m2 / (2.982 * inlet.KNOT)


def slow_flow(seconds, series, random, smooth=False):
    """A mean of 0.08, annual 0.06, fortnightly 0.05 and 0.06 m/s of four-day weather."""
    days = (seconds[:, None] - START) / DAY
    cycles = 0.06 * np.cos(2 * np.pi * days / 365.25 + 1) + 0.05 * np.cos(
        2 * np.pi * days / 14.765 + 2
    )
    return 0.08 + cycles + 0.06 * weather(seconds, series, random, smooth=smooth)


def smoothed(seconds, flow, steps, lat=48.1):
    """The smoother's result for (time, z, x) east + i north samples, as the flow runs it."""
    time, columns = from_seconds(seconds), []
    for column in np.moveaxis(flow, 2, 0):
        fit = fit_tides(time, column.real, column.imag, lat)
        velocity = np.stack([column.real, column.imag], axis=-1)
        columns.append(bin_detided(time, velocity, fit.predict(time, fast_only=True), fit, steps))
    anomaly, weight, mean, tide_variance = (np.stack(each) for each in zip(*columns, strict=True))
    binned = Binned(
        anomaly.transpose(1, 2, 0, 3)[:, :, None],
        weight.transpose(1, 2, 0)[:, :, None],
        mean.swapaxes(0, 1)[:, None],
        tide_variance.swapaxes(0, 1)[:, None],
    )
    return smooth_field(binned, steps.step / DAY, max_gap_days=5), binned


def half_days(days):
    return Axis(START - DAY / 4, DAY / 2, 2 * days + 1)


def ferry_case(days, random, levels=1, columns=1, smooth=False, shared_turbulence=False):
    """Eastward flow with one residual in every cell. Returns seconds, samples and truth."""
    crossings, steps = ferry_times(days, random), half_days(days)
    seconds = crossings.ravel()
    slow = slow_flow(np.r_[seconds, steps.centres], 1, random, smooth)[:, 0]
    clean = (admiralty_tide(seconds) + slow[: len(seconds)])[:, None, None]
    eddies = random.normal(
        size=(len(crossings), 1 if shared_turbulence else levels, columns, 2)
    ) @ [1, 0.7j]
    noise = random.normal(0, 0.08, (len(seconds), levels, columns, 2)) @ [1, 1j]
    return (
        seconds,
        clean + 0.07 * np.abs(clean) * eddies.repeat(3, axis=0) + noise,
        slow[len(seconds) :],
    )
