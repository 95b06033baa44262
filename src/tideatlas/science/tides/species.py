"""The tide of a survey too short to separate constituents: one wave for each *species*.

Thirteen hours give the mean, the semidiurnal tide and its overtides, and twenty-five the diurnal
tide too. Each wave bears the name of its species' chief constituent, though it is the sum of them
all on that day. Its interval is about the constituent itself, so it takes in the others' sizes.
"""

from dataclasses import replace

import numpy as np

from tideatlas.science.arrays import (
    Booleans,
    Complexes,
    Floats,
    Integers,
    components,
    ratio,
    run_starts,
)
from tideatlas.science.runs import run_sums
from tideatlas.science.tides import constituents
from tideatlas.science.tides.basis import design_matrix
from tideatlas.science.tides.fit import VISIT_SECONDS
from tideatlas.science.tides.friction import DIURNAL, SEMIDIURNAL
from tideatlas.science.tides.normal_equations import columns_of, condition_number, masked_grams
from tideatlas.science.tides.result import FitStatus, Resolution, TidalFit
from tideatlas.science.tides.selection import separable

# In the order that they are taken, with the hours that a series must span for each. A cell is
# passed only now and then, so it spans a little less than its survey's 13 or 25 hours.
SPECIES = {"M2": 11.0, "K1": 23.0, "M4": 11.0, "M6": 11.0, "MK3": 23.0}
_NAMES = tuple(SPECIES)
_LEAST_NOVELTY = np.array([0.3, 0.15, 0.2, 0.2, 0.2])
_FEWEST_VISITS, _SAMPLES_PER_UNKNOWN = 8, 1.5
_LONGEST_PAUSE = 2 * 86400.0  # within one spell of samples
# The lines that hide in each wave, with their usual sizes beside it.
_HIDDEN = {
    "M2": {name: SEMIDIURNAL[name] for name in ("S2", "N2", "K2")},
    "K1": {name: DIURNAL[name] for name in ("O1", "P1", "Q1")},
    "M4": {"MS4": 0.8, "MN4": 0.4},
    "M6": {"2MS6": 1.0, "2MN6": 0.55},
    "MK3": {"MO3": 0.8, "SK3": 0.4},
}
_UNSEEN = {"K1": 0.25, "M4": 0.08, "M6": 0.04, "MK3": 0.03}  # usual sizes beside M2
_LEAST_SHARE = 0.25  # of those sizes
_AGE_OF_THE_TIDE = 1.5 * 86400
_WEAKEST_DAY = 0.35  # a species' size on it, beside its chief constituent's


