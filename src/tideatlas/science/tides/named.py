"""The errors of a fit whose constituents were named.

Leaving a constituent out does not make the rest better known: it leaks into them, and no residual
shows by how much. So the errors are those of the fit that chooses for itself, which allows for
every constituent, together with the distance between the two.
"""

from dataclasses import replace

import numpy as np

from tideatlas.science.tides.result import FitStatus, Resolution, TidalFit


def with_errors_of(named: TidalFit, automatic: TidalFit) -> TidalFit:
    """`named`, with no interval narrower than those of the `automatic` fit of the same series."""
    series, own_draws, width, _ = named.replicates.shape
    other_draws, other_width = automatic.replicates.shape[1:3]
    rows = [automatic.names.index(name) if name in automatic.names else -1 for name in named.names]
    source = np.r_[0, (1 + 2 * np.repeat(rows, 2) + np.tile([0, 1], len(rows)))][:width]
    listed = (source >= 0) & (source < other_width) & np.r_[True, np.repeat(rows, 2) >= 0][:width]
    source = np.where(listed, source, 0)
    reference = automatic.coefficients[:, source]
    shared = (listed & np.isfinite(reference[..., 0]))[:, None, :, None]
    shared &= np.isfinite(automatic.replicates[:, :1, source, :1])

    draws = np.zeros((series, max(own_draws, other_draws) + 2, width, 2))
    draws[:, :other_draws] = np.where(shared, automatic.replicates[:, :, source], 0)
    draws[:, :own_draws] += np.where(shared, 0, named.replicates)
    # One that the other fit could not resolve may be nothing but leakage.
    unresolved = automatic.resolution[:, rows] == Resolution.UNRESOLVED
    unresolved = (unresolved | np.less(rows, 0)) & (automatic.status == FitStatus.FITTED)[:, None]
    doubtful = np.c_[np.zeros(series, bool), unresolved.repeat(2, axis=1)][:, :width, None]
    coefficients = named.coefficients[:, :width]
    apart = np.where(shared[:, 0], coefficients - reference, doubtful * coefficients)
    draws[:, -2] = apart
    draws[:, -1, 1::2], draws[:, -1, 2::2] = -apart[:, 2::2], apart[:, 1::2]
    draws[:, -1] *= doubtful
    return replace(named, replicates=draws)
