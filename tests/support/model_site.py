"""A simulated month of FVCOM and ROMS, beside simulated measurements."""

import numpy as np
import pandas as pd

from support.cases import DAY, START
from support.sites import mooring, vessel, write_site
from tideatlas.science.arrays import from_seconds
from tideatlas.simulate import gauge, inlet
from tideatlas.simulate.models import fvcom_output, roms_output

SECONDS = START + 3600.0 * np.arange(33 * 24)
TIDE = inlet.Tide(SECONDS[0] - DAY, SECONDS[-1] + DAY)
X, Y = np.arange(3900.0, 4701, 200), np.array([-200.0, 0, 200])
STATION = 4300.0, 0.0
LAYERS = 12
# ROMS is made too strong and too late.
GAIN, DELAY = 1.1, 600
TURBINE = "[turbines.t]\ndiameter = 20\nhub_height = 40\npower_curve = [[1, 0], [3, 1500]]\n"
GRID = f"""[grids.inlet]
lat = {inlet.FRAME.lat}\nlon = {inlet.FRAME.lon}\nx_bearing = {inlet.FRAME.x_bearing}
x = [4200, 5400, 200]\ny = [-100, 100, 200]\nz = [-40, -20, 10]
"""


def write_measurements(folder):
    depths, bed = np.array([25.0, 35.0]), inlet.bed_depth(np.array(STATION[0]))
    flow = TIDE.velocity(SECONDS[:, None], np.array(STATION[0]), -depths).ravel()
    table = pd.DataFrame({"time (UTC)": from_seconds(SECONDS).repeat(2)})
    table["u (m/s)"], table["v (m/s)"] = flow.real, flow.imag
    heights = {"height (m)": np.resize(bed - depths, len(table))}
    table.assign(**heights).to_csv(folder / "station.csv", index=False)
    lat, lon = inlet.FRAME.to_lat_lon(*STATION)
    track = {"depth (m)": np.resize(depths, len(table)), "lat": lat, "lon": lon}
    table.assign(**track).to_csv(folder / "ferry.csv", index=False)
    levels = gauge.gauge_table(SECONDS[0], SECONDS[-1], np.random.default_rng(0))
    (folder / "pier.csv").write_text(levels)


def write_model_site(folder):
    write_measurements(folder)
    fvcom = fvcom_output(TIDE.velocity, SECONDS, X, Y, LAYERS)
    fvcom.u[:24] = 0  # spin-up
    for number, rows in enumerate([slice(0, 400), slice(390, None)]):
        fvcom.isel(time=rows).to_netcdf(folder / f"fvcom{number}.nc")
    (folder / "fvcom2.nc").write_bytes((folder / "fvcom0.nc").read_bytes()[:5000])
    late = roms_output(lambda t, x, z: GAIN * TIDE.velocity(t - DELAY, x, z), SECONDS, X, Y, LAYERS)
    # One corner dries at low water, and the first two days have no level.
    late["h"][0, 0] = 0.3
    late["wetdry_mask_rho"] = (late.zeta > -late.h).astype(float)
    late["zeta"][:48] = np.nan
    late.to_netcdf(folder / "roms.nc")
    pier = mooring("pier", "pier.csv", *inlet.FRAME.to_lat_lon(3780.0, 0.0))
    return write_site(
        folder,
        '[deployments.fvcom]\nkind = "model"\nfiles = "fvcom*.nc"\nstart = 2016-01-02\n',
        '[deployments.roms]\nkind = "model"\nfiles = "roms.nc"\n',
        mooring("station", "station.csv", *inlet.FRAME.to_lat_lon(*STATION)),
        mooring("wrong", "station.csv", 0, 0, extra="water_depth = 50"),
        pier.replace("mooring", "gauge"),
        vessel("ferry", "ferry.csv"),
        GRID,
        TURBINE,
        top=f"flood_bearing = {inlet.FLOOD_BEARING}",
    )
