"""A tidal stream past a round headland on a straight coast, and a ferry that it pushes off its
line.

The flow is potential flow, with a slower lee on each tide. In time it is that of a frictional
channel. x runs along the coast, and y out to sea from it. Lengths are metres.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.science.arrays import Complexes, Floats, from_seconds
from tideatlas.science.gridding import RotatedFrame
from tideatlas.simulate.channel import Channel
from tideatlas.simulate.site import claim_folder

FRAME = RotatedFrame(58.6, -3.2, 70.0)
RADIUS, START = 800.0, 1_609_459_200.0
DEPTHS = np.arange(6.0, 32, 3)
ROUTE = 300 + 900j, 0 + 4000j
MOORINGS = {"west": -1100 + 1700j, "east": 1300 + 2600j}
_STRENGTH, _SHEAR, _LAG_INSHORE = 0.8, 1 / 7, 600.0
_FERRY_SPEED, _PING, _DAY = 4.0, 20.0, 86400.0
_X_AXIS = np.exp(1j * np.radians(90 - FRAME.x_bearing))
_SITE = f"""name = "A headland (simulated)"
flood_bearing = {FRAME.x_bearing}

[chart]
file = "raw/chart.xyz"
mean_level = 0

[grids.route]
lat = {FRAME.lat}
lon = {FRAME.lon}
x_bearing = {FRAME.x_bearing}
x = [-400, 800, 1200]
y = [800, 4000, 400]
z = [-28, -10, 6]

[maps.headland]
lat = {FRAME.lat}
lon = {FRAME.lon}
x_bearing = {FRAME.x_bearing}
x = [-2000, 2000, 200]
y = [0, 4000, 200]
z = [-28, -10, 6]

[turbines.rotor]
diameter = 16
hub_depth = 19
power_curve = [[0.8, 0], [1.5, 140], [2.0, 330], [2.5, 640], [2.9, 1000]]

