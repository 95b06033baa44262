"""A station-keeping survey's pings into each station's energy against the reference's."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.analysis.layout import product_tree
from tideatlas.analysis.reduce.stations import local_frame, target_positions
from tideatlas.analysis.surveys import station_notes
from tideatlas.schema.reports import (
    Outcome,
    ProductReport,
    TargetTallies,
)
from tideatlas.schema.survey import STATION_AXES, STATION_GROUPS
from tideatlas.science.arrays import (
    Floats,
    finite_mean,
    first_of_each,
    from_seconds,
    ratio,
    to_seconds,
)
from tideatlas.science.frames import bearing_of
from tideatlas.science.surveys import comparison
from tideatlas.science.surveys.occupations import (
    Occupation,
    find_occupations,
    mean_flow,
    split_surveys,
)
from tideatlas.science.surveys.peak import Fault, Peak, brackets, faults, fit_peak
from tideatlas.site.deployments import Stations

_BY_SURVEY = ("survey", "station", "height")
_PROFILE = ("occupation", "height")


def compare_stations(
    parts: Sequence[Outcome[xr.Dataset | None, TargetTallies]], stations: Stations, density: float
) -> Outcome[xr.DataTree, ProductReport]:
    """A survey's groups, from the `pings_near_targets` of each part of its archive."""
    pings, found = _occupations([part.content for part in parts if part.content], stations)
    warnings = station_notes.unvisited(stations, found, [part.report for part in parts])
    reference = stations.reference or next(iter(stations.targets))
    about: dict[str, Any] = {"kind": "stations", "reference": reference, "fit": stations.fit}
    groups, lines = {}, ["no occupations"]
    if found:
        visits = _means(pings, found, stations, density)
        peaks, visits = _peaks(visits, stations, density)
        energy, convergence, ranking = _compared(peaks, reference)
        groups = {"occupations": visits, "energy": energy, "convergence": convergence}
        groups |= {"ranking": ranking, "positions": _positions(pings, found, stations)}
        seen = np.isfinite(visits["speed"].values).any(axis=0)
        groups = {name: each.isel(height=seen) for name, each in groups.items()}
        warnings += station_notes.broken_rules(energy, visits)
        warnings += station_notes.unequal(groups["ranking"])
        warnings += station_notes.overlaps(groups["positions"])
        lines = station_notes.ranking(groups["ranking"], visits, reference)
    about |= {"window_hours": stations.window_hours, "water_density": density}
    tree = product_tree(groups, about, STATION_AXES, STATION_GROUPS)
    held = [name for n, name in enumerate(stations.targets) if any(n == at for at, _ in found)]
    return Outcome(tree, {"statuses": {}, "warnings": warnings, "lines": lines, "held": held})


def _occupations(
    parts: list[xr.Dataset], stations: Stations
) -> tuple[xr.Dataset, list[Occupation]]:
    """The pings in order and each once, and the stays at the targets among them."""
    if not parts:
        return xr.Dataset(), []
    pings = xr.concat(parts, "time", join="outer").load()
    pings = pings.isel(time=first_of_each(pings["time"].values))
    pings = pings.assign_coords(height=pings["height"].assign_attrs(reference="bed"))
    return pings, find_occupations(
        to_seconds(pings["time"].values),
        pings["x"].values + 1j * pings["y"].values,
        target_positions(stations.targets),
        stations.tolerance_radius,
        stations.min_occupation_seconds,
    )


def _means(
    pings: xr.Dataset, found: list[Occupation], stations: Stations, density: float
) -> xr.Dataset:
    """The group `occupations`: the mean flow of each stay."""
    flow, seconds = pings["u"].values + 1j * pings["v"].values, to_seconds(pings["time"].values)
    mean, interval = map(np.array, zip(*(mean_flow(flow[rows]) for _, rows in found), strict=True))
    middle = np.array([seconds[rows].mean() for _, rows in found])
    whole = finite_mean(mean, axis=1)
    surveys = split_surveys(middle, whole)
    number = np.repeat(np.arange(len(surveys)) + 1, [each.stop - each.start for each in surveys])
    return xr.Dataset(
        {
            "speed": (_PROFILE, np.abs(mean)),
            "speed_ci": (_PROFILE, interval),
            "direction": (_PROFILE, bearing_of(mean)),
            "power_density": (_PROFILE, density / 2 * np.abs(mean) ** 3),
            "pings": ("occupation", [len(rows) for _, rows in found]),
            "duration": ("occupation", [np.ptp(seconds[rows]) for _, rows in found]),
        },
        {
            "time": ("occupation", from_seconds(middle)),
            "station": ("occupation", np.array(list(stations.targets))[[n for n, _ in found]]),
            "survey": ("occupation", number),
            "height": pings["height"],
        },
    )


