"""The site's chart over the box of a grid or a map, in one step."""

from dataclasses import dataclass, field

import xarray as xr

from tideatlas.analysis.chart import Bed, chart_over
from tideatlas.instruments.files import find_file, naming
from tideatlas.instruments.raw_file import RawFile
from tideatlas.schema.reports import NoReport, Outcome
from tideatlas.site.chart import Chart
from tideatlas.site.model import Grid
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment
from tideatlas.tasks import recipes
from tideatlas.tasks.run import Run

StoredChart = Segment[NoReport] | None


@dataclass(frozen=True)
class _File:
    """Known by its bytes, wherever it is kept."""

    digest: str
    raw: RawFile = field(compare=False)


def chart_for(run: Run, grid: Grid) -> StoredChart:
    if not (chart := run.site.chart):
        return None
    raw = find_file(run.site_file.resolve(chart.file))
    box = grid.only("lat", "lon", "x_bearing", "x", "y")
    step = recipes.CHART.step(
        _sample, file=_File(raw.digest(), raw), chart=chart.without("file"), grid=box
    )
    return run.ensure_one("Read the chart", step)


def read_chart(store: Store, chart: StoredChart) -> Bed | None:
    return Bed.of(chart.dataset(store)) if chart else None


def _sample(_: Store, file: _File, chart: Chart, grid: Grid) -> Outcome[xr.Dataset, NoReport]:
    with naming(file.raw):
        return Outcome(chart_over(file.raw, chart, grid), {})