[deployments.ferry]
kind = "vessel"
files = "raw/ferry.nc"
grid = "route"
"""


def bed_depth(place: Complexes) -> Floats:
    """At x + i y. It is negative on land."""
    offshore = np.minimum(np.abs(place) - RADIUS, place.imag)
    return np.where(offshore > 0, 55 * np.tanh(offshore / 80) + offshore / 300, offshore / 10)


@dataclass(frozen=True)
class Headland:
    """Its flow for so many `days`. A `weather` of so many m/s comes and goes over a few days."""

    days: float
    weather: float = 0.08
    seed: int = 0

    @cached_property
    def _far_flow(self) -> tuple[Floats, Floats]:
        seconds = np.arange(START - _DAY, START + (self.days + 1) * _DAY, 300.0)
        knots = np.arange(seconds[0], seconds[-1] + 2 * _DAY, 2 * _DAY)
        slow = np.random.default_rng(self.seed).normal(0, self.weather, len(knots))
        return seconds, _STRENGTH * Channel().tidal_velocity(seconds) + np.interp(
            seconds, knots, slow
        )

    def velocity(self, seconds: Floats, place: Complexes, depth: Floats) -> Complexes:
        """East + i north, for arguments that broadcast together; NaN out of the water."""
        inshore = np.exp(-(np.abs(place) - RADIUS).clip(min=0) / 1000)
        far = np.interp(seconds + _LAG_INSHORE * inshore, *self._far_flow)
        downstream = np.sign(far) * place.real
        in_the_lee = (
            (1 + np.tanh((downstream - 500) / 400)) / 2 * np.exp(-((place.imag / 1100) ** 4))
        )
        shape = np.conj(1 - (RADIUS / (place + 1e-6)) ** 2) * (1 - 0.7 * in_the_lee)
        bed = bed_depth(place)
        height = np.where(depth < bed, 1 - depth / bed.clip(min=1), np.nan)
        return far * shape * (1 + _SHEAR) * height**_SHEAR * _X_AXIS

    def power_density(self, place: Complexes, depth: float) -> Floats:
        """The mean over its days, in W/m²."""
        seconds = np.linspace(START, START + self.days * _DAY, 6149)[:, None]
        return 512.5 * (np.abs(self.velocity(seconds, place.ravel(), np.array(depth))) ** 3).mean(
            axis=0
        ).reshape(place.shape)

    def ferry(self, route: tuple[complex, complex] = ROUTE, noise: float = 0.15) -> xr.Dataset:
        """Fourteen crossings a day. The helm steers for the far pier, and the current
        bends that.
        """
        random, day = np.random.default_rng([self.seed, 1]), np.arange(self.days)[:, None]
        leaves = (START + day * _DAY + 3600 * (6 + 1.1 * np.arange(14))).ravel()
        leaves = leaves + random.uniform(0, 900, len(leaves))
        place, goal = (np.resize(ends, len(leaves)) for ends in (route, route[::-1]))
        helm, samples = np.exp(1j * random.normal(0, 0.06, len(leaves))), []
        for step in range(int(1.5 * abs(route[1] - route[0]) / _FERRY_SPEED / _PING)):
            under_way, now = np.abs(goal - place) > _FERRY_SPEED * _PING, leaves + step * _PING
            samples.append((now[under_way], place[under_way]))
            current = np.nan_to_num(self.velocity(now, place, np.array(3.0))) / _X_AXIS
            steered = _FERRY_SPEED * np.exp(1j * np.angle(goal - place)) * helm
            place = place + under_way * _PING * (steered + 0.6 * current)
        seconds, place = (np.concatenate(each) for each in zip(*samples, strict=True))
        place, seconds = place[np.argsort(seconds)], np.sort(seconds)
        flow = self.velocity(seconds[:, None], place[:, None], DEPTHS)
        flow = flow + noise * random.normal(size=(*flow.shape, 2)) @ [1, 1j]
        lat, lon = FRAME.to_lat_lon(place.real, place.imag)
        speed = {"units": "m s-1"}
        variables = {"u": flow.real, "v": flow.imag}
        return xr.Dataset(
            {
                name: (("time", "depth"), each.astype(np.float32), speed)
                for name, each in variables.items()
            }
            | {"lat": ("time", lat), "lon": ("time", lon)},
            {"time": ("time", seconds, {"units": "seconds since 1970-01-01 UTC"}), "depth": DEPTHS},
        )

    def mooring(self, place: complex, days: float, gain: float = 1.0) -> pd.DataFrame:
        """Its table, of half-hourly profiles. `gain` is an error of its speeds."""
        seconds = (START + np.arange(0, days * _DAY, 1800.0)).repeat(len(DEPTHS))
        depth = np.resize(DEPTHS, len(seconds))
        flow = gain * self.velocity(seconds, np.array(place), depth)
        flow += 0.03 * np.random.default_rng([self.seed, 2]).normal(size=(len(flow), 2)) @ [1, 1j]
        columns = {"depth (m)": depth, "u (m/s)": flow.real, "v (m/s)": flow.imag}
        return pd.DataFrame({"time (UTC)": from_seconds(seconds)} | columns).round(
            dict.fromkeys(columns, 3)
        )

    def model(self, days: float, spacing: float, late: float = 1200.0) -> xr.Dataset:
        """A curvilinear grid of hourly output, which is `late` by so many seconds and 5-15% too
        fast.
        """
        x, y = np.meshgrid(np.arange(-2300, 2301, spacing), np.arange(spacing / 2, 4301, spacing))
        place, seconds = x + 1j * y, START + 3600.0 * np.arange(24 * days)
        sigma, bed = (np.arange(4) + 0.5) / 4 - 1, bed_depth(x + 1j * y)
        flow = self.velocity(
            seconds[:, None, None, None] - late, place, -sigma[:, None, None] * bed
        )
        flow = flow * (1.1 + 0.05 * np.sin(x / 1500 + y / 2000))
        lat, lon = FRAME.to_lat_lon(x, y)
        dims, speed = ("time", "sigma", "row", "column"), {"units": "m s-1"}
        variables = {"u_eastward": flow.real, "v_northward": flow.imag}
        return xr.Dataset(
            {name: (dims, each.astype(np.float32), speed) for name, each in variables.items()}
            | {
                "lat": (dims[2:], lat),
                "lon": (dims[2:], lon),
                "h": (dims[2:], np.where(bed > 0, bed, np.nan)),
            },
            {"time": ("time", seconds, {"units": "seconds since 1970-01-01 UTC"}), "sigma": sigma},
        )


def chart_text() -> str:
    """Longitude, latitude and height, every 50 m."""
    x, y = (
        each.ravel()
        for each in np.meshgrid(np.arange(-2100, 2101, 50.0), np.arange(-100, 4101, 50.0))
    )
    lat, lon = FRAME.to_lat_lon(x, y)
    rows = zip(lon, lat, -bed_depth(x + 1j * y), strict=True)
    return "".join(f"{east:.6f} {north:.6f} {z:.1f}\n" for east, north, z in rows)


def mooring_text(name: str, place: complex) -> str:
    lat, lon = FRAME.to_lat_lon(np.array(place.real), np.array(place.imag))
    table = f'[deployments.{name}]\nkind = "mooring"\nfiles = "raw/{name}.csv"'
    return f"\n{table}\nlat = {lat:.6f}\nlon = {lon:.6f}\n"


def write_headland(
    folder: Path, headland: Headland, moorings: dict[str, complex] = MOORINGS
) -> Path:
    """The files of a chart, the ferry and a month of each mooring, and site.toml, which is
    returned.
    """
    site, raw = claim_folder(folder), folder / "raw"
    raw.mkdir(exist_ok=True)
    site.write_text(
        _SITE + "".join(map(mooring_text, moorings, moorings.values())), encoding="utf-8"
    )
    (raw / "chart.xyz").write_text(chart_text())
    headland.ferry().to_netcdf(raw / "ferry.nc", engine="h5netcdf")
    for name, place in moorings.items():
        headland.mooring(place, min(headland.days, 30)).to_csv(raw / f"{name}.csv", index=False)
    return site
