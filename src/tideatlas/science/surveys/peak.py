"""The energy through a station around one peak of the tide (Palodichuk 2012, section 3.3).

Times are hours, speeds m/s, power W/m² and energy J/m².
"""

from enum import IntFlag
from typing import Literal, NamedTuple

import numpy as np

from tideatlas.science.arrays import Floats

Curve = Literal["polynomial", "sinusoid"]

ADVISED_OCCUPATIONS = 5
LEAST_PEAK = 1.0
_FEWEST_OCCUPATIONS = 4  # one more than either curve's parameters
_APART = 0.25
_REACH = 2.0  # from the peak; neither curve holds out to slack water
_LEAST_SPAN = 0.75  # of the window
_OVERHANG = 0.2  # of the window, beyond the first or last occupation
_PERIODS = np.geomspace(6, 26, 300)
_STEPS = 121


class Fault(IntFlag):
    """The method's rules that a station's survey breaks. Atlases store these: never renumber."""

    FEW_OCCUPATIONS = 1
    PEAK_NOT_BRACKETED = 2
    WEAK_PEAK = 4
    NO_FIT = 8


class Peak(NamedTuple):
    """`gain` is the energy's error over the relative scatter of one occupation's speed.

    `misfit` is `freedom` times that scatter's variance, as the residuals give it. `power`
    is the curve at each occupation.
    """

    energy: float = np.nan
    hour: float = np.nan
    speed: float = np.nan
    gain: float = np.nan
    misfit: float = 0.0
    freedom: int = 0
    power: Floats | float = np.nan


def fit_peak(hours: Floats, speed: Floats, curve: Curve, window: float, density: float) -> Peak:
    """From one station's occupations. The best `window` lies mostly among their times."""
    used = np.isfinite(speed)
    first = _fit(hours, speed, used, curve, window, density)
    near = used & (np.abs(hours - first.hour) <= max(_REACH, window))
    if ADVISED_OCCUPATIONS <= near.sum() < used.sum():
        second = _fit(hours, speed, near, curve, window, density)
        return second if second.freedom else first
    return first


def separate_visits(hours: Floats) -> int:
    """Of sorted times. The pieces of one stay tell little more of the curve than one does."""
    count, last = 0, -np.inf
    for hour in hours:
        if hour - last >= _APART:
            count, last = count + 1, hour
    return count


def brackets(hours: Floats, peak: float) -> bool:
    return bool(min((hours < peak).sum(), (hours > peak).sum()) >= 2)


def faults(hours: Floats, peak: Peak) -> Fault:
    """For the occupations that had data. A peak needs two of them on each side."""
    found = Fault.FEW_OCCUPATIONS if separate_visits(hours) < ADVISED_OCCUPATIONS else Fault(0)
    if not peak.freedom:
        return found | Fault.NO_FIT
    if not brackets(hours, peak.hour):
        found |= Fault.PEAK_NOT_BRACKETED
    return found | Fault.WEAK_PEAK if peak.speed < LEAST_PEAK else found


def _fit(
    hours: Floats, speed: Floats, used: np.ndarray, curve: Curve, window: float, density: float
) -> Peak:
    if (
        separate_visits(hours[used]) < _FEWEST_OCCUPATIONS
        or np.ptp(hours[used]) < _LEAST_SPAN * window
    ):
        return Peak()
    origin = hours[used].mean()
    time, model = hours[used] - origin, _Parabola if curve == "polynomial" else _Sine
    fitted = model(time, speed[used], density)
    overhang = _OVERHANG * window
    starts = np.linspace(time.min() - overhang, time.max() + overhang - window, _STEPS)
    steps = starts[:, None] + window * (np.arange(_STEPS) + 0.5) / _STEPS
    energies = 3600 * window * fitted.power(steps).mean(axis=1)
    best, fine = energies.argmax(), np.linspace(time.min(), time.max(), 4 * _STEPS)
    if not energies[best] > 0:
        return Peak()

    # Turbulence scales with the speed, so each occupation's error is in proportion to its value.
    solve = np.linalg.pinv(fitted.slopes(time))
    weights = 3600 * window * fitted.power_slopes(steps[best]).mean(axis=0) @ solve
    left = (np.eye(len(time)) - fitted.slopes(time) @ solve) * fitted.scale
    freedom = len(time) - 3
    return Peak(
        float(energies[best]),
        origin + fine[fitted.power(fine).argmax()],
        float(np.cbrt(2 * fitted.power(fine).max() / density)),
        float(np.linalg.norm(weights * fitted.scale)),
        float(freedom * (fitted.residual**2).sum() / (left**2).sum()),
        freedom,
        np.where(used, fitted.power(hours - origin), np.nan),
    )


class _Parabola:
    """Through the power. `scale` is each datum's change with the relative change of its speed."""

    def __init__(self, time: Floats, speed: Floats, density: float) -> None:
        power = density / 2 * speed**3
        self._terms = np.linalg.lstsq(self.slopes(time), power)[0]
        self.residual = power - self.power(time)
        self.scale = 3 * np.maximum(self.power(time), power / 2)

    def slopes(self, time: Floats) -> Floats:
        return np.stack([np.ones_like(time), time, time * time], axis=-1)

    power_slopes = slopes

    def power(self, time: Floats) -> Floats:
        return self._terms[0] + time * (self._terms[1] + time * self._terms[2])


class _Sine:
    """Through the speed, with the period that fits best. It is otherwise as `_Parabola`."""

    def __init__(self, time: Floats, speed: Floats, density: float) -> None:
        angles = 2 * np.pi * time / _PERIODS[:, None]
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        terms = np.linalg.pinv(waves) @ speed
        residuals = speed - (waves @ terms[..., None])[..., 0]
        best = (residuals**2).sum(axis=1).argmin()
        self._rate, self._phasor = 2 * np.pi / _PERIODS[best], complex(*terms[best])
        self._density, self.residual = density, residuals[best]
        self.scale = np.maximum(speed - self.residual, speed / 2)

    def _wave(self, time: Floats) -> np.ndarray:
        return self._phasor * np.exp(-1j * self._rate * time)

    def slopes(self, time: Floats) -> Floats:
        angle = self._rate * time
        return np.stack([np.cos(angle), np.sin(angle), time * self._wave(time).imag], axis=-1)

    def power_slopes(self, time: Floats) -> Floats:
        return 1.5 * self._density * self._wave(time).real[..., None] ** 2 * self.slopes(time)

    def power(self, time: Floats) -> Floats:
        return self._density / 2 * self._wave(time).real ** 3
