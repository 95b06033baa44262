"""A map from what lies in its box: choosing its sources, and keeping its estimate."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tideatlas.analysis.chart import Bed
from tideatlas.analysis.maps.estimate import Cells, estimate_map
from tideatlas.analysis.maps.model_columns import ModelColumns
from tideatlas.analysis.maps.points import Source, station_source
from tideatlas.analysis.maps.tiles import Pattern
from tideatlas.errors import SiteError
from tideatlas.schema.reports import MapReport
from tideatlas.site.model import Grid


class Candidates(NamedTuple):
    """By name, all that a map may draw on. A vessel that is no use has the reason in its place.

    `listed` are the names that the user asked for.
    """

    vessels: Mapping[str, Source | str]
    stations: Mapping[str, xr.DataTree]
    models: Mapping[str, ModelColumns]
    listed: Sequence[str]


class Estimated(NamedTuple):
    """The `groups` to publish, and what its tiles are made from. With a model it has no pattern."""

    groups: xr.DataTree
    cells: Cells
    pattern: Pattern | None
    report: MapReport


def whole_map(
    name: str, given: Candidates, chart: Bed | None, grid: Grid, shear_exponent: float
) -> Estimated:
    found = dict(given.vessels) | _stations_within(given.stations, chart, grid)
    sources = [each for each in found.values() if isinstance(each, Source)]
    sources.sort(key=lambda each: each.error)  # so that the surest gives the pattern in time
    reach = {own: score for own, each in given.models.items() if (score := each.reach())[0]}
    best = max(reach, key=reach.__getitem__, default="")
    covered = {each.partition(".")[0] for each in (*found, *reach)}
    notes = [
        *(f"{own} was not used: it {why}." for own, why in found.items() if isinstance(why, str)),
        *(
            f"Its shape is from {best}, and not {own}. Choose by `sources`."
            for own in reach
            if own != best
        ),
        *(f"{own} has no long-term tide in it." for own in given.listed if own not in covered),
    ]
    if not (sources or best):
        why = " ".join([*notes, "Move it, or check its z."])
        raise SiteError(f"maps.{name} covers no source with a long-term tide. {why}")
    model = given.models.get(best)
    cells, groups, report = estimate_map(sources, model, chart, grid, shear_exponent)
    about: dict[str, Any] = {"nodal_lat": model.lat if model else sources[0].tide.harmonic.lat}
    groups.attrs |= about | ({"model": best} if model else {})
    report["warnings"][:0] = notes
    pattern = None if model else Pattern.of(sources[0].tide, sources[0].points.mean_phase)
    used = [*groups.attrs["sources"], *[best] * bool(model)]
    return Estimated(groups, cells, pattern, {"product": report, "model": best, "sources": used})


def _stations_within(
    stations: Mapping[str, xr.DataTree], chart: Bed | None, grid: Grid
) -> dict[str, Source | str]:
    found = {}
    for name, station in stations.items():
        lat, lon = (float(station["tides"][key]) for key in ("lat", "lon"))
        if centre := grid.centre_of_column(lat, lon):
            bed = float(chart.at(np.array([complex(*centre.values())]))[0]) if chart else np.nan
            found[name] = station_source(name, station, grid, bed)
    return found
