"""Dates that lie too far from the rest of a record to be true, as a reset clock's do."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from tideatlas.science.arrays import Booleans, Times

_LONGEST_PAUSE = 4  # from one month with data to the next, within one spell
_RESET_MONTHS = np.array(["1970-01", "1980-01"], "datetime64[M]").astype(int)  # Unix; GPS and DOS
# A spell is stray if it lies over so many months from the rest, has data in no more months than
# this, and has less than this share of the data. A GPS week that rolls over is 235 months out.
_LIMITS = ((_LONGEST_PAUSE, np.inf, 0.002), (12, 2, 0.02), (120, 3, 0.5))


@dataclass(frozen=True)
class _Spell:
    """Months with data, since 1970, that follow each other closely; and their share of the data."""

    months: list[int]
    share: float

    @property
    def may_be_reset(self) -> bool:
        return self.months[0] in _RESET_MONTHS and len(self.months) <= 12

    def is_stray_beside(self, other: "_Spell") -> bool:
        apart = max(self.months[0] - other.months[-1], other.months[0] - self.months[-1])
        return (apart > 120 and self.may_be_reset) or any(
            apart > far and len(self.months) <= brief and self.share < slight
            for far, brief, slight in _LIMITS
        )


def stray_months(
    counts: Mapping[str, int], vouched_for: Callable[[np.datetime64], bool] = lambda month: False
) -> list[str]:
    """Of the months of a record, such as "2024-03", each with its number of good values.

    A spell is kept if any of its months is `vouched_for`.
    """
    filled = sorted(month for month, count in counts.items() if count)
    months, total = np.array(filled, "datetime64[M]").astype(int), sum(counts.values())
    parts = np.split(np.arange(len(months)), np.flatnonzero(np.diff(months) > _LONGEST_PAUSE) + 1)
    if len(parts) < 2:
        return []
    spells = [_Spell(months[p].tolist(), sum(counts[filled[n]] for n in p) / total) for p in parts]
    main = max(spells, key=lambda spell: (not spell.may_be_reset, spell.share))
    kept = [s for s in spells if s is main or any(vouched_for(_month(m)) for m in s.months)]
    # Yearly surveys reach far from the largest of them, each by way of the last.
    while near := [s for s in spells if s not in kept and not all(map(s.is_stray_beside, kept))]:
        kept += near
    return [str(_month(month)) for s in spells if s not in kept for month in s.months]


def stray_times(time: Times) -> Booleans:
    """True for those in stray months, with each time counted as one value."""
    months = time.astype("datetime64[M]")
    found, counts = np.unique(months, return_counts=True)
    strays = stray_months(dict(zip(map(str, found), counts.tolist(), strict=True)))
    return np.isin(months, np.array(strays, "datetime64[M]"))


def _month(number: int) -> np.datetime64:
    return np.datetime64(number, "M")
