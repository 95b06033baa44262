"""Series of unrelated places, in batches that can be fitted together.

A series' rows and fellows are chosen from its own gaps alone, so its fit is the same whatever other
series there are. That is what lets an array be cut into chunks anywhere.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tideatlas.science.arrays import Booleans, Integers

# With this share of the times, a series' intervals can be laid over all of them.
_NEARLY_WHOLE = 0.8
_MOST_SERIES = 512
_MOST_VALUES = 4_000_000


class Batch(NamedTuple):
    """Numbered series, and the rows of times to fit them on as `independent` series."""

    series: Integers
    rows: Booleans


def batches(valid: Booleans, alone: bool = False) -> Iterator[Batch]:
    """Of the (series, time) samples that are `valid`. A series with none is in no batch.

    Each is `alone` in its batch if the fit iterates until a whole batch has settled.
    """
    counts = valid.sum(axis=1)
    whole = counts >= max(_NEARLY_WHOLE * valid.shape[1], 1)
    groups = [Batch(np.flatnonzero(whole), np.ones(valid.shape[1], bool))]
    by_gaps = defaultdict(list)
    for series in np.flatnonzero(~whole & (counts > 0)).tolist():
        by_gaps[valid[series].tobytes()].append(series)
    groups += [Batch(np.array(alike), valid[alike[0]]) for alike in by_gaps.values()]
    most = 1 if alone else int(np.clip(_MOST_VALUES // max(valid.shape[1], 1), 1, _MOST_SERIES))
    for members, rows in groups:
        for first in range(0, len(members), most):
            yield Batch(members[first : first + most], rows)
