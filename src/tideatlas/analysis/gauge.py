"""The tidal constants, ranges and form number of a gauge."""

import numpy as np
import xarray as xr

from tideatlas.analysis.clocks import clock_notes
from tideatlas.analysis.layout import product_tree
from tideatlas.analysis.record import Record, fit_report
from tideatlas.analysis.reduce.water_level import WaterLevels
from tideatlas.analysis.settings import FitSettings
from tideatlas.analysis.tides import (
    fit_levels,
    level_values,
    names_to_list,
    on_constituents,
    series_group,
)
from tideatlas.schema.products import GAUGE_TIDES
from tideatlas.schema.reports import Outcome, ProductReport
from tideatlas.science.arrays import Floats, Times, to_seconds
from tideatlas.science.qc.datum import small_step
from tideatlas.science.tides.ranges import tidal_ranges
from tideatlas.science.tides.result import FitStatus, TidalFit


def analyse_gauge(
    levels: WaterLevels, lon: float, settings: FitSettings, year: int | None
) -> Outcome[xr.DataTree, ProductReport]:
    """A gauge's one group, `tides`. Its ranges are predicted for `year`, if that is given."""
    record, kept = Record.of(levels.time, levels.lat)
    fit = fit_levels(levels.time[kept], levels.level[kept, None], levels.lat, settings)
    year = record.year_to_predict(year)
    values = level_values(fit) | tidal_ranges(fit, year)._asdict()
    names = names_to_list([(fit.names, values["amplitude"])], settings)
    group = series_group(on_constituents(values, fit.names, names, GAUGE_TIDES), names, "gauge")
    group = group.isel(gauge=0).assign_coords(lat=levels.lat, lon=lon)
    group.attrs = {"inference": settings.ratios.source, "predicted_year": year}
    tree = product_tree({"tides": group}, record.attributes, tables={"tides": GAUGE_TIDES})
    report, time, level = fit_report(group, record, settings), levels.time[kept], levels.level[kept]
    report["warnings"] += [
        *levels.notes,
        *(clock_notes(time, level) or _step_notes(time, level, fit)),
    ]
    return Outcome(tree, report)


def _step_notes(time: Times, level: Floats, fit: TidalFit) -> list[str]:
    if fit.status[0] != FitStatus.FITTED:
        return []
    if not (step := small_step(to_seconds(time), level - fit.predict(time)[:, 0, 0])):
        return []
    moment = np.datetime_as_string(time[step[0]], "m").replace("T", " ")
    return [
        f"Its datum seems to step by {step[1]:+.2f} m at {moment}. That spoils its mean level "
        "and its slow tides. Set start or end there."
    ]