def fit_species(seconds: Floats, flow: Complexes, wanted: Booleans, lat: float) -> TidalFit | None:
    """Of the `wanted` among (time, series) samples in order of time; None if none allows it.

    Only the fullest spell of samples is fitted, since the waves change from week to week.
    """
    valid = np.isfinite(flow) & wanted
    if not valid.any():
        return None
    spell = _fullest_spell(seconds, np.flatnonzero(valid.any(axis=1)))
    seconds, valid = seconds[spell], valid[spell]
    count = valid.sum(axis=0)
    visits = np.count_nonzero(run_sums(valid, run_starts(seconds // VISIT_SECONDS)), axis=0)
    hours = (seconds[-1 - valid[::-1].argmax(axis=0)] - seconds[valid.argmax(axis=0)]) / 3600
    series = np.flatnonzero((hours >= SPECIES["M2"]) & (visits >= _FEWEST_VISITS))
    if not len(series):
        return None

    basis, valid = design_matrix(seconds, _NAMES, lat), valid[:, series]
    gram = masked_grams(basis, valid) + np.zeros((len(series), 1, 1))
    spanned = hours[series, None] >= list(SPECIES.values())
    room = (count[series] / _SAMPLES_PER_UNKNOWN - 1).astype(int) // 2
    taken, _ = separable(gram, spanned, _LEAST_NOVELTY, room)
    used = columns_of(taken, mean=True)
    both = used[:, :, None] & used[:, None, :]
    inverse = np.linalg.inv(np.where(both, gram, np.eye(used.shape[1]))) * both
    velocity = components(np.where(valid, flow[spell][:, series], 0).astype(complex))
    coefficients = inverse @ np.einsum("tc,tsk->sck", basis, velocity)

    left = (velocity - np.einsum("tc,sck->tsk", basis, coefficients)) * valid[..., None]
    about_mean = (velocity - velocity.sum(axis=0) / count[series, None]) * valid[..., None]
    freedom = (count[series] - used.sum(axis=1)).clip(min=1)
    noise = (left**2).sum(axis=0) * (count[series] / visits[series] / freedom)[:, None]
    draws = [
        _noise_draws(inverse, noise),
        _hidden_draws(seconds, basis, valid, inverse, coefficients, taken, lat),
    ]
    inflation = np.einsum("sii->si", inverse) * np.einsum("sii->si", gram)
    unexplained = ratio((left**2).sum(axis=(0, 2)), (about_mean**2).sum(axis=(0, 2)))
    sound = taken[:, 0] & np.isfinite(unexplained)
    status = np.full(len(wanted), FitStatus.TOO_SHORT)
    fit = TidalFit.blank(_NAMES, lat, status, count).filled(
        series,
        sound,
        coefficients=np.where(used[..., None], coefficients, np.nan),
        replicates=np.concatenate(draws, axis=1),
        resolution=np.where(taken, Resolution.SPECIES, Resolution.UNRESOLVED),
        variance_inflation=np.where(taken, (inflation[:, 1::2] + inflation[:, 2::2]) / 2, np.nan),
        condition_number=condition_number(gram, used),
        variance_explained=1 - unexplained,
    )
    status[series[sound]] = FitStatus.SPECIES
    return replace(fit, status=status) if sound.any() else None


def _fullest_spell(seconds: Floats, rows: Integers) -> slice:
    spells = np.split(rows, 1 + np.flatnonzero(np.diff(seconds[rows]) > _LONGEST_PAUSE))
    fullest = max(spells, key=lambda spell: len(run_starts(seconds[spell] // VISIT_SECONDS)))
    return slice(fullest[0], fullest[-1] + 1)


def _noise_draws(inverse: Floats, variance: Floats) -> Floats:
    """As (series, draw, column, 2), from the (series, 2) variance of the samples' noise."""
    sizes, directions = np.linalg.eigh(inverse)
    root = (directions * np.sqrt(sizes.clip(min=0))[:, None]).swapaxes(1, 2)
    by_component = [root[..., None] * (np.sqrt(variance) * own)[:, None, None] for own in np.eye(2)]
    return np.concatenate(by_component, axis=1)


def _hidden_draws(
    seconds: Floats,
    basis: Floats,
    valid: Booleans,
    inverse: Floats,
    coefficients: Floats,
    taken: Booleans,
    lat: float,
) -> Floats:
    """As `_noise_draws`: what each line that was not fitted adds, at two phases.

    It has the ellipse of its species' wave; or that of M2, if its species was not fitted.
    """
    waves = coefficients[:, 1::2] + 1j * coefficients[:, 2::2]
    waves = waves / _sizes_on_the_day(seconds, lat)[:, None]
    ellipses = {}
    for number, name in enumerate(_NAMES):
        guess = _UNSEEN.get(name, 0) * waves[:, 0]
        own = np.where(taken[:, number, None], waves[:, number], guess)
        ellipses[name] = own * ~taken[:, number, None]
        # Its lines may have cancelled on the day, so a wave that seems small need not be.
        slight = np.linalg.norm(own, axis=1) < _LEAST_SHARE * np.linalg.norm(guess, axis=1)
        own = np.where(slight[:, None], _LEAST_SHARE * guess, own)
        ellipses |= {line: size * own for line, size in _HIDDEN[name].items()}
    lines = design_matrix(seconds, list(ellipses), lat)[:, 1:]
    leaks = inverse @ np.einsum("tc,ts,tl->scl", basis, valid, lines, optimize=True)
    leaks = (leaks[..., ::2] - 1j * leaks[..., 1::2]).swapaxes(1, 2)
    added = leaks[..., None] * np.stack(list(ellipses.values()), axis=1)[:, :, None] / np.sqrt(2)
    return np.concatenate([added.real, added.imag], axis=1)


def _sizes_on_the_day(seconds: Floats, lat: float) -> Floats:
    """Each wave's over its chief constituent's, by the equilibrium tide; but at most 1."""
    sizes = []
    for chief in ("M2", "K1"):
        lines = {chief: 1.0} | _HIDDEN[chief]
        basis = design_matrix(seconds - _AGE_OF_THE_TIDE, list(lines), lat)[:, 1:]
        waves = np.ascontiguousarray(basis).view(complex)
        sizes.append(abs(np.mean(waves @ list(lines.values()) / waves[:, 0])))
    semidiurnal, diurnal = np.clip(sizes, _WEAKEST_DAY, 1)
    is_diurnal = np.rint(24 * constituents.frequencies(_NAMES)) % 2 == 1
    return np.where(is_diurnal, diurnal, semidiurnal)