def _peaks(visits: xr.Dataset, stations: Stations, density: float) -> tuple[xr.Dataset, xr.Dataset]:
    """Each survey's fits, and the occupations with their fitted power."""
    hours, speed = to_seconds(visits["time"].values) / 3600, visits["speed"].values.astype(float)
    survey, names = visits["survey"].values - 1, list(stations.targets)
    fields = np.zeros((len(Peak._fields) - 1, survey.max() + 1, len(names), speed.shape[1]))
    broken, counts = np.zeros((2, *fields.shape[1:3]), int)
    fitted, roughness = np.full(speed.shape, np.nan), np.zeros(fields.shape[1:])
    scatter = ratio(visits["speed_ci"].values, speed)
    fit = partial(fit_peak, curve=stations.fit, window=stations.window_hours, density=density)
    for number, target in np.ndindex(broken.shape):
        own = (survey == number) & (visits["station"].values == names[target])
        # The rules are judged on the whole column, lest they pick the heights that erred one way.
        column = _column_speed(speed[own])
        whole, seen = fit(hours[own], column), hours[own][np.isfinite(column)]
        broken[number, target], counts[number, target] = faults(seen, whole), len(seen)
        roughness[number, target] = np.sqrt(finite_mean(scatter[own] ** 2, axis=0))
        for level, each in enumerate(speed[own].T):
            missed = brackets(seen, whole.hour) and not brackets(
                hours[own][np.isfinite(each)], whole.hour
            )
            *fields[:, number, target, level], fitted[own, level] = (
                Peak() if missed else fit(hours[own], each)
            )
    peaks = xr.Dataset(
        {name: (_BY_SURVEY, each) for name, each in zip(Peak._fields, fields, strict=False)},
        {"survey": np.arange(len(broken)) + 1, "station": names, "height": visits["height"]},
    )
    peaks = peaks.assign(
        faults=(_BY_SURVEY[:2], broken),
        occupations=(_BY_SURVEY[:2], counts),
        roughness=(_BY_SURVEY, roughness),
    )
    starts = visits["time"].values[np.unique(survey, return_index=True)[1]]
    peaks = peaks.assign_coords(start=("survey", starts))
    return peaks, visits.assign(fitted_power_density=(_PROFILE, fitted))


def _column_speed(speed: Floats) -> Floats:
    """Of (occupation, height) speeds, over the heights that are seen most often."""
    seen = np.isfinite(speed).sum(axis=0)
    return finite_mean(speed[:, seen == seen.max()], axis=1)


def _compared(peaks: xr.Dataset, reference: str) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
    """The groups `energy`, `convergence` and `ranking`."""
    base, energy = peaks.indexes["station"].get_loc(reference), peaks["energy"].values
    error, freedom = comparison.energy_errors(
        *(peaks[n].values for n in ("gain", "misfit", "freedom", "roughness"))
    )
    share, share_error = comparison.normalise(energy, error, base)
    found = {
        "energy_density": energy,
        "energy_density_ci": comparison.half_width(error, freedom),
        "energy_ratio": share,
        "energy_ratio_ci": comparison.half_width(share_error, freedom),
        "peak_speed": peaks["speed"].values,
        "peak_time": from_seconds(np.round(3600 * peaks["hour"].values)),
    }
    missed = peaks["faults"].values & Fault.PEAK_NOT_BRACKETED > 0
    sound = np.where((missed | missed[:, [base]])[..., None], np.nan, share)
    running = comparison.running_means(sound, share_error, freedom, energy[:, [base]])
    convergence = xr.Dataset(
        {name: (_BY_SURVEY, each) for name, each in running.items()}, peaks.coords
    )
    ranking = convergence.isel(survey=-1, drop=True)
    return (
        peaks[["faults", "occupations"]]
        .assign_coords(peaks.coords)
        .assign({n: (_BY_SURVEY, v) for n, v in found.items()}),
        convergence,
        ranking.assign(rank=(_BY_SURVEY[1:], comparison.ranks(ranking["energy_ratio"].values))),
    )


def _positions(pings: xr.Dataset, found: list[Occupation], stations: Stations) -> xr.Dataset:
    """The group `positions`. The mean of a station's pings stands for it, not its target."""
    names, heights = list(stations.targets), pings["height"].values
    member = np.full((len(names), pings.sizes["time"]), np.nan)
    for target, rows in found:
        member[target, rows] = 0

    def mean(values: Any) -> Any:
        return finite_mean(member + np.asarray(values), axis=1)

    position = pings["x"].values + 1j * pings["y"].values
    centre, to_bed = mean(position), mean(pings["to_bed"])
    track, distance = mean(np.abs(position - centre[:, None])), to_bed[:, None] - heights
    spread = comparison.beam_spread(
        np.where(distance > 0, distance, np.nan), mean(pings["beam_angle"])[:, None]
    )
    error = comparison.position_error(track[:, None], stations.gps_error, spread)
    clear, pair = comparison.clearance(centre, error), ("station", "other", "height")
    lat, lon = local_frame(stations.targets).to_lat_lon(centre.real, centre.imag)
    of_station = {
        "water_depth": to_bed + mean(pings["instrument_depth"]),
        "target_offset": np.abs(centre - target_positions(stations.targets)),
        "track_error": track,
    }
    return xr.Dataset(
        {
            **{name: ("station", each) for name, each in of_station.items()},
            "beam_spread": (_BY_SURVEY[1:], spread),
            "position_error": (_BY_SURVEY[1:], error),
            "separation": (pair[:2], np.abs(centre[:, None] - centre)),
            "clearance": (pair, clear),
            "independent": (pair, clear > 0),
        },
        {"station": names, "other": names, "height": pings["height"]},
    ).assign_coords(lat=("station", lat + 0 * track), lon=("station", lon + 0 * track))
