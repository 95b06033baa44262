"""What the reports on gridded profiles say about their grid."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from tideatlas.analysis.record import Record
from tideatlas.schema.reports import GriddedReport, VesselReport
from tideatlas.science.arrays import without_strays
from tideatlas.science.regression import line

_NOTABLE_SHARE_OUTSIDE = 0.5


def record_of(reports: Sequence[VesselReport], lat: float) -> Record:
    """A grid's `Record`: from its first profile to its last, less any far from the rest."""
    if not (days := sorted(tuple(day) for report in reports for day in report["days"])):
        return Record(lat, None)
    first, last, counts = (np.array(field) for field in zip(*days, strict=True))
    first, last = first.astype("datetime64[ns]"), last.astype("datetime64[ns]")
    kept = without_strays(first, counts)
    return Record(lat, (first[kept].min(), last[kept].max()), int(counts[~kept].sum()))


def reaches(report: VesselReport, record: Record) -> bool:
    """Whether any of these gridded profiles may lie within the record."""
    if not (days := report["days"]):
        return False
    start, end = record.start_and_end
    return bool(np.datetime64(days[0][0]) <= end and np.datetime64(days[-1][1]) >= start)


def rows_by_column(reports: Sequence[VesselReport]) -> Counter[int]:
    """The number of profiles in each column that has any."""
    rows: Counter[int] = Counter()
    for report in reports:
        rows.update(dict(zip(report["columns"], report["rows"], strict=True)))
    return rows


def vertical_reference(reports: Sequence[GriddedReport]) -> str:
    """What z is measured from."""
    return "; ".join(_datums(reports)) or "surface"


def navigation(vessels: Mapping[str, Sequence[VesselReport]]) -> xr.Dataset:
    """Each vessel's bottom track against its GPS, and against the chart."""
    group = xr.Dataset(coords={"vessel": list(vessels)})
    for check in ("speed", "depth"):
        sums = [
            np.sum([report["navigation"][check] for report in reports], axis=0)
            for reports in vessels.values()
        ]
        for name, values in line(np.array(sums))._asdict().items():
            group[f"{check}_{name}"] = ("vessel", values)
    return group


def warnings(reports: Sequence[GriddedReport]) -> list[str]:
    """Warnings of profiles that missed the grid, have no water level, or differ in datum."""
    found = _outside(reports)
    if len(datums := _datums(reports)) > 1:
        found.append(
            f"Its heights are measured from the {' and from the '.join(datums)}, so levels may be "
            "mixed. Give every vessel the same water_level."
        )
    if unlevelled := sum(report["no_level"] for report in reports):
        found.append(
            f"{unlevelled:,} good profiles have no water level and were left out. Name as "
            "water_level a gauge that covers them, or that has 15 days to predict from."
        )
    return found


def _datums(reports: Sequence[GriddedReport]) -> list[str]:
    return sorted({report["datum"] for report in reports if report["rows"]})


def _outside(reports: Sequence[GriddedReport]) -> list[str]:
    outside = sum(report["outside"] for report in reports)
    total = outside + sum(sum(report["rows"]) for report in reports)
    if outside <= _NOTABLE_SHARE_OUTSIDE * total:
        return []
    extents = [report["extent"] for report in reports if report["extent"]]
    edges = {axis: np.array([extent[axis] for extent in extents]) for axis in "xyz"}
    spans = ", ".join(f"{axis} from {e.min():.0f} to {e.max():.0f}" for axis, e in edges.items())
    return [
        f"{outside / total:.0%} of the good profiles lie outside the grid. They span {spans} m. "
        "Check its origin, bearing and edges."
    ]
