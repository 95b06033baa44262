"""Stations against a reference: in each survey, over several, and whether they lie apart."""

import numpy as np
import scipy

from tideatlas.science.arrays import Complexes, Floats, ratio

_CHANCE = 1.2  # by which the roughness of like stations may differ


def energy_errors(
    gain: Floats, misfit: Floats, freedom: Floats, roughness: Floats
) -> tuple[Floats, Floats]:
    """From the (survey, station, height) fields of peaks: standard errors, and their freedom.

    A station alone has too few occupations to show its scatter, so those of a survey share theirs.
    One whose pings have more than the usual `roughness` takes a larger part.
    """
    usual = np.ma.median(np.ma.masked_invalid(roughness), axis=1, keepdims=True).filled(np.nan)
    part, pooled = np.fmax(ratio(roughness, _CHANCE * usual), 1), freedom.sum(axis=1, keepdims=True)
    scatter = np.sqrt(ratio((misfit / part**2).sum(axis=1, keepdims=True), pooled))
    return gain * part * scatter, pooled


def half_width(error: Floats, freedom: Floats) -> Floats:
    """Of the 95% interval."""
    return scipy.special.stdtrit(np.where(freedom > 0, freedom, np.nan), 0.975) * error


def normalise(energy: Floats, error: Floats, reference: int) -> tuple[Floats, Floats]:
    """(survey, station, height) ratios to the reference, and their standard errors.

    The two errors are independent, so their squares add. The paper's equation 3.12 adds them.
    """
    share, relative = energy / energy[:, [reference]], error / energy
    joint = np.hypot(relative, relative[:, [reference]])
    joint[:, reference] = 0
    return share, share * joint


def running_means(
    share: Floats, error: Floats, freedom: Floats, weight: Floats
) -> dict[str, Floats]:
    """Over the surveys so far, leaving out NaN, and named as in the atlas.

    With the reference's energy as the `weight`, the mean is the ratio of the summed energies.
    """
    known = np.isfinite(share)

    def total(values: Floats) -> Floats:
        return np.cumsum(np.where(known, values, 0), axis=0)

    count, whole = np.cumsum(known, axis=0), total(weight)
    mean = ratio(total(weight * share), whole)
    measured = half_width(ratio(np.sqrt(total((weight * error) ** 2)), whole), total(freedom))
    squares = (
        total((weight * share) ** 2)
        - 2 * mean * total(weight**2 * share)
        + mean**2 * total(weight**2)
    )
    scatter = ratio(count * squares.clip(min=0), (count - 1) * whole**2)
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
