"""A gauge or mooring as the reference of short records, and their ties to it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from tideatlas.analysis.profiles import FittedColumns
from tideatlas.analysis.record import Record
from tideatlas.analysis.tide_model import model_values
from tideatlas.analysis.tides import Values
from tideatlas.science.arrays import Booleans, Complexes, Floats
from tideatlas.science.resource.budget import Evidence
from tideatlas.science.resource.sampled import well_sampled
from tideatlas.science.tides import MIN_DAYS
from tideatlas.science.tides.choosing import Trials
from tideatlas.science.tides.friction import ModelStatus
from tideatlas.science.tides.reference import ReferenceTide
from tideatlas.science.tides.result import FitStatus
from tideatlas.science.tides.tie import LEAST_EXPLAINED, Tie, TieStatus, tie_column

LONG_ENOUGH = "It is long enough for a fit of its own, so the reference {} was not used."
_NEAPS = 0.85  # the size of a survey's tides, below which a better day is worth telling of
_A_WHOLE_TIDE = 11 / 24  # days
_FEW_COLUMNS = 0.1


@dataclass(frozen=True)
class Reference:
    """A long record by its `name`. If it can extend no other, `why_not` stands for its `tide`.

    `evidence` is what it says of its own long-term errors, as `Evidence` of one series.
    """

    name: str
    tide: ReferenceTide | None = None
    evidence: Evidence | None = None
    why_not: str = ""

    @classmethod
    def of_fields(cls, fields: Mapping[str, Any]) -> Self:
        """The inverse of `fields`."""
        tide, evidence = fields["tide"], fields["evidence"]
        known = tide and ReferenceTide(**tide), evidence and Evidence(*evidence)
        return cls(fields["name"], *known, fields["why_not"])

    @property
    def fields(self) -> dict[str, Any]:
        """As arrays and plain values."""
        return vars(self) | {"tide": self.tide and vars(replace(self.tide))}


class Ties(NamedTuple):
    """The ties of a run of water columns to one `reference`, with a `Tie` for each column."""

    reference: Reference
    columns: list[Tie]

    @classmethod
    def of(
        cls,
        fitted: FittedColumns,
        seconds: Floats,
        flow: Complexes,
        record: Record,
        reference: Reference,
    ) -> Self:
        """Tie each column that is too short for a fit of its own to the `reference`.

        `flow` is the (time, series) samples of the columns' levels and depth averages.
        """
        by_column, ties = flow.reshape(len(seconds), *fitted.friction.weights.shape[:2]), []
        for column, short in enumerate(too_short(fitted, record)):
            if not short:
                ties.append(Tie(TieStatus.LONG_ENOUGH))
            elif reference.tide is None:
                ties.append(Tie(TieStatus.REFERENCE_UNFIT))
            else:
                own = by_column[:, column].copy()
                # As in a fit, a depth average that is rarely had is not typical.
                if not well_sampled(np.isfinite(own).sum(axis=0), axis=0)[-1]:
                    own[:, -1] = np.nan
                ties.append(tie_column(seconds, own, reference.tide))
        return cls(reference, ties)

    @property
    def made(self) -> dict[int, Tie]:
        """The ties that hold, by column."""
        return {column: tie for column, tie in enumerate(self.columns) if tie.forcing}

    def in_place(self, fitted: FittedColumns) -> FittedColumns:
        """The fit with each tie as its column's model, and the variables of the group `tie`."""
        friction = replace(
            fitted.friction, **{n: a.copy() for n, a in vars(fitted.friction).items()}
        )
        trials = Trials._make(np.array(each) for each in fitted.trials)
        for column, tie in self.made.items():
            assert tie.forcing
            friction.forcing[column], friction.exponent[column] = tie.forcing
            friction.weights[column], trials.status[column] = tie.weights, ModelStatus.TIED
            trials.hold_out[column] = trials.drift[column] = trials.speed_error[column] = np.nan
        levels = fitted.tides.levels.with_values(model_values(friction, trials) | self._values)
        tides = fitted.tides._replace(levels=levels)
        return fitted._replace(tides=tides, friction=friction, trials=trials)

    def with_errors(self, evidence: Evidence) -> Evidence:
        """A tied series has its tie's errors and its reference's, and not those of its own days."""
        fields = Evidence._make(np.array(np.broadcast_to(e, len(evidence.speed))) for e in evidence)
        theirs = self.reference.evidence
        for column, tie in self.made.items():
            rows = slice(column * len(tie.weights), (column + 1) * len(tie.weights))
            np.asarray(fields.tie_error)[rows], fields.unseen_seasons[rows] = tie.speed_error, 1
            fields.harmonic_error[rows] = 0
            if theirs is None:
                continue
            for name in ("harmonic_error", "model_error", "hold_out", "unseen_seasons", "years"):
                getattr(fields, name)[rows] = getattr(theirs, name)
            for name in ("slow_share", "slow_variation"):
                own = getattr(fields, name)
                own[rows] = np.fmax(own[rows], getattr(theirs, name))
        return fields

    @property
    def _values(self) -> Values:
        return {
            "tie_status": np.array([tie.status for tie in self.columns]),
            "reference_variance_explained": np.array([tie.explained for tie in self.columns]),
            "tide_size": np.array([tie.tide_size for tie in self.columns]),
        }


