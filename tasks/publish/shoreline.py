"""The shoreline that a version's page and figures draw."""

from typing import Any

import xarray as xr

from tideatlas.analysis.shoreline import View, shore_from_chart, shore_from_file
from tideatlas.atlas.metadata.discovery import box_of
from tideatlas.instruments.files import find_file, naming
from tideatlas.instruments.raw_file import RawFile
from tideatlas.science.arrays import Floats
from tideatlas.tasks.run import Run


def identity(run: Run) -> dict[str, Any]:
    """What it is drawn from, for the key of a version's content."""
    if not (file := _file(run)):
        return {}
    chart = None if run.site.shoreline else run.site.chart
    return {"shoreline": [file.digest(), chart and chart.model_dump(exclude={"file"})]}


def lines_about(run: Run, atlas: xr.DataTree) -> list[Floats]:
    """The shore around an atlas, as lines of longitudes and latitudes.

    The list is empty if the site has no `shoreline` and no chart.
    """
    if not ((file := _file(run)) and (box := box_of(atlas.attrs))):
        return []
    with naming(file):
        if run.site.chart and not run.site.shoreline:
            return shore_from_chart(file, run.site.chart, View.about(*box))
        return shore_from_file(file, View.about(*box))


def _file(run: Run) -> RawFile | None:
    path = run.site.shoreline or (run.site.chart and run.site.chart.file)
    return find_file(run.site_file.resolve(path)) if path else None
