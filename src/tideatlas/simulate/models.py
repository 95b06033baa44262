"""The simulated inlet as the output of FVCOM or ROMS."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from tideatlas.science.arrays import Complexes, Floats, from_seconds
from tideatlas.simulate import gauge, inlet

# From seconds since 1970, x and z, which broadcast together, to east + i north.
Flow = Callable[[Floats, Floats, Floats], Complexes]

_MJD_OF_1970 = 40587
_SPEED = {"units": "meter second-1"}
_STRETCHING, _CRITICAL_DEPTH = 3.0, 20.0


def fvcom_output(flow: Flow, seconds: Floats, x: Floats, y: Floats, layers: int) -> xr.Dataset:
    """Two triangles in each rectangle between the nodes at these x and y of the inlet."""
    node_x, node_y = (each.ravel() for each in np.meshgrid(x, y))
    lat, lon = inlet.FRAME.to_lat_lon(node_x, node_y)
    first = np.arange(len(node_x)).reshape(len(y), len(x))[:-1, :-1].ravel()
    offsets = [[0, len(x), len(x) + 1], [0, len(x) + 1, 1]]  # clockwise, as FVCOM has them
    nodes = (first[:, None, None] + offsets).reshape(-1, 3)
    sigma = -(np.arange(layers)[:, None] + 0.5) / layers
    centre_x = node_x[nodes].mean(axis=1)
    current = flow(seconds[:, None, None], centre_x, sigma * inlet.bed_depth(centre_x))
    days, rest = np.divmod(seconds + _MJD_OF_1970 * 86400, 86400)
    since = {"units": "days since 1858-11-17 00:00:00", "time_zone": "UTC"}
    dims = ("time", "siglay", "nele")
    return xr.Dataset(
        {
            "time": ("time", (days + rest / 86400).astype(np.float32), since),
            "Itime": ("time", days.astype(np.int32), since),
            "Itime2": ("time", (1000 * rest).astype(np.int32), {"units": "msec since 00:00:00"}),
            "lat": ("node", lat),
            "lon": ("node", lon % 360),
            "h": ("node", inlet.bed_depth(node_x)),
            "nv": (("three", "nele"), nodes.T.astype(np.int32) + 1),
            "siglay": (("siglay", "node"), sigma + 0 * node_x),
            "zeta": (("time", "node"), surface_level(seconds)[:, None] + 0 * node_x),
            "u": (dims, current.real.astype(np.float32), _SPEED),
            "v": (dims, current.imag.astype(np.float32), _SPEED),
        }
    )


def roms_output(flow: Flow, seconds: Floats, x: Floats, y: Floats, layers: int) -> xr.Dataset:
    """Rho points at these x and y of the inlet, with layers stretched by the second transform."""
    lat, lon = inlet.FRAME.to_lat_lon(*np.meshgrid(x, y))
    angle = np.radians(90 - inlet.FRAME.x_bearing)
    s = (np.arange(layers) + 0.5) / layers - 1
    stretched = (1 - np.cosh(_STRETCHING * s)) / (np.cosh(_STRETCHING) - 1)

    def along_axes(x: Floats, rows: int) -> Complexes:
        depth = inlet.bed_depth(x)
        z = (_CRITICAL_DEPTH * s[:, None] + depth * stretched[:, None]) / (_CRITICAL_DEPTH + depth)
        current = flow(seconds[:, None, None], x, z * depth) * np.exp(-1j * angle)
        return current[:, :, None].repeat(rows, axis=2).astype(np.complex64)

    plan, column = ("eta_rho", "xi_rho"), ("ocean_time", "s_rho")
    since = {"units": f"seconds since {from_seconds(seconds[0]).astype('datetime64[s]')}"}
    return xr.Dataset(
        {
            "ocean_time": ("ocean_time", seconds - seconds[0], since),
            "s_rho": ("s_rho", s),
            "Cs_r": ("s_rho", stretched),
            "hc": _CRITICAL_DEPTH,
            "Vtransform": np.int32(2),
            "lat_rho": (plan, lat),
            "lon_rho": (plan, lon),
            "angle": (plan, np.full(lat.shape, angle), {"units": "radians"}),
            "h": (plan, inlet.bed_depth(x) + 0 * lat),
            "mask_rho": (plan, np.ones(lat.shape)),
            "zeta": (("ocean_time", *plan), surface_level(seconds)[:, None, None] + 0 * lat),
            "u": (
                (*column, "eta_u", "xi_u"),
                along_axes((x[1:] + x[:-1]) / 2, len(y)).real,
                _SPEED,
            ),
            "v": ((*column, "eta_v", "xi_v"), along_axes(x, len(y) - 1).imag, _SPEED),
        }
    )


def surface_level(seconds: Floats) -> Floats:
    return gauge.water_level(seconds) - gauge.MEAN_LEVEL
