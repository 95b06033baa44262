"""Write a small simulated site of every kind, run it, and pack it with its store.

Run this with the Python of a release, to keep a store as that release wrote it:

    RELEASE/.venv/bin/python tests/pinned/make_store.py tests/pinned/format-N.tar.xz
"""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.simulate import gauge, inlet, pd0, river, stations
from tideatlas.simulate.drifter import Drifter
from tideatlas.simulate.five_beam import FiveBeam
from tideatlas.simulate.models import fvcom_output
from tideatlas.simulate.river_site import write_drifts
from tideatlas.simulate.turbulence import Eddies

START = float(to_seconds(np.datetime64("2016-06-01")))
HOURS = START + 3600.0 * np.arange(40 * 24)
TIDE = inlet.Tide(START, HOURS[-1] + 86400)
BUOY_X = 300.0
BED = float(inlet.bed_depth(np.array(BUOY_X)))
DEPTHS = np.array([9.0, 15, 21, 27])
LAT, LON = (float(each) for each in inlet.FRAME.to_lat_lon(BUOY_X, 0.0))

SITE = f"""name = "Every kind (simulated)"
flood_bearing = {inlet.FLOOD_BEARING}
turbulence.burst_seconds = 60

[turbines.small]
diameter = 8
hub_height = 14
cut_in_speed = 0.7
rated_speed = 2
efficiency = 0.35

[grids.inlet]
lat = {inlet.FRAME.lat}
lon = {inlet.FRAME.lon}
x_bearing = {inlet.FRAME.x_bearing}
x = [200, 800, 200]
y = [-100, 100, 200]
z = [-36, 0, 6]
bathymetry = [[0, -30], [800, -32]]

[grids.river]
lat = {river.FRAME.lat}
lon = {river.FRAME.lon}
x_bearing = {river.FRAME.x_bearing}
x = [-48, 48, 16]
y = [-6, 6, 12]
z = [-6, 0, 1]

[deployments.ferry]
kind = "vessel"
files = "raw/ferry-*.csv"
grid = "inlet"
water_level = "pier"

[deployments.buoy]
kind = "mooring"
files = "raw/buoy.csv"
lat = {LAT:.5f}
lon = {LON:.5f}
water_depth = {BED:.1f}

[deployments.tripod]
kind = "mooring"
files = "raw/tripod.ad2cp"
lat = {LAT:.5f}
lon = {LON:.5f}
instrument_height = 9
timezone = "UTC"
declination = 0

[deployments.pier]
kind = "gauge"
files = "raw/pier.csv"
lat = {LAT:.5f}
lon = {LON:.5f}
datum_offset = -{gauge.MEAN_LEVEL}

[deployments.fvcom]
kind = "model"
files = "raw/fvcom.nc"

[deployments.boat]
kind = "stations"
files = "raw/boat.ENX"
height_step = 16
{stations.targets_text()}
[deployments.wake]
kind = "drifter"
files = "raw/drifts-*.ad2cp"
track = "raw/drifts-*.csv"
grid = "river"
timezone = "UTC"
declination = 0
rotor = {{z = {river.HUB}, width = {river.WIDTH}, height = {river.HEIGHT}}}
conditions.off = {{periods = [[2016-06-01, 2016-06-02]]}}
conditions.on = {{periods = [[2016-06-02, 2016-06-03]], power = 9000}}
"""


def currents(seconds, x, random):
    """A table of the inlet's flow, with a row for each depth at each time."""
    flow = TIDE.velocity(seconds[:, None], np.array(x), -DEPTHS).ravel()
    noise = random.normal(0, 0.05, (2, len(flow)))
    columns = {
        "time (UTC)": from_seconds(seconds).repeat(len(DEPTHS)),
        "depth (m)": np.resize(DEPTHS, len(flow)),
        "u (m/s)": (flow.real + noise[0]).round(2),
        "v (m/s)": (flow.imag + noise[1]).round(2),
    }
    return pd.DataFrame(columns)


def write_raw_files(raw):
    random = np.random.default_rng(0)
    currents(HOURS, BUOY_X, random).to_csv(raw / "buoy.csv", index=False)
    for month, seconds in enumerate(np.split(HOURS, [30 * 24])):
        visits = []
        for x in (BUOY_X, BUOY_X + 200):
            lat, lon = np.round(inlet.FRAME.to_lat_lon(x, 0.0), 5)
            visits.append(currents(seconds + x, x, random).assign(lat=lat, lon=lon))
        table = pd.concat(visits).sort_values("time (UTC)", kind="stable")
        table.to_csv(raw / f"ferry-{month}.csv", index=False)
    header, *levels = gauge.gauge_table(START, HOURS[-1] + 7200, random).splitlines()
    (raw / "pier.csv").write_text("\n".join([header, *levels[::10]]))
    x, y = np.array([200.0, 450]), np.array([-120.0, 100])
    model = fvcom_output(TIDE.velocity, HOURS[: 20 * 24], x, y, 3)
    # Without noise, its intervals would be rounding errors, which differ between machines.
    for name in ("u", "v", "zeta"):
        model[name].values += random.normal(0, 0.03, model[name].shape)
    model.to_netcdf(raw / "fvcom.nc")

    tripod = FiveBeam(cells=10, depth=BED - 9)
    bursts = (
        tripod.burst(start, 60, lambda z, u=u: u * (1 + z / 50) + 0j, Eddies(), random)
        for start, u in zip(HOURS, (2, -1.5), strict=False)
    )
    (raw / "tripod.ad2cp").write_bytes(tripod.header() + b"".join(bursts))

    (peak,) = stations.peak_times(TIDE, START + 86400, 1)
    pings = stations.Survey(rounds=5).around(TIDE, peak, random)
    records = np.frombuffer(pd0.encode(stations.SETUP, pings), np.uint8)
    (raw / "boat.ENX").write_bytes(records.reshape(len(pings.time), -1)[::10].tobytes())

    for day, name in enumerate(("no-turbine", "operating")):
        drifts = (
            Drifter(56, 110, 0.5).drift(
                river.CONDITIONS[name], START + 86400 * day + 600 * (n + 1), lane, random
            )
            for n, lane in enumerate((-2, 0, 2))
        )
        write_drifts(raw / f"drifts-{day}", drifts)


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def main(target):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "raw").mkdir()
        write_raw_files(folder / "raw")
        # Two versions, so that there is one to roll back.
        for text in (SITE.replace("Every kind", "A draft"), SITE):
            (folder / "site.toml").write_text(text)
            subprocess.run(
                [sys.executable, "-m", "tideatlas", "run", "site.toml"], cwd=folder, check=True
            )
        for lock in folder.glob("store/*.lock"):
            lock.unlink()
        with tarfile.open(target, "w:xz", preset=9) as archive:
            for part in ("site.toml", "raw", "store"):
                archive.add(folder / part, part, filter=without_owner)


if __name__ == "__main__":
    main(sys.argv[1])
