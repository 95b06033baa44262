"""A vessel's profiler against its GPS: the error of its heading and of its scale.

Velocities are east + i north. The true one is a complex *gain* times the measured one. Bottom track
shows that gain directly (Joyce 1989). Without it, the current must not change when the vessel turns
or comes back (Pollard and Read 1989).
"""

from typing import NamedTuple, Self

import numpy as np
import scipy

from tideatlas.science.arrays import Complexes, Floats, Integers, evenly_among, run_starts

_UNDER_WAY = 0.7  # m/s
_FEWEST_PAIRS, _PARTS = 12, 10
_OUTLIER = 5.0  # times the median misfit
_BED_CREEP = 0.3  # of the pairs' own weight, as a penalty on a bed that moves with the flow
_LEAST_DOUBT = {True: 0.001, False: 0.002}  # of the gain, with and without bottom track

_CELL, _STRETCH = 400.0, 30.0  # the metres and seconds over which records are taken together
_MOST_STRETCHES, _MOST_CELLS = 400, 40
_MOST_UNEXPLAINED = 0.5  # as -ln of the correlation between the two sides
_A_MANOEUVRE = 0.3  # m/s; less may be the noise of GPS
_LEAST_MANOEUVRES = 4.0  # (m/s)², in the sum of squares that the current cannot imitate
# The current in one cell, as variances in (m/s)²: that of each stretch alone, of eddies that last
# ten minutes, of the mean, and of waves with these hours that drift out of step in a few days.
_OWN, _EDDIES, _EDDY_SECONDS, _MEAN = 0.1**2, 0.1**2, 600.0, 1.0
_WAVES = {12.42: 1.0, 24.3: 0.3, 6.21: 0.03, 4.14: 0.01}
_WAVE_SECONDS = 4 * 86400.0

_REFIT_PAUSE = 3 * 3600.0
_NOTABLE_CHANGE = 0.015  # of the gain; 0.9°, or 1.5%


class Pairs(NamedTuple):
    """Velocities by the profiler, and what GPS says that they should be, in order of time."""

    seconds: Floats
    measured: Complexes
    true: Complexes
    by_bottom_track: bool

    def of(self, rows: slice) -> "Pairs":
        return Pairs(self.seconds[rows], self.measured[rows], self.true[rows], self.by_bottom_track)


