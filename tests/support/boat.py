"""A simulated boat survey of part of the inlet, with a gauge and a mooring that run beside it."""

import numpy as np
import pandas as pd

from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.simulate import boat, inlet
from tideatlas.simulate.pd0 import encode

START = float(to_seconds(np.datetime64("2021-06-12T06:00", "ns")))
GRID = f"""
[grids.inlet]
lat = {inlet.FRAME.lat}
lon = {inlet.FRAME.lon}
x_bearing = {inlet.FRAME.x_bearing}
x = [{boat.FROM_X - 150}, {boat.TO_X + 150}, 300]
y = [-100, 100, 200]
z = [-72, 0, 4]
"""
_MONTH = START + np.arange(-16 * 86400, 16 * 86400, 900.0)


def write_survey(path, seed=0, **boat_s):
    ensembles = boat.Boat(**{"start": START} | boat_s).ensembles(np.random.default_rng(seed))
    path.write_bytes(encode(boat.SETUP, ensembles))
    return path


def write_mooring(path, seconds=_MONTH):
    flow = inlet.Tide(seconds[0], seconds[-1]).velocity(seconds, np.array(4000.0), np.array(-30.0))
    table = {"time (UTC)": from_seconds(seconds), "u (m/s)": flow.real, "v (m/s)": flow.imag}
    pd.DataFrame(table).round(dict.fromkeys(list(table)[1:], 3)).to_csv(path, index=False)


def true_flow(time, x, z):
    seconds = to_seconds(np.asarray(time, "datetime64[ns]"))
    return inlet.Tide(seconds.min(), seconds.max()).velocity(seconds, np.asarray(x), np.asarray(z))


def error_of(records):
    """Of each good value of an archive, against the simulated flow."""
    x = inlet.FRAME.to_xy(records.lat.values, records.lon.values)[0]
    z = records.offset.values - records.instrument_depth.values[:, None]
    truth = true_flow(records.time.values[:, None], x[:, None], z)
    flow = (records.u + 1j * records.v).where(records.qc_flag == 1).values
    return flow - truth, truth + 0 * flow
