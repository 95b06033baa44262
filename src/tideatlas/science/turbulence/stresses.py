"""Reynolds stresses from the variances along a profiler's beams, at any tilt and in any beam order.

A beam along b has the variance bᵀRb. That holds for eddies of every size, whereas velocities that
combine the beams are right only for eddies that span them. Stresses are (..., 3, 3, slot), beam
directions (..., beam, 3) in the same axes, and variances (..., beam, slot), all without noise.
"""

import numpy as np

from tideatlas.science.arrays import Floats, ratio

# The doubts of u'u' - v'v'. That of the combined velocities is a multiple of the w'w' that they
# lose, and that of the usual value is a share of the mean of u'u' and v'v'.
_SPURIOUS, _UNUSUAL = 1.7, 0.25
_ROW, _COLUMN = np.triu_indices(3)
_SQUARE = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


def five_beam(directions: Floats, variances: Floats, combined: Floats) -> Floats:
    """Five variances leave one stress open: that between the planes of the two pairs of beams.

    It is taken from the `combined` velocities. Eddies too small to span the beams are isotropic, so
    they add nothing to it.
    """
    first, second = _pair_axes(directions[..., :4, :])
    rows = np.concatenate([_row(directions, directions), _row(first, second)[..., None, :]], -2)
    known = np.concatenate([variances, _between(first, second, combined)[..., None, :]], axis=-2)
    unsound = ~(np.abs(np.linalg.det(np.nan_to_num(rows))) > 1e-9)
    rows[unsound], known[unsound] = np.eye(6), np.nan
    return (np.linalg.inv(rows) @ known)[..., _SQUARE, :]


def with_usual_anisotropy(stress: Floats, directions: Floats, combined: Floats) -> Floats:
    """`five_beam` stresses in the flow's axes, with the open one drawn towards what is usual.

    Beams at an angle to the flow leave u'u' - v'v' open, and eddies that are stretched along the
    flow bias the `combined` velocities' value of it. In boundary layers it is close to the excess
    of their mean over w'w'. Each counts by its precision, which is that of the total in slot 0.
    """
    first, second = _pair_axes(directions[..., :4, :])
    unseen = first[..., :, None] * second[..., None, :]
    unseen = unseen + unseen.swapaxes(-1, -2)
    uu, vv, ww = (stress[..., n, n, :] for n in range(3))
    unshared = _SPURIOUS * (ww - combined[..., 2, 2, :])[..., 0].clip(min=0)
    trust = ratio(unshared**2, unshared**2 + (_UNUSUAL * (uu + vv)[..., 0] / 2) ** 2)
    lever = np.nan_to_num(trust) * (unseen[..., 0, 0] - unseen[..., 1, 1]) / 4
    change = lever[..., None] * ((uu + vv) / 2 - ww - (uu - vv))
    return stress + unseen[..., None] * change[..., None, None, :]


def with_whole_orbits(waves: Floats) -> Floats:
    """Waves' stresses, with at least as much horizontal variance as vertical, as theory has it.

    Short waves fade within a few cells, so a small error in the beams' heights can hide it.
    """
    lacking = waves[..., 2, 2, :] - waves[..., 0, 0, :] - waves[..., 1, 1, :]
    lacking = lacking * (lacking[..., :1] > 0)
    return waves + np.diag([0.5, 0.5, 0])[..., None] * lacking[..., None, None, :]


def four_beam(directions: Floats, variances: Floats, combined: Floats) -> Floats:
    """The variance method, which gives u'w' and v'w' exactly when level, and the rest roughly.

    The rest need a fifth variance, and tilt mixes them into those two. So the variance along the
    instrument's axis is taken as that of the combined velocities, plus what they lose of the eddies
    that no two beams share.
    """
    axis = _unit(directions.mean(axis=-2))
    cosine = (directions * axis[..., None, :]).sum(axis=-1).mean(axis=-1)[..., None]
    expected = np.einsum("...bi,...bj,...ijs->...s", directions, directions, combined) / 4
    unshared = 4 * (variances.mean(axis=-2) - expected)
    axial = _between(axis, axis, combined) + unshared * (1 - 1 / (4 * cosine**2))
    return five_beam(
        np.concatenate([directions, axis[..., None, :]], axis=-2),
        np.concatenate([variances, axial[..., None, :]], axis=-2),
        combined,
    )


def positive_definite(stress: Floats) -> np.ndarray:
    """Whether (..., 3, 3) stresses could be those of a real flow. False for NaN."""
    known = np.isfinite(stress).all(axis=(-2, -1))
    return known & (np.linalg.eigvalsh(np.nan_to_num(stress))[..., 0] > 0)


def _pair_axes(slanted: Floats) -> tuple[Floats, Floats]:
    """The unit vectors from one beam to its opposite, for each pair."""
    likeness = np.nan_to_num((slanted * slanted[..., :1, :]).sum(axis=-1))
    order = np.argsort(likeness, axis=-1)
    opposite, left, right, own = np.moveaxis(
        np.take_along_axis(slanted, order[..., None], -2), -2, 0
    )
    return _unit(own - opposite), _unit(left - right)


def _row(a: Floats, b: Floats) -> Floats:
    """aᵀRb as coefficients of R's upper triangle."""
    return (a[..., _ROW] * b[..., _COLUMN] + a[..., _COLUMN] * b[..., _ROW]) / (
        1 + (_ROW == _COLUMN)
    )


def _between(a: Floats, b: Floats, stress: Floats) -> Floats:
    return np.einsum("...i,...j,...ijs->...s", a, b, stress)


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector, axis=-1, keepdims=True)
