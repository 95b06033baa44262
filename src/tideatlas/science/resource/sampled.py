"""Which levels of a water column stand for it."""

import numpy as np

from tideatlas.science.arrays import Booleans, Integers


def well_sampled(samples: Integers, axis: int, share: float = 0.5) -> Booleans:
    """The levels along an axis that have at least this share of the samples of the best.

    A rarer one is seen only where the bed is deepest, or only at some stage of the tide.
    """
    return samples >= np.maximum(share * samples.max(axis=axis, keepdims=True), 1)