class Gain(NamedTuple):
    """Degrees to add to the heading, and the factor for speeds, with 95% half-widths."""

    angle: float
    angle_ci: float
    scale: float
    scale_ci: float

    @classmethod
    def of(cls, pairs: Pairs) -> Self | None:
        """None if they are too few. The intervals come from the scatter between parts of them."""
        power = np.abs(pairs.measured) ** 2
        if len(power) < _FEWEST_PAIRS or power.sum() < _LEAST_MANOEUVRES:
            return None
        products, total = pairs.measured.conj() * pairs.true, power.sum()
        gain, starts = (
            products.sum() / total,
            run_starts(np.cumsum(power) * _PARTS // (1.001 * total)),
        )
        if len(starts) < 3 or not abs(gain):
            return None
        pulls = np.add.reduceat(products - gain * power, starts) / (gain * total)
        spread = scipy.special.stdtrit(len(starts) - 1, 0.975) * np.sqrt(
            len(starts) / (len(starts) - 1)
        )
        scale, between = abs(gain), 0.0
        if not pairs.by_bottom_track:
            # Eddies are in one side or the other, as the vessel holds its course or its heading.
            other = np.sum(np.abs(pairs.true) ** 2) / abs(products.sum())
            scale, between = np.sqrt(scale * other), np.log(other / scale) / 2
            if between > _MOST_UNEXPLAINED:
                return None
        least = _LEAST_DOUBT[pairs.by_bottom_track]
        # In a short survey the same eddies, or a sheared current, may turn the gain too.
        hours = np.ptp(pairs.seconds) / 3600
        turned = between / np.sqrt(1 + hours)
        across = np.linalg.norm(pulls.imag)
        if not pairs.by_bottom_track:  # a day's manoeuvres may all have erred along the course
            across = max(across, np.linalg.norm(pulls) / np.sqrt(2 + hours / 12))
        angle_ci = np.linalg.norm([spread * across, least, turned])
        scale_ci = np.linalg.norm([spread * np.linalg.norm(pulls.real), least, between])
        found = -np.angle(gain, deg=True), np.degrees(angle_ci), scale, scale * scale_ci
        return cls(*map(float, found))

    def differs_from(self, other: "Gain") -> bool:
        """Whether the two plainly differ, as before and after a refit."""
        turn = np.radians((self.angle - other.angle + 180) % 360 - 180)
        doubts = np.radians(self.angle_ci + other.angle_ci), self.scale_ci + other.scale_ci
        changes = abs(turn), abs(self.scale - other.scale)
        return any(c > max(_NOTABLE_CHANGE, 2 * d) for c, d in zip(changes, doubts, strict=True))


def bottom_track_pairs(
    seconds: Floats, by_bottom: Complexes, by_gps: Complexes, water: Complexes
) -> Pairs:
    """Those under way, without lost locks, and without what a moving bed adds."""
    rows = (np.abs(by_bottom) > _UNDER_WAY) & (np.abs(by_gps) > _UNDER_WAY)
    seconds, measured, true = seconds[rows], by_bottom[rows].astype(complex), by_gps[rows]
    if len(seconds) >= _FEWEST_PAIRS:
        # Speeds alone are judged, since a refit changes the angle.
        ratios = np.log(np.abs(true / measured))
        misfit = np.abs(ratios - np.median(ratios))
        rows_kept = misfit <= max(_OUTLIER * np.median(misfit), 0.05)
        flow = np.nan_to_num(water[rows][rows_kept])
        seconds, measured, true = seconds[rows_kept], measured[rows_kept], true[rows_kept]
        true = true - _creep(measured, true, flow)
    return Pairs(seconds, measured, true, True)


def _creep(measured: Complexes, true: Complexes, water: Complexes) -> Complexes:
    """The bed's own velocity, as a share of the water's."""
    if not abs(gain := np.vdot(measured, true) / np.vdot(measured, measured)):
        return 0 * true
    water = water * gain / abs(gain)
    apart = water - measured * np.vdot(measured, water) / np.vdot(measured, measured)
    weight = np.vdot(apart, apart).real + _BED_CREEP**2 * len(water) * 0.01
    return water * max(np.vdot(apart, true).real / weight, 0)


def water_track_pairs(
    seconds: Floats, position: Complexes, past_the_hull: Complexes, by_gps: Complexes
) -> Pairs:
    """Changes of the vessel's velocity that no current in one place could imitate.

    `position` is in metres, and `past_the_hull` is the water's velocity as measured.
    """
    known = np.isfinite(position + past_the_hull + by_gps)
    seconds, position = seconds[known], position[known]
    sides = np.column_stack([-past_the_hull[known], by_gps[known]])
    if not len(seconds):
        return Pairs(seconds, sides[:, 0], sides[:, 1], False)
    cell = np.unique(position.real // _CELL + 1j * (position.imag // _CELL), return_inverse=True)[1]
    starts = np.union1d(run_starts(cell), run_starts(seconds // _STRETCH))
    lengths = np.diff(np.r_[starts, len(seconds)])
    seconds, cell = np.add.reduceat(seconds, starts) / lengths, cell[starts]
    sides = np.add.reduceat(sides, starts) / lengths[:, None]
    chosen = [_of_cell(cell, number) for number in np.argsort(-np.bincount(cell))[:_MOST_CELLS]]
    for rows in chosen:
        sides[rows] = _surprises(seconds[rows], sides[rows])
    rows = np.sort(np.concatenate(chosen))
    return Pairs(seconds[rows], sides[rows, 0], sides[rows, 1], False)


def _of_cell(cell: Integers, number: int) -> Integers:
    rows = np.flatnonzero(cell == number)
    return rows[evenly_among(len(rows), _MOST_STRETCHES)]


def _surprises(seconds: Floats, values: Complexes) -> Complexes:
    """What a current's own past would not predict of each row, at the size of one row's noise."""
    apart = np.abs(seconds[:, None] - seconds).astype(np.float32)
    waves = sum(size * np.cos(apart * (2 * np.pi / 3600 / h)) for h, size in _WAVES.items())
    covariance = _MEAN + waves * np.exp(-apart / _WAVE_SECONDS)
    covariance = covariance + _EDDIES * np.exp(-apart / _EDDY_SECONDS) + _OWN * np.eye(len(apart))
    factor, _ = scipy.linalg.cho_factor(covariance / _OWN, lower=True)
    return scipy.linalg.solve_triangular(factor, values, lower=True)


def leak_of(pairs: Pairs) -> complex:
    """The share of the vessel's velocity that shows in the current; 0 unless that is plain.

    `pairs` are by water track.
    """
    rows = np.abs(pairs.true) > _A_MANOEUVRE
    ship, water = pairs.true[rows], (pairs.true - pairs.measured)[rows]
    # Twice the ship's is added, so that the gain is never near 0.
    if not (gain := Gain.of(Pairs(pairs.seconds[rows], ship, 2 * ship + water, True))):
        return 0
    leak = gain.scale * np.exp(-1j * np.radians(gain.angle)) - 2
    plain = abs(leak) > np.hypot(gain.scale * np.radians(gain.angle_ci), gain.scale_ci)
    return complex(leak) if plain else 0


def steady_spells(pairs: Pairs) -> list[tuple[float, Gain | None]]:
    """When each spell between refits begins, and its gain. A refit needs a pause."""
    power, products = np.abs(pairs.measured) ** 2, pairs.measured.conj() * pairs.true
    if len(cuts := 1 + np.flatnonzero(np.diff(pairs.seconds) > _REFIT_PAUSE)):
        weight, total = np.cumsum(power), np.cumsum(products)
        sides = total[cuts - 1], total[-1] - total[cuts - 1]
        weights = weight[cuts - 1] + 1e-9, weight[-1] - weight[cuts - 1] + 1e-9
        cut = cuts[np.argmax(sum(abs(s) ** 2 / w for s, w in zip(sides, weights, strict=True)))]
        halves = pairs.of(slice(cut)), pairs.of(slice(cut, None))
        before, after = map(Gain.of, halves)
        if before and after and before.differs_from(after):
            later = steady_spells(halves[1])
            pause = float(pairs.seconds[cut - 1 : cut + 1].mean())
            return [*steady_spells(halves[0]), (pause, later[0][1]), *later[1:]]
    return [(-np.inf, Gain.of(pairs))]
