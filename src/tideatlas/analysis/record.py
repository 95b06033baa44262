"""Where and when a source was measured, and what its fit tells the user."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from tideatlas.analysis.settings import FitSettings
from tideatlas.schema.reports import ProductReport
from tideatlas.science.arrays import Booleans, Times, without_strays
from tideatlas.science.tides.result import FitStatus

_DAYS_TO_SEPARATE_N2 = 27.6
_DAYS_FOR_A_GRID = 85  # vessels sample sparsely and by day, which mixes more constituents


@dataclass(frozen=True)
class Record:
    """The latitude of a station, grid or model, and the `span` from its first to its last sample.

    The span is None if it has no good sample. `strays` counts the samples that were left out for
    lying months from the rest.
    """

    lat: float
    span: tuple[np.datetime64, np.datetime64] | None
    strays: int = 0

    @classmethod
    def of(cls, time: Times, lat: float) -> tuple[Self, Booleans]:
        """The record of these sorted times, and which of them it keeps."""
        kept = without_strays(time)
        span = (time[kept][0], time[kept][-1]) if kept.any() else None
        return cls(lat, span, int((~kept).sum())), kept

    @property
    def start_and_end(self) -> tuple[np.datetime64, np.datetime64]:
        return self.span or (np.datetime64("2000-01-01", "ns"),) * 2

    @property
    def days(self) -> float:
        start, end = self.start_and_end
        return float((end - start) / np.timedelta64(1, "D"))

    def year_to_predict(self, chosen: int | None) -> int:
        """The calendar year that was `chosen`, or else the one that holds the record's middle."""
        start, end = self.start_and_end
        return chosen or int(str((start + (end - start) // 2).astype("datetime64[Y]")))

    def is_snapshot(self, settings: FitSettings) -> bool:
        """Whether the whole record is too short to hold a tide, as a survey's is."""
        return self.days < settings.tides.min_days

    def mean_flow(self, settings: FitSettings) -> str:
        """What the mean flow of its `tides` is, in words."""
        return "mean of the samples" if self.is_snapshot(settings) else "fitted"

    @property
    def coverage(self) -> dict[str, str]:
        """The span as ACDD's `time_coverage_start` and `time_coverage_end`, if it has one."""
        edges = zip(("start", "end"), self.span or (), strict=False)
        return {f"time_coverage_{edge}": f"{np.datetime_as_string(t, 's')}Z" for edge, t in edges}

    @property
    def attributes(self) -> dict[str, float | str]:
        """The attributes of the source's group in the atlas: `nodal_lat`, and its span."""
        return {"nodal_lat": self.lat, **self.coverage}

    def warnings(self, fitted: bool, days_needed: float = _DAYS_TO_SEPARATE_N2) -> list[str]:
        """Warnings of stray dates and, if a tide was `fitted`, of too few days to separate M2."""
        notes = []
        if self.strays:
            notes.append(
                f"Records months from the rest were left out ({self.strays:,}). Check their dates."
            )
        if fitted and self.days < days_needed:
            notes.append(
                f"{self.days:.0f} days cannot separate M2 from its neighbours, so its interval "
                f"rests on their usual sizes. Add data to make {days_needed:.0f} days."
            )
        return notes


def fit_report(
    tides: xr.Dataset, record: Record, settings: FitSettings, *warnings: str
) -> ProductReport:
    """The number of a `tides` group's cells with each status, and what the user should know."""
    found = tides["fit_status"].values
    counts = {status.name.lower(): int(np.count_nonzero(found == status)) for status in FitStatus}
    needed = _DAYS_FOR_A_GRID if "z" in tides.dims else _DAYS_TO_SEPARATE_N2
    notes = [*warnings, *settings.ratios.warnings, *record.warnings(counts["fitted"] > 0, needed)]
    return {"statuses": {name: count for name, count in counts.items() if count}, "warnings": notes}
