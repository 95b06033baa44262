"""From a mooring's or a gauge's long record to the `Reference` that short ones are tied to."""

import numpy as np

from tideatlas.analysis.assessment import evidence_of
from tideatlas.analysis.profiles import fit_columns
from tideatlas.analysis.ratios import default_ratios
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import ColumnFitSettings
from tideatlas.analysis.tie import Reference
from tideatlas.analysis.water import Samples, WaterColumns
from tideatlas.science.arrays import Complexes, Times, to_seconds
from tideatlas.science.resource.budget import Evidence
from tideatlas.science.tides import MIN_DAYS
from tideatlas.science.tides.fit import days_of
from tideatlas.science.tides.reference import ReferenceTide, column_flow
from tideatlas.site.model import DepthAverage, Tides

_LEAST_TIDAL = 0.4  # of its variance
_FEWEST_A_DAY = 8


def reference_of(
    name: str, time: Times, values: Complexes, lat: float, is_level: bool = False
) -> Reference:
    """A long record as a `Reference`, which says why if it is too short or not tidal.

    `values` are (time, level) currents in order of time, as east + i north in m/s; or, if
    `is_level`, one column of water levels in metres.
    """
    series: Complexes = column_flow(values)
    time, series = time[np.isfinite(series)], series[np.isfinite(series)]
    record, kept = Record.of(time, lat)
    time, series = time[kept], series[kept]
    seconds = to_seconds(time)
    if (days := days_of(seconds)) < MIN_DAYS or len(seconds) < _FEWEST_A_DAY * MIN_DAYS:
        needs = f"{MIN_DAYS:g} days with a sample every few hours"
        return Reference(name, why_not=f"It has {days:.1f} days of good data, and needs {needs}.")
    tide = ReferenceTide.of(seconds, series, lat, is_level)
    if not (tide.tidal_share >= _LEAST_TIDAL and series.std() > 0):
        return Reference(name, why_not="Its own record is mostly not tidal.")
    return Reference(name, tide, None if is_level else _own_evidence(time, series, record))


def _own_evidence(time: Times, flow: Complexes, record: Record) -> Evidence:
    unknown = np.full(1, np.nan)
    water = WaterColumns(np.zeros((1, 1)), np.array([[[-1.0, 1.0]]]), unknown, unknown, unknown)
    samples = Samples(time, flow.real[:, None], flow.imag[:, None], water)
    settings = ColumnFitSettings(Tides(), default_ratios(Tides()), DepthAverage())
    evidence = evidence_of(fit_columns(samples, record, settings), samples, record)
    return Evidence._make(np.ravel(each)[:1] for each in evidence)
