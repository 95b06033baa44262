"""A vessel's samples as one tide in time, times a gain at each place on the flood and on the ebb.

Currents push a vessel off its line, so where it is depends on the tide. The two are told apart by
fitting them together: signed speed = gain(place, stream) × (tide + the crossing's own departure).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers, ratio
from tideatlas.science.resource.statistics import principal_axis

M2_RATE = 2 * np.pi / 44_714.16  # radians a second
_PAUSE, _LONGEST_CROSSING, _HALF_STEP = 300.0, 2400.0, 600.0  # s
_SMALLEST_BIN, _MOST_BINS, _FEWEST_VISITS = 50.0, 330, 3
_ROUNDS = 4
# Standard deviations before any data: of a lag in radians, of a gain, and of a warp of the
# waveform.
_LAG, _GAIN, _WARP = 0.3, 3.0, 0.05
_BEND = 0.04
_WORST_ERROR, _MOST_MEMORY = 0.25, 0.8

# From times and signed speeds, to the tide that they show at any times.
TideFitter = Callable[[Floats, Floats], Callable[[Floats], Floats]]


class Gains(NamedTuple):
    """For each bin and stream, of the signed `speed` that the crossings at these `seconds` had.

    `position` is x + i y in metres, and `direction` a unit east + i north. `lag` is in radians of
    M2. `covariance` is that of the gains' logarithms. `bin` numbers each place in `bins_of`.
    """

    position: Complexes
    forward: Booleans
    gain: Floats
    direction: Complexes
    lag: Floats
    covariance: Floats
    bin: Integers
    bin_size: float
    seconds: Floats
    speed: Floats


def bins_of(position: Complexes, size: float) -> Integers:
    """A number for each square."""
    column, row = (
        np.floor(part / size).astype(np.int64) for part in (position.real, position.imag)
    )
    return column * 2**24 + row


def sums_by(label: Integers, values: np.ndarray, count: int) -> np.ndarray:
    if values.dtype.kind == "c":
        return sums_by(label, values.real, count) + 1j * sums_by(label, values.imag, count)
    return np.bincount(label, values, count)


def fit_gains(
    seconds: Floats, position: Complexes, flow: Complexes, fit_tide: TideFitter
) -> Gains | None:
    """From samples in order of time. None if no place was visited often enough."""
    size = _bin_size(position)
    visits = _Visits.of(seconds, position, flow, size)
    crossings = int(visits.crossing.max()) + 1
    counts = np.bincount(visits.crossing)
    when = sums_by(visits.crossing, visits.seconds, crossings) / counts
    along = (visits.flow / principal_axis(visits.flow[:, None])[0]).real
    speed, whole = sums_by(visits.crossing, along, crossings) / counts, counts > counts.mean() / 4
    departure, found = np.zeros(crossings), None
    for _ in range(_ROUNDS):
        tide = fit_tide(when[whole], speed[whole])
        usual = tide(when)
        if not np.isfinite(usual).all():
            return None
        departure = speed - usual if found else departure
        before, now, after = (tide(visits.seconds + n * _HALF_STEP) for n in (-1, 0, 1))
        quadrature = (before - after) / (2 * _HALF_STEP * M2_RATE)
        if not (found := _Round.of(visits, now, quadrature, departure)):
            return None
        speed = usual + _warps(usual, found.scale) @ found.warp + found.departure
    assert found
    return found.gains(size, when[whole], speed[whole])


def _bin_size(position: Complexes) -> float:
    """The finest whose bins, but for the few that hold the last 1% of the samples, are few."""
    size, some = _SMALLEST_BIN, position[:: len(position) // 50_000 + 1]
    while True:
        counts = np.sort(np.unique(bins_of(some, size), return_counts=True)[1])
        if counts[:-_MOST_BINS].sum() <= 0.01 * len(some):
            return size
        size *= 1.25


class _Visits(NamedTuple):
    """The mean of each run of samples in one bin and one crossing."""

    seconds: Floats
    position: Complexes
    flow: Complexes
    crossing: Integers
    bin: Integers

    @classmethod
    def of(cls, seconds: Floats, position: Complexes, flow: Complexes, size: float) -> "_Visits":
        begins = np.diff(seconds, prepend=-np.inf) > _PAUSE
        run = np.cumsum(begins) - 1
        start, end = seconds[begins][run], seconds[np.r_[begins[1:], True]][run]
        # A longer run is cut into equal parts.
        part = (
            (seconds - start) * np.ceil((end - start + 1) / _LONGEST_CROSSING) // (end - start + 1)
        )
        begins |= np.diff(part, prepend=0) != 0
        square = bins_of(position, size)
        first = begins | (np.diff(square, prepend=square[0]) != 0)
        visit = np.cumsum(first) - 1
        counts = np.bincount(visit)
        means = (sums_by(visit, each, len(counts)) / counts for each in (seconds, position, flow))
        return cls(
            next(means), next(means), next(means), (np.cumsum(begins) - 1)[first], square[first]
        )


def _warps(speed: Floats, scale: float) -> Floats:
    """Changes of the waveform that a bent track could mistake for a change with place."""
    x = speed / scale
    ebb, flood = np.minimum(x, 0), np.maximum(x, 0)
    return scale * np.column_stack([1 + 0 * x, ebb**2, flood**2, ebb**3 / 2, flood**3 / 2])


class _Round(NamedTuple):
    """One of Gauss and Newton's steps, with each crossing's departure as a random effect."""

    keys: Integers
    position: Complexes
    direction: Complexes
    gain: Floats
    turn: Floats
    covariance: Floats
    warp: Floats
    departure: Floats
    scale: float

    @classmethod
    def of(
        cls, visits: _Visits, tide: Floats, quadrature: Floats, departure: Floats
    ) -> "_Round | None":
        speed = tide + departure[visits.crossing]
        keys, counts = np.unique(key := 2 * visits.bin + (speed > 0), return_counts=True)
        often = np.argsort(-counts, kind="stable")[: 2 * _MOST_BINS]
        if not len(keys := np.sort(keys[often[counts[often] >= _FEWEST_VISITS]])):
            return None
        kept = np.isin(key, keys)
        place, visits = (
            np.searchsorted(keys, key[kept]),
            _Visits._make(each[kept] for each in visits),
        )
        speed, tide, quadrature = speed[kept], tide[kept], quadrature[kept]

        def total(values: np.ndarray) -> np.ndarray:
            return sums_by(place, values, len(keys))

        weight, scale = total(speed**2) + 1e-12, float(np.sqrt(2 * np.mean(tide**2))) + 1e-6
        direction = np.exp(1j * np.angle(total(visits.flow * np.abs(speed))))
        signed = (visits.flow * direction[place].conj()).real * np.sign(speed)
        gain, turn = total(signed * speed) / weight, np.zeros(len(keys))
        for _ in range(3):
            left = signed - gain[place] * speed
            noise = np.mean((left - turn[place] * quadrature) ** 2) + 1e-8
            turn = total(left * quadrature) / (total(quadrature**2) + noise / _LAG**2)
            gain = total((signed - turn[place] * quadrature) * speed) / weight
        signed -= turn[place] * quadrature

        # About the present answer, it is linear in the gains, the warps and the departures.
        slope, crossings, rows = gain[place], len(departure), np.arange(len(place))
        target, warps = signed + slope * (speed - tide), _warps(tide, scale)
        design = scipy.sparse.hstack(
            [
                scipy.sparse.csr_array((speed, (rows, place))),
                scipy.sparse.csr_array(slope[:, None] * warps),
            ],
            format="csr",
        )
        by_crossing = scipy.sparse.csr_array(
            (slope, (visits.crossing, rows)), (crossings, len(rows))
        )
        seen = sums_by(visits.crossing, slope**2, crossings)
        own = ratio(by_crossing @ (signed - slope * tide), seen)
        left = signed - slope * (tide + own[visits.crossing])
        freedom = max(1 - (np.count_nonzero(seen) + 2 * len(keys)) / len(rows), 0.1)
        noise = _noise(left, speed) / freedom + 1e-8
        spread = max(float(np.nanmean(own**2)), 1e-6)
        shrunk = scipy.sparse.diags_array(1 / (seen + noise / spread))
        shared = by_crossing @ design
        prior = np.r_[np.full(len(keys), _GAIN), np.full(warps.shape[1], _WARP)] ** -2.0
        normal = (design.T @ design - shared.T @ shrunk @ shared).toarray() / noise + np.diag(prior)
        covariance = scipy.linalg.inv(normal)
        pull = design.T @ target - shared.T @ (shrunk @ (by_crossing @ target))
        solved = covariance @ pull / noise
        departure = np.nan_to_num(ratio(by_crossing @ (target - design @ solved), seen))

        # A long-term speed is a gain times the waveform's, so a warp moves it too.
        gain, warp = np.split(solved, [len(keys)])
        sides = [speed * side > 0 for side in (-1, 1)]
        by_side = np.array([ratio(speed[s] ** 2 @ warps[s], np.sum(speed[s] ** 3)) for s in sides])
        gradient = np.hstack([np.diag(1 / gain.clip(min=1e-3)), np.nan_to_num(by_side)[keys % 2]])
        position = total(visits.position * speed**2) / weight
        seen_at = np.log(total(np.abs(speed) ** 3) / weight / scale + 1e-3)
        errors = gradient @ covariance @ gradient.T + _unlike_fast_flow(seen_at, keys % 2)
        return cls(keys, position, direction, gain, turn, errors, warp, departure, scale)

    def gains(self, size: float, seconds: Floats, speed: Floats) -> Gains | None:
        if not (sure := (np.diag(self.covariance) < _WORST_ERROR**2) & (self.gain > 1e-3)).any():
            return None
        gain, turn, keys = self.gain[sure], self.turn[sure], self.keys[sure]
        lag, covariance = np.arctan2(turn, gain), self.covariance[np.ix_(sure, sure)]
        found = self.position[sure], keys % 2 == 1, np.hypot(gain, turn), self.direction[sure]
        return Gains(*found, lag, covariance, keys // 2, size, seconds, speed)


def _unlike_fast_flow(seen_at: Floats, stream: Integers) -> Floats:
    """The covariance of gains that stand for fast flow, but were `seen_at` these logarithms of
    speed.

    A flow's pattern changes a little with its strength, and more so near slack water.
    """
    bends = np.column_stack([seen_at, seen_at**2 / 2]) * _BEND
    return bends @ bends.T * (stream[:, None] == stream) + np.diag((_BEND / 3 * seen_at) ** 2)


def _noise(residuals: Floats, speed: Floats) -> float:
    """Their variance where it counts, which is in fast flow; and more, if an eddy spans visits."""
    memory = np.clip(
        residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-30), 0, _MOST_MEMORY
    )
    return float(np.average(residuals**2, weights=speed**2 + 1e-12) * (1 + memory) / (1 - memory))
