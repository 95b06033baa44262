"""Which levels of a water column stand for it."""

import numpy as np

from tideatlas.science.arrays import Booleans, Integers


def well_sampled(samples: Integers, axis: int) -> Booleans:
    """The levels along an axis that have at least half the samples of the best.

    A rarer one is seen only where the bed is deepest, or only at some stage of the tide.
    """
    return samples >= np.maximum(samples.max(axis=axis, keepdims=True) / 2, 1)
