"""A grid with three years of data, whose tides and resource are found once in each month.

They need every sample, and a month's few new ones hardly move them. The residual flow is of its
own day, so each night carries that forward with the tides of the earlier samples.
"""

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
_MOST_WAITING = 0.05  # of a column's profiles; a month is about half that share of three even years


class LastMonth(NamedTuple):
    """A grid's record, cut at the start of its latest calendar month.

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
    cut, next_cut = ((end.astype("datetime64[M]") + n).astype(end.dtype) for n in (0, 1))
    if cut - start < _SHORTEST:
        return None
    spans = (start, cut - np.timedelta64(1, "ns")), (cut, end), (start, next_cut)
    settled, recent, to_its_end = (Record(record.lat, span) for span in spans)
    every = rows_by_column(reports)
    waiting = rows_by_column([report for report in reports if reaches(report, recent)])
    if waiting.total() > _MOST_WAITING * every.total():
        return None
    pressing = (column for column, rows in waiting.items() if rows > _MOST_WAITING * every[column])
    return LastMonth(settled, recent, to_its_end, frozenset(pressing))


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
