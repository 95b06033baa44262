"""A grid with three years of data, whose tides and resource are found once in each month.

They need every sample, and a month's few new ones hardly move them. The residual flow is of its
own day, so each night carries that forward with the tides of the earlier samples.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tideatlas.analysis.grid_reports import reaches, rows_by_column
from tideatlas.analysis.grid_residual import BinnedColumn
from tideatlas.analysis.profiles import FittedColumns
from tideatlas.analysis.record import Record
from tideatlas.analysis.water import Samples
from tideatlas.schema.reports import VesselReport
from tideatlas.science.arrays import as_flow, components
from tideatlas.science.gridding import Axis
from tideatlas.science.residual.binning import bin_later

_SHORTEST = np.timedelta64(1096, "D")
_GRACE = np.timedelta64(3, "D")  # after a month, in which its last files may end or arrive
_MOST_WAITING = 0.05  # of a column's profiles; a month is about half that share of three even years


class LastMonth(NamedTuple):
    """A grid's record, cut at the start of its latest calendar month that has had three days.

    `to_its_end` is the record as it will be when that month is over. `pressing` are the columns
    with too many `recent` profiles to wait until then.
    """

    settled: Record
    recent: Record
    to_its_end: Record
    pressing: frozenset[int]


def last_month(reports: Sequence[VesselReport], record: Record) -> LastMonth | None:
    """None for a record that is to be fitted whole."""
    start, end = record.start_and_end
    month = (end - _GRACE).astype("datetime64[M]")
    cut = _clear_of_new_files(month.astype(end.dtype), reports)
    if cut - start < _SHORTEST:
        return None
    spans = (start, cut - np.timedelta64(1, "ns")), (cut, end)
    settled, recent = (Record(record.lat, span) for span in spans)
    to_its_end = Record(record.lat, (start, (month + 1).astype(end.dtype) + _GRACE))
    every, waiting = rows_by_column(reports), defaultdict[int, float](float)
    for report in (report for report in reports if reaches(report, recent)):
        later = sum(count for _, last, count in report["days"] if np.datetime64(last) >= cut)
        for column, rows in zip(report["columns"], report["rows"], strict=True):
            waiting[column] += rows * later / sum(report["rows"])
    if sum(waiting.values()) > _MOST_WAITING * every.total():
        return None
    pressing = (column for column, rows in waiting.items() if rows > _MOST_WAITING * every[column])
    return LastMonth(settled, recent, to_its_end, frozenset(pressing))


def _clear_of_new_files(cut: np.datetime64, reports: Sequence[VesselReport]) -> np.datetime64:
    """East of Greenwich, a month's files begin before it does in UTC. They grow every night, so the
    settled record must stop short of them.
    """
    spans = (
        np.array([days[0][0], days[-1][1]], cut.dtype) for each in reports if (days := each["days"])
    )
    return min(
        [cut, *(first for first, last in spans if cut - _GRACE < first and last >= cut + _GRACE)]
    )


def later_column(samples: Samples, fitted: FittedColumns, steps: Axis) -> BinnedColumn | None:
    """Samples without the tides that were `fitted` to earlier ones; None if they share no level."""
    fit, fitted_from = fitted.levels, fitted.tides.levels.lowest
    lowest = max(samples.lowest, fitted_from)
    stop = min(samples.lowest + samples.u.shape[1], fitted_from + len(fit.mean))
    if stop <= lowest:
        return None
    own = slice(lowest - samples.lowest, stop - samples.lowest)
    velocity = components(as_flow(samples.u[:, own], samples.v[:, own]))
    fit = fit.of(slice(lowest - fitted_from, stop - fitted_from))
    return BinnedColumn(bin_later(samples.time, velocity, fit, steps), lowest, np.nan, np.nan)
