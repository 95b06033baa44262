"""The head of a report: where, how much, and how sure."""

from typing import Any, NamedTuple

import xarray as xr
from pyproj import Geod

from tideatlas.atlas.report.subjects import Subjects
from tideatlas.atlas.tables.resource import COVERED
from tideatlas.atlas.tables.text import amount, digits_for, number, percent, position


class Card(NamedTuple):
    title: str
    figure: str
    units: str
    words: str


def cards(subjects: Subjects) -> list[Card]:
    if subjects.by_power is None:
        return _as_sampled(subjects)
    best = subjects.by_power.iloc[0]
    power, margin, digits = (
        best.power_density,
        best.power_density_ci,
        digits_for(best.power_density),
    )
    found = [
        Card(
            "Where",
            position(best.lat, best.lon),
            "",
            f"The flow is strongest here{_depths(best)}. It is from {best.source}.",
        ),
        Card(
            "How much",
            number(power, digits),
            "W/m²",
            f"That is the mean power density there, over {best.period}. The current averages "
            f"{number(best.speed_mean, 2)} m/s, and the tide peaks at "
            f"{number(best.speed_max, 2)} m/s.",
        ),
        Card(
            "How sure",
            f"± {percent(margin / power)}",
            "at 95%",
            f"The power density lies between {number(max(power - margin, 0), digits)} and "
            f"{number(power + margin, digits)} W/m². {COVERED[best.evidence]}",
        ),
    ]
    return found + [_energy(name, each.iloc[0], best) for name, each in subjects.by_turbine.items()]


def _depths(place: Any) -> str:
    depth, water = number(place.depth), number(place.water_depth)
    words = f", {depth} m below the surface" if place.depth >= 0 else ""
    return words + (f", in {water} m of water" if place.water_depth > 0 else "")


def _energy(turbine: str, place: Any, strongest: Any) -> Card:
    metres = Geod(ellps="WGS84").inv(place.lon, place.lat, strongest.lon, strongest.lat)[2]
    where = f"at {position(place.lat, place.lon)}, {number(metres)} m from the strongest flow"
    model = f" It is from {'an' if place.evidence[0] == 'u' else 'a'} {place.evidence}."
    return Card(
        f"Energy of one {turbine}",
        amount(place.annual_energy_p50),
        "MWh a year, P50",
        f"Its best place is {'the same' if metres < 1 else where}. Nine years in ten give over "
        f"{amount(place.annual_energy_p90)} MWh (P90). The capacity factor is "
        f"{percent(place.capacity_factor)}.{model if 'model' in place.evidence else ''}",
    )


def _as_sampled(subjects: Subjects) -> list[Card]:
    if not (cell := subjects.lead):
        return []
    here: xr.Dataset = cell.group("resource")
    return [
        Card(
            "Where",
            position(here["lat"], here["lon"]),
            "",
            f"The samples were strongest at {cell.words}.",
        ),
        Card(
            "How much, as sampled",
            amount(here["observed_power_density"]),
            "W/m²",
            f"The samples averaged {number(here['observed_speed_mean'], 2)} m/s, and reached "
            f"{number(here['observed_speed_max'], 2)} m/s.",
        ),
        Card(
            "How sure",
            "No long-term figure",
            "",
            "No record has a tide that predicts, so these hold only for the times that were "
            "sampled. The warnings say what would give one.",
        ),
    ]
