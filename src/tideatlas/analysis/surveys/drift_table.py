"""A survey's drifts: the condition and inflow of each, and what a run says of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from tideatlas.schema.reports import DriftReport
from tideatlas.science.arrays import Floats, Integers, from_seconds, ratio, to_seconds
from tideatlas.science.surveys.drifts import Steadiness, deal_folds, join_legs, steadiness
from tideatlas.science.surveys.folds import Folded
from tideatlas.site.deployments import Drifter

_ALL = "all"
_ZONE_SUMS = 9
_LONGEST_DROPOUT = 60.0  # s


@dataclass(frozen=True)
class Drifts:
    """The drifts of a survey, with one value for each. `condition` numbers `names`; -1 is none.

    `stage` numbers its class of inflow from that which begins at 0; in a steady flow it is 0.
    """

    names: list[str]
    start: Floats
    end: Floats
    pings: Floats
    lane: Floats
    inflow: Floats
    sense: Floats
    condition: Integers
    stage: Floats

    @classmethod
    def of(cls, reports: Sequence[DriftReport], drifter: Drifter) -> Self:
        legs = [leg for report in reports for leg in report["legs"]]
        pause = float(np.median([report["pause"] for report in reports]))
        drifts = join_legs(np.reshape(legs, (-1, 2 + _ZONE_SUMS)), pause)
        drifts = _with_remainders(drifts)
        whole, before, behind = drifts[:, 2:].T.reshape(3, 3, -1)
        sense = np.sign(whole[1])
        count, u, y = np.where(sense >= 0, before, behind)
        inflow, lane = ratio(u, count), np.where(count > 0, ratio(y, count), whole[2] / whole[0])
        middle, condition = (
            drifts[:, :2].mean(axis=1),
            np.full(len(drifts), -bool(drifter.conditions)),
        )
        for number, each in enumerate(drifter.conditions.values()):
            for first, last in to_seconds(np.array(each.periods, "datetime64[ns]")):
                condition[(middle >= first) & (middle < last)] = number
        stage = np.floor(inflow / drifter.inflow_step) if drifter.inflow_step else 0 * middle
        names = list(drifter.conditions) or [_ALL]
        return cls(
            names, drifts[:, 0], drifts[:, 1], whole[0], lane, inflow, sense, condition, stage
        )

    @property
    def used(self) -> np.ndarray:
        return (self.condition >= 0) & np.isfinite(self.stage)

    @property
    def stages(self) -> Floats:
        return np.unique(self.stage[self.used])

    @property
    def case(self) -> Integers:
        """Numbered by condition within stage; -1 for a drift that is left out."""
        return np.where(
            self.used,
            np.searchsorted(self.stages, self.stage) * len(self.names) + self.condition,
            -1,
        )

    @property
    def fold(self) -> Integers:
        return deal_folds(self.case, self.lane)

    def inflow_slots(self, case: int, width: float) -> Floats:
        """The speed of the drifts that head for a rotor so wide, or of all if none does."""
        own = (self.case == case) & np.isfinite(self.inflow)
        aimed = own & (np.abs(self.lane) <= width / 2)
        speed = np.where(aimed if aimed.any() else own, np.abs(self.inflow), np.nan)
        return Folded.of(np.zeros(len(own), int), 1, self.fold, speed).slots[0]

    def steadiness(self) -> Steadiness:
        return steadiness(
            *(v[self.used] for v in (self.start, self.inflow, self.lane, self.condition))
        )

    def group(self) -> xr.Dataset:
        values = {
            "duration": self.end - self.start,
            "pings": self.pings,
            "lane": self.lane,
            "inflow_velocity": self.inflow,
        }
        labels = {
            "time": from_seconds(self.start),
            "condition": np.array([*self.names, ""])[self.condition],
        }
        return xr.Dataset(
            *({n: ("drift", v) for n, v in each.items()} for each in (values, labels))
        )

    def warnings(self, drifter: Drifter) -> list[str]:
        notes, first, last = [], *np.datetime_as_string(from_seconds(self.start[[0, -1]]), "m")
        if stray := np.count_nonzero(self.condition < 0):
            notes.append(
                f"{stray} of {len(self.start)} drifts are in no condition's periods, and were left "
                f"out. The drifts run from {first} to {last} UTC."
            )
        if empty := [name for n, name in enumerate(self.names) if n not in self.condition]:
            notes.append(f"No drift lies in the periods of {', '.join(empty)}. Check them.")
        if blind := np.count_nonzero(np.isnan(self.stage) & (self.condition >= 0)):
            notes.append(
                f"{blind} drifts have no pings upstream, so they have no class of inflow and were "
                "left out. Lengthen the grid's x, or lower rotor.inflow_distance."
            )
        if drifter.inflow_step:
            return notes
        unknown = [
            name
            for n, name in enumerate(self.names)
            if name not in empty and np.isnan(self.inflow[self.condition == n]).all()
        ]
        if unknown:
            notes.append(
                f"No drift of {', '.join(unknown)} has pings upstream, so its inflow is unknown. "
                "Lengthen the grid's x, check rotor.z, or lower rotor.inflow_distance."
            )
        if (found := self.steadiness()).verdict == "unsteady":
            notes.append(
                f"The flow was not steady: the inflow varied by {found.variation:.0%} between "
                "hours, which counts as turbulence. Set inflow_step, or shorten the periods."
            )
        if drifter.rotor and (self.sense[self.used] < 0).any():
            notes.append(
                f"{np.count_nonzero(self.sense[self.used] < 0)} drifts flow against x. Point the "
                "grid's x_bearing downstream, or set inflow_step for a tidal flow."
            )
        return notes


def _with_remainders(drifts: Floats) -> Floats:
    """A piece with no pings upstream goes with the drift just before it, which bubbles cut."""
    flow, upstream = drifts[:, 3], np.where(drifts[:, 3] >= 0, drifts[:, 5], drifts[:, 8])
    follows = (drifts[1:, 0] - drifts[:-1, 1] <= _LONGEST_DROPOUT) & (flow[1:] * flow[:-1] > 0)
    starts = np.flatnonzero(np.r_[True, ~follows | (upstream[1:] > 0)][: len(drifts)])
    if not len(starts):
        return drifts
    ends = np.maximum.reduceat(drifts[:, 1], starts)
    return np.c_[drifts[starts, 0], ends, np.add.reduceat(drifts[:, 2:], starts)]
