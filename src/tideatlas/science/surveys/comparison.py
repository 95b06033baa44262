"""Stations against a reference: in each survey, over several, and whether they lie apart."""

import numpy as np
from scipy.special import stdtrit

from tideatlas.science.arrays import Complexes, Floats, ratio


def energy_errors(gain: Floats, misfit: Floats, freedom: Floats) -> tuple[Floats, Floats]:
    """From the (survey, station, height) fields of peaks: standard errors, and their freedom.

    A station alone has too few occupations to show its scatter, so those of a survey share theirs.
    """
    pooled = freedom.sum(axis=1, keepdims=True)
    return gain * np.sqrt(ratio(misfit.sum(axis=1, keepdims=True), pooled)), pooled


def half_width(error: Floats, freedom: Floats) -> Floats:
    """Of the 95% interval."""
    return stdtrit(np.where(freedom > 0, freedom, np.nan), 0.975) * error


def normalise(energy: Floats, error: Floats, reference: int) -> tuple[Floats, Floats]:
    """(survey, station, height) ratios to the reference, and their standard errors.

    The two errors are independent, so their squares add. The paper's equation 3.12 adds them.
    """
    share, relative = energy / energy[:, [reference]], error / energy
    joint = np.hypot(relative, relative[:, [reference]])
    joint[:, reference] = 0
    return share, share * joint


def running_means(share: Floats, error: Floats, freedom: Floats) -> dict[str, Floats]:
    """Over the surveys so far, leaving out NaN, and named as in the atlas."""
    known = np.isfinite(share)

    def total(values: Floats) -> Floats:
        return np.cumsum(np.where(known, values, 0), axis=0)

    count = np.cumsum(known, axis=0)
    mean, variance = ratio(total(share), count), total(error**2)
    measured = half_width(ratio(np.sqrt(variance), count), total(freedom))
    scatter = ratio((total(share**2) - count * mean**2).clip(min=0), count * (count - 1))
    return {
        "surveys": count,
        "energy_ratio": mean,
        "energy_ratio_ci": measured,
        "long_term_error": np.maximum(half_width(np.sqrt(scatter), count - 1), measured),
    }


def ranks(share: Floats) -> Floats:
    """Of (station, height) ratios, from 1 for the greatest; 0 for NaN."""
    return np.where(np.isnan(share), 0, 1 + (share[:, None] < share[None]).sum(axis=1))


def beam_spread(distance: Floats, beam_angle: Floats) -> Floats:
    """Metres between opposite beams, at a vertical distance from the head."""
    return 2 * distance * np.tan(np.radians(beam_angle))


def position_error(track: Floats, gps: float, spread: Floats) -> Floats:
    return np.sqrt(track**2 + gps**2 + spread**2)


def clearance(position: Complexes, error: Floats) -> Floats:
    """As (station, station, height): metres between the circles of (station, height) errors.

    Two stations are independent where it is positive.
    """
    return np.abs(position[:, None] - position)[..., None] - error[:, None] - error
