"""Keeping the sums of long records' earlier years in the store, under a digest of their samples."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tideatlas.analysis.settled import Sums, sums_from_table, table_of_sums
from tideatlas.schema.reports import NoReport
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import find_segment, write_segment
from tideatlas.tasks.recipes import SUMS_VERSION


@dataclass(frozen=True)
class SumsPolicy:
    """Whether a job may `reuse` stored sums. Its result is the same either way."""

    reuse: bool = field(compare=False)
    version: int = SUMS_VERSION


class StoredSums:
    """A fit's `SumsCache`. `keys` gathers the segments that were asked for, which `gc` must leave.

    Only a job can know these keys, since they digest its samples.
    """

    def __init__(self, store: Store, policy: SumsPolicy) -> None:
        self._store, self._policy = store, policy
        self.keys: list[str] = []

    def __call__(self, compute: Callable[[], Sums], *inputs: Any) -> Sums:
        key = content_key(version=self._policy.version, inputs=[*map(_digest, inputs)])
        self.keys.append(key)
        if self._policy.reuse and (found := find_segment(self._store, "sums", key)):
            return sums_from_table(found.arrays(self._store))
        table = table_of_sums(compute())
        write_segment(self._store, "sums", key, table, NoReport(), chunks={})
        # By the same route as on a later night, so that both round alike.
        return sums_from_table({str(name): variable.values for name, variable in table.items()})


def _digest(values: Any) -> str:
    array = np.ascontiguousarray(values)
    return f"{array.dtype.str} {array.shape} {hashlib.sha256(array.data).hexdigest()}"