def too_short(fitted: FittedColumns, record: Record) -> Booleans:
    """Whether each column needs a reference. A low `min_days` makes no record long."""
    status = fitted.fit.status.reshape(len(fitted.friction.weights), -1)
    return ~(status == FitStatus.FITTED).any(axis=1) | (record.days < MIN_DAYS)


def tie_notes(groups: Mapping[str, xr.Dataset], reference: Reference, record: Record) -> list[str]:
    """Why columns with samples were not tied, and whether a better day would narrow the rest."""
    ties, name = groups["tie"], reference.name
    status = ties["tie_status"].values
    wanting = groups["tides"]["samples"].values.any(axis=0)
    if (status == TieStatus.LONG_ENOUGH).any():  # the fringe of a long record is no survey
        wanting &= (groups["tides"]["fit_status"].values == FitStatus.SPECIES).any(axis=0)
    counts, notes = Counter(map(TieStatus, status[wanting].tolist())), []
    explained = ties["reference_variance_explained"].values[status == TieStatus.NOT_EXPLAINED]
    share = max(np.median(np.nan_to_num(explained)), 0) if len(explained) else 0
    reasons = {
        TieStatus.REFERENCE_UNFIT: f"{reference.why_not} Name another reference.",
        TieStatus.NO_OVERLAP: (
            f"It does not overlap the record{_spans(reference, record)}. Check both clocks, or "
            "name a reference that ran at the same time."
        ),
        TieStatus.NOT_EXPLAINED: (
            f"It does not explain the flow: only {share:.0%} of its variance, where "
            f"{LEAST_EXPLAINED:.0%} is needed. Name a nearer reference."
        ),
        TieStatus.TOO_FEW_SAMPLES: "Too little of the tide was seen. Survey for 13 hours or more.",
    }
    for fault, reason in reasons.items():
        if counts[fault] > _FEW_COLUMNS * counts.total():
            some = f" in {counts[fault]:,} of {counts.total():,} columns" if status.ndim else ""
            notes.append(f"The reference {name} was refused{some}. {reason}")
    sizes = ties["tide_size"].values[status == TieStatus.TIED]
    if len(sizes) and record.days < _A_WHOLE_TIDE:
        notes.append(
            "It saw only part of a tide, and flood and ebb may differ widely, so its long-term "
            "figures are rough. Survey for 13 hours or more."
        )
    elif len(sizes) and (size := np.median(sizes)) < _NEAPS:
        notes.append(
            f"Its tides ran at {size:.0%} of their long-term speed, so the intervals are wide. "
            "`tideatlas plan --reference` finds better days."
        )
    return notes


def _spans(reference: Reference, record: Record) -> str:
    if reference.tide is None:
        return ""
    theirs = reference.tide.seconds[[0, -1]].astype("datetime64[s]")
    days = [np.datetime_as_string(time, "D") for time in (*theirs, *record.start_and_end)]
    return ": it has {} to {}, and the record {} to {}".format(*days)
