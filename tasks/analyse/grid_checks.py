"""What the reports of each vessel's gridded segments say about a grid."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from tideatlas.science.arrays import without_strays
from tideatlas.science.regression import line
from tideatlas.store.segments import Segment

Cells = Mapping[str, list[Segment]]

_NOTABLE_SHARE_OUTSIDE = 0.5


def period_and_strays(cells: Cells) -> tuple[tuple[np.datetime64, np.datetime64] | None, int]:
    """The first and last profile, apart from a few far from the rest; and the number of those."""
    days = sorted(tuple(day) for each in cells.values() for s in each for day in s.report["days"])
    if not days:
        return None, 0
    first, last, counts = (np.array(each) for each in zip(*days, strict=True))
    first, last = first.astype("datetime64[ns]"), last.astype("datetime64[ns]")
    kept = without_strays(first, counts)
    return (first[kept].min(), last[kept].max()), int(counts[~kept].sum())


def vertical_reference(cells: Cells) -> str:
    """What z is measured from."""
    return "; ".join(_datums(cells)) or "surface"


def navigation(cells: Cells) -> xr.Dataset:
    """Each vessel's bottom track against its GPS, and against the chart."""
    group = xr.Dataset(coords={"vessel": list(cells)})
    for check in ("speed", "depth"):
        sums = [
            np.sum([segment.report["navigation"][check] for segment in segments], axis=0)
            for segments in cells.values()
        ]
        for name, values in line(np.array(sums))._asdict().items():
            group[f"{check}_{name}"] = ("vessel", values)
    return group


def warnings(cells: Cells) -> list[str]:
    segments = [segment for each in cells.values() for segment in each]
    found = _outside(segments)
    if len(datums := _datums(cells)) > 1:
        found.append(
            f"Its heights are measured from the {' and from the '.join(datums)}, so levels may be "
            "mixed. Give every vessel the same water_level."
        )
    if unlevelled := sum(segment.report["no_level"] for segment in segments):
        found.append(
            f"{unlevelled:,} good profiles have no water level and were left out. Name as "
            "water_level a gauge that covers them, or that has 15 days to predict from."
        )
    return found


def _datums(cells: Cells) -> list[str]:
    return sorted({s.report["datum"] for each in cells.values() for s in each if s.data})


def _outside(segments: list[Segment]) -> list[str]:
    outside = sum(segment.report["outside"] for segment in segments)
    total = outside + sum(sum(segment.report["rows"]) for segment in segments)
    if outside <= _NOTABLE_SHARE_OUTSIDE * total:
        return []
    extents = [segment.report["extent"] for segment in segments if segment.report["extent"]]
    edges = {axis: np.array([extent[axis] for extent in extents]) for axis in "xyz"}
    spans = ", ".join(f"{axis} from {e.min():.0f} to {e.max():.0f}" for axis, e in edges.items())
    return [
        f"{outside / total:.0%} of the good profiles lie outside the grid. They span {spans} m. "
        "Check its origin, bearing and edges."
    ]
