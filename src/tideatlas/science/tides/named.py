"""The errors of a fit whose constituents were named.

Leaving a constituent out does not make the rest better known: it leaks into them, and no residual
shows by how much. So the errors are those of the fit that chooses for itself, which allows for
every constituent, together with the distance between the two.
"""

from dataclasses import replace

import numpy as np

from tideatlas.science.arrays import Floats, ratio
from tideatlas.science.tides.result import FitStatus, Resolution, TidalFit


def with_errors_of(named: TidalFit, automatic: TidalFit) -> TidalFit:
    """`named`, with no interval narrower than those of the `automatic` fit of the same series."""
    series, own_draws, width, _ = named.replicates.shape
    other_draws, other_width = automatic.replicates.shape[1:3]
    # For each constituent, and then each column, where the other fit has it; -1 for nowhere.
    rows = [automatic.names.index(name) if name in automatic.names else -1 for name in named.names]
    source = np.array([0, *(-1 if row < 0 else 1 + 2 * row + k for row in rows for k in (0, 1))])
    listed = (source[:width] >= 0) & (source[:width] < other_width)
    source = np.where(listed, source[:width], 0)
    reference = automatic.coefficients[:, source]
    shared = (listed & np.isfinite(reference[..., 0]))[:, None, :, None]
    shared &= np.isfinite(automatic.replicates[:, :1, source, :1])

    draws = np.zeros((series, max(own_draws, other_draws) + 4, width, 2))
    draws[:, :other_draws] = np.where(shared, automatic.replicates[:, :, source], 0)
    draws[:, :own_draws] += np.where(shared, 0, named.replicates)
    # One that the other fit could not resolve may be nothing but leakage.
    unresolved = automatic.resolution[:, rows] == Resolution.UNRESOLVED
    unresolved = (unresolved | np.less(rows, 0)) & (automatic.status == FitStatus.FITTED)[:, None]
    doubtful = np.c_[np.zeros(series, bool), unresolved.repeat(2, axis=1)][:, :width, None]
    coefficients = named.coefficients[:, :width]
    apart = np.where(shared[:, 0], coefficients - reference, doubtful * coefficients)
    # The last four draws put that distance in every direction, as the two ellipses may lie askew.
    distance = np.sqrt((apart[:, 1::2] ** 2 + apart[:, 2::2] ** 2).sum(axis=2))
    for draw, (part, component) in enumerate(np.ndindex(2, 2), -4):
        draws[:, draw, 1 + part :: 2, component] = distance
    draws[:, -1, 0] = apart[:, 0]
    result = replace(named, replicates=draws)
    draws[:, :, 1:] *= _shortfall(result, automatic, rows[: width // 2]).repeat(2, 1)[
        :, None, :, None
    ]
    return result


def _shortfall(named: TidalFit, automatic: TidalFit, rows: list[int]) -> Floats:
    """As (series, constituent): the factor that leaves no interval of an ellipse the narrower.

    Like errors give unlike intervals where a weak constituent's ellipse differs between the fits.
    """
    count = min(max(rows) + 1, automatic.replicates.shape[2] // 2)
    listed, factor = [0 <= row < count for row in rows], np.ones((len(named.status), len(rows)))
    if any(listed):
        ours, theirs = named.ellipses(len(rows)), automatic.ellipses(count)
        for name in (name for name in ours._fields if name.endswith("_ci")):
            floor = getattr(theirs, name)[:, np.compress(listed, rows)]
            needed = ratio(floor, getattr(ours, name)[:, listed])
            factor[:, listed] = np.fmax(factor[:, listed], needed)
    return factor
