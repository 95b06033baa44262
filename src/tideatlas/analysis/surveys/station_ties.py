"""Each target of a station survey as a station of its own, tied to a reference."""

import numpy as np
import xarray as xr

from tideatlas.analysis.mooring import MooringSeries, assess_mooring, fit_mooring
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings, ResidualSettings
from tideatlas.analysis.station import locate_station
from tideatlas.analysis.tie import Reference
from tideatlas.analysis.water import Samples
from tideatlas.schema.reports import Outcome, ProductReport
from tideatlas.science.gridding import Levels
from tideatlas.site.deployments import Mooring


def tied_station(
    survey: xr.DataTree,
    target: str,
    reference: Reference,
    settings: ColumnFitSettings,
    assessment: AssessmentSettings,
    residual: ResidualSettings,
) -> Outcome[xr.DataTree, ProductReport]:
    """A station's groups, from the mean flow of each of the survey's occupations of it."""
    visits = survey["occupations"].to_dataset()
    visits = visits.isel(occupation=visits["station"].values == target)
    place = survey["positions"].to_dataset().sel(station=target)
    depth = float(place["water_depth"])
    position = {key: float(place[key]) for key in ("lat", "lon")}
    known = {"water_depth": depth} if np.isfinite(depth) else {}
    mooring = Mooring.model_validate({"kind": "mooring", "files": target, **position, **known})
    station = locate_station(mooring, Levels(tuple(visits["height"].values.tolist())), "bed", [])

    speed, bearing = visits["speed"].values, np.radians(visits["direction"].values)
    time = visits["time"].values
    samples = Samples(time, speed * np.sin(bearing), speed * np.cos(bearing), station.water)
    series = MooringSeries(samples, Record(position["lat"], (time[0], time[-1])), station, True)
    fitted = fit_mooring(series, settings)
    return assess_mooring(fitted, series, settings, assessment, residual, None, reference)
