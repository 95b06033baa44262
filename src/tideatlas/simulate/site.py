"""A whole simulated site on disk: raw files and the site.toml that runs them."""

from pathlib import Path

import numpy as np

from tideatlas.errors import TideatlasError
from tideatlas.science.arrays import to_seconds
from tideatlas.simulate import ferry, gauge, inlet, mooring, stations, tripod
from tideatlas.simulate.pd0 import encode

GRID = "inlet"
TURBINE = "twin-16m"
FIRST_DAY = np.datetime64("2016-06-01")
FERRIES = {"kennewick": 6.0, "salish": 6.7}  # local hour of the first departure

MARK = "# Simulated by `tideatlas demo`. None of these data were measured."
_DAY = 86400
_TRIPOD_HOURS = 48
_SURVEYS = 4


def write_site(folder: Path, days: int, mooring_days: int = 30, seed: int = 0) -> Path:
    """Write ferries, moorings, a survey, a gauge and site.toml, whose path is returned.

    The same arguments give the same bytes. A folder that holds anything but a demo is refused.
    """
    site = claim_folder(folder)
    site.write_text(_site_text(), encoding="utf-8")
    start = float(to_seconds(np.array(FIRST_DAY)))
    tide = inlet.Tide(start, start + max(days + 2, _SURVEYS) * _DAY)
    for number, (name, hour) in enumerate(FERRIES.items()):
        (folder / "raw" / name).mkdir(parents=True, exist_ok=True)
        for day in range(days):
            departure = start + day * _DAY + (hour - ferry.CLOCK_HOURS_AHEAD) * 3600
            ensembles = ferry.ferry_day(tide, departure, np.random.default_rng([seed, number, day]))
            path = folder / "raw" / name / f"{FIRST_DAY + np.timedelta64(day, 'D')}.STA"
            path.write_bytes(encode(ferry.SETUP, ensembles))
    with (folder / "raw" / "pug1624.000").open("wb") as file:
        for day in range(min(days, mooring_days)):
            starts = start + day * _DAY + 3600.0 * np.arange(24)
            random = np.random.default_rng([seed, len(FERRIES), day])
            file.write(encode(mooring.SETUP, mooring.mooring_bursts(tide, starts, random)))
    starts = start + 3600.0 * np.arange(min(_TRIPOD_HOURS, 24 * mooring_days))
    with (folder / "raw" / "tripod.ad2cp").open("wb") as file:
        file.writelines(tripod.tripod_file(tide, starts, np.random.default_rng([seed, 8])))
    random = np.random.default_rng([seed, 7])
    with (folder / "raw" / "stations.ENX").open("wb") as file:
        for peak in stations.peak_times(tide, start + _DAY, _SURVEYS):
            file.write(encode(stations.SETUP, stations.Survey().around(tide, peak, random)))
    levels = gauge.gauge_table(start, start + days * _DAY, np.random.default_rng([seed, 9]))
    (folder / "raw" / "port-townsend.csv").write_text(levels, encoding="utf-8")
    return site


def claim_folder(folder: Path) -> Path:
    """The path of its site.toml."""
    site = folder / "site.toml"
    ours = site.is_file() and site.read_bytes().startswith(MARK.encode())
    if not ours and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise TideatlasError(f"{folder} is in use, and not by a demo. Name a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    # An earlier demo may have been longer.
    for name in FERRIES:
        for path in (folder / "raw" / name).glob("????-??-??.STA"):
            path.unlink()
    return site


def _site_text() -> str:
    lat, lon = inlet.FRAME.to_lat_lon(np.array(mooring.X), np.array(mooring.Y))
    tripod_lat, tripod_lon = inlet.FRAME.to_lat_lon(np.array(tripod.X), np.array(tripod.Y))
    ferries = "".join(
        f'[deployments.{name}]\nkind = "vessel"\nfiles = "raw/{name}/*.STA"\ngrid = "{GRID}"\n\n'
        for name in FERRIES
    )
    return f"""{MARK}
name = "Admiralty Inlet (simulated)"
store = "store"
flood_bearing = {inlet.FLOOD_BEARING}

[metadata]
summary = "Simulated currents in an inlet shaped like Admiralty Inlet. Nothing here was measured."
keywords = ["simulated"]
creator_name = "tideatlas demo"

[grids.{GRID}]
lat = {inlet.FRAME.lat}
lon = {inlet.FRAME.lon}
x_bearing = {inlet.FRAME.x_bearing}
x = [0, {inlet.WIDTH:g}, 200]
y = [-1500, 1500, 3000]
z = [-120, 0, 2]

{ferries}[deployments.pug1624]
kind = "mooring"
files = "raw/pug1624.000"
lat = {lat:.4f}
lon = {lon:.4f}
instrument_height = {mooring.INSTRUMENT_HEIGHT}
timezone = "UTC"

[deployments.tripod]
kind = "mooring"
files = "raw/tripod.ad2cp"
lat = {tripod_lat:.4f}
lon = {tripod_lon:.4f}
instrument_height = {tripod.INSTRUMENT_HEIGHT}
timezone = "UTC"
declination = 0

[deployments.micro-siting]
kind = "stations"
files = "raw/stations.ENX"
{stations.targets_text()}
[deployments.port-townsend]
kind = "gauge"
files = "raw/port-townsend.csv"
lat = {gauge.LAT}
lon = {gauge.LON}

[turbines.{TURBINE}]
diameter = 16
rotors = 2
hub_height = 20
cut_in_speed = 1.0
rated_speed = 2.68
efficiency = 0.3
"""
