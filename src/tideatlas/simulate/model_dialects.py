"""The simulated inlet as the output of models on a mesh or a regular grid, in their own formats."""

import struct
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Proj

from tideatlas.importing import imported
from tideatlas.science.arrays import Complexes, Floats, Integers, from_seconds
from tideatlas.simulate import inlet
from tideatlas.simulate.models import Flow, surface_level

CRS = "EPSG:32611"  # the next zone's, so that its north is 4° from true north
_SINCE_1970 = {"units": "seconds since 1970-01-01 00:00:00"}
_SPEED = {"units": "m s-1"}


class Basin(NamedTuple):
    """A `flow` at some times, on nodes at these `x` and `y` of the inlet.

    Its `faces` are (face, 4) from 0: rectangles, of which the last is two triangles that end in -1.
    """

    flow: Flow
    seconds: Floats
    x: Floats
    y: Floats
    faces: Integers

    @classmethod
    def of(cls, flow: Flow, seconds: Floats, x: Floats, y: Floats) -> Self:
        first = np.arange(len(x) * len(y)).reshape(len(y), len(x))[:-1, :-1].ravel()
        boxes = first[:, None] + [0, 1, len(x) + 1, len(x)]
        halves = np.c_[boxes[-1][[[0, 1, 2], [0, 2, 3]]], [-1, -1]]
        node_x, node_y = (each.ravel() for each in np.meshgrid(x, y))
        return cls(flow, seconds, node_x, node_y, np.vstack([boxes[:-1], halves]))

    @property
    def triangles(self) -> Integers:
        both = np.vstack([self.faces[:, :3], self.faces[:, [0, 2, 3]]])
        return both[both[:, 2] >= 0]

    @property
    def lat_lon(self) -> tuple[Floats, Floats]:
        return inlet.FRAME.to_lat_lon(self.x, self.y)

    @property
    def projected(self) -> tuple[Floats, Floats]:
        return Proj(CRS)(*self.lat_lon[::-1])

    def over_faces(self, values: Floats) -> Floats:
        return np.nanmean(np.where(self.faces < 0, np.nan, values[self.faces]), axis=1)

    def level(self, x: Floats) -> Floats:
        return surface_level(self.seconds)[:, None] + 0 * x

    def currents(self, x: Floats, sigma: Floats, on_grid: bool = False) -> Complexes:
        """As (time, place, layer), by true north or else `on_grid`."""
        z = sigma * inlet.bed_depth(x)[:, None]
        turn = Proj(CRS).get_factors(inlet.FRAME.lon, inlet.FRAME.lat).meridian_convergence
        true = self.flow(self.seconds[:, None, None], x[:, None], z)
        return (true * np.exp(1j * np.radians(turn) * on_grid)).astype(np.complex64)


def dflow_output(basin: Basin, layers: int) -> xr.Dataset:
    """On faces that count from 1, in a projection that it names."""
    x, sigma = basin.over_faces(basin.x), (np.arange(layers) + 0.5) / layers - 1
    flow, dims = basin.currents(x, sigma, on_grid=True), ("time", "face", "layer")
    topology = {
        "node_coordinates": "mesh2d_node_x mesh2d_node_y",
        "face_node_connectivity": "mesh2d_face_nodes",
    }
    faces = np.where(basin.faces < 0, -999, basin.faces + 1)
    return xr.Dataset(
        {
            "mesh2d": ((), 0, topology),
            "crs": ((), 0, {"grid_mapping_name": "Unknown projected", "epsg": int(CRS[5:])}),
            **{
                f"mesh2d_node_{n}": ("node", each)
                for n, each in zip("xy", basin.projected, strict=True)
            },
            "mesh2d_face_nodes": (("face", "corner"), faces, {"start_index": 1}),
            "mesh2d_layer_sigma": ("layer", sigma, {"standard_name": "ocean_sigma_coordinate"}),
            "mesh2d_flowelem_bl": ("face", -inlet.bed_depth(x)),
            "mesh2d_s1": (dims[:2], basin.level(x)),
            "mesh2d_ucx": (dims, flow.real, _SPEED),
            "mesh2d_ucy": (dims, flow.imag, _SPEED),
            "time": ("time", basin.seconds, _SINCE_1970),
        }
    )


def adcirc_output(basin: Basin) -> xr.Dataset:
    """At nodes, with the current at mid-depth for its mean."""
    (lat, lon), flow = basin.lat_lon, basin.currents(basin.x, np.array([-0.5]))[..., 0]
    topology = {"node_coordinates": "x y", "face_node_connectivity": "element"}
    return xr.Dataset(
        {
            "adcirc_mesh": ((), 0, topology),
            "x": ("node", lon, {"standard_name": "longitude"}),
            "y": ("node", lat, {"standard_name": "latitude"}),
            "element": (("nele", "nvertex"), basin.triangles + 1),
            "depth": ("node", inlet.bed_depth(basin.x), {"positive": "down"}),
            "zeta": (("time", "node"), basin.level(basin.x)),
            "u-vel": (("time", "node"), flow.real, _SPEED),
            "v-vel": (("time", "node"), flow.imag, _SPEED),
            "time": ("time", basin.seconds, _SINCE_1970),
        }
    )


def schism_output(basin: Basin, levels: int) -> xr.Dataset:
    """At nodes from 0 and on levels from the bed to the surface, packed, with no units."""
    sigma, start = np.linspace(-1, 0, levels), pd.Timestamp(from_seconds(basin.seconds[0]))
    flow, (x, y) = basin.currents(basin.x, sigma, on_grid=True), basin.projected
    dims = ("time", "node", "level", "two")
    topology = {"node_coordinates": "grid_x grid_y", "face_node_connectivity": "face_nodes"}
    output = xr.Dataset(
        {
            "SCHISM_hgrid": ((), 0, topology),
            "grid_x": ("node", x),
            "grid_y": ("node", y),
            "face_nodes": (("face", "corner"), basin.faces, {"start_index": 0}),
            "depth": ("node", inlet.bed_depth(basin.x)),
            "elev": (dims[:2], basin.level(basin.x)),
            "zcor": (dims[:3], _heights(basin, sigma)),
            "hvel": (dims, np.stack([flow.real, flow.imag], axis=-1)),
            "time": (
                "time",
                basin.seconds - basin.seconds[0],
                {"base_date": f"{start:%Y %m %d %H 0}"},
            ),
        }
    )
    output["hvel"].encoding = {"dtype": "i2", "scale_factor": 2e-4, "_FillValue": 32767}
    return output


def schism_stack(basin: Basin, levels: int, behind_utc: int = 8) -> dict[str, xr.Dataset]:
    """The files of SCHISM's scribed output, by the first part of their names.

    Its clock is so many hours `behind_utc`, which its units give as if it were ahead.
    """
    whole = schism_output(basin, levels).drop_encoding().rename_dims(node="nSCHISM_hgrid_node")
    start = pd.Timestamp(from_seconds(basin.seconds[0] - 3600 * behind_utc))
    whole["time"].attrs = {
        "base_date": f"{start:%Y %m %d %H.00} {behind_utc:.2f}",
        "units": f"seconds since {start:%Y-%m-%dT%H:00:00}{behind_utc:+03}",
    }
    u, v = (whole["hvel"].isel(two=component) for component in (0, 1))
    layers = {"horizontalVelX": u, "horizontalVelY": v, "zCoordinates": whole["zcor"]}
    out2d = whole.drop_vars(["hvel", "zcor"]).rename(elev="elevation")
    means = {"depthAverageVelX": u.mean("level"), "depthAverageVelY": v.mean("level")}
    return {"out2d": out2d.assign(means)} | {
        n: each.to_dataset(name=n) for n, each in layers.items()
    }


def grid_output(
    flow: Flow, seconds: Floats, lon: Floats, lat: Floats, depths: Floats
) -> xr.Dataset:
    """As Copernicus has it: on fixed depths, with no value under the bed, and no bed."""
    x = inlet.FRAME.to_xy(*np.meshgrid(lat, lon, indexing="ij"))[0]
    z = -depths[:, None, None]
    current = flow(seconds[:, None, None, None], x, z.clip(min=-inlet.bed_depth(x)))
    current = np.where(z > -inlet.bed_depth(x), current, complex(np.nan, np.nan))
    dims = ("time", "depth", "latitude", "longitude")
    axes = {"depth": ("depth", depths, {"positive": "down"}), "latitude": lat, "longitude": lon}
    return xr.Dataset(
        {"uo": (dims, current.real, _SPEED), "vo": (dims, current.imag, _SPEED)},
        axes | {"time": ("time", seconds, _SINCE_1970)},
    )


def selafin_output(basin: Basin, planes: int, real: str = ">f4", french: bool = False) -> bytes:
    """Of TELEMAC-2D if it has one plane. `real` gives its byte order and precision."""

    def record(data: Any, dtype: str = f"{real[0]}i4") -> bytes:
        body = data if isinstance(data, bytes) else np.asarray(data, dtype).tobytes()
        return (mark := struct.pack(f"{real[0]}i", len(body))) + body + mark

    sigma = np.linspace(-1, 0, planes) if planes > 1 else np.array([-0.5])
    flow, nodes = basin.currents(basin.x, sigma, on_grid=True), len(basin.x)
    names, values = (
        [("VELOCITY U", "VITESSE U"), ("VELOCITY V", "VITESSE V")],
        [flow.real, flow.imag],
    )
    elements = basin.triangles + 1
    if planes > 1:
        names, values = [("ELEVATION Z", "COTE Z"), *names], [_heights(basin, sigma), *values]
        prisms = np.hstack([elements, elements + nodes])
        elements = np.vstack([prisms + nodes * plane for plane in range(planes - 1)])
    else:
        names += [("FREE SURFACE", "SURFACE LIBRE"), ("WATER DEPTH", "HAUTEUR D'EAU")]
        values += [basin.level(basin.x), basin.level(basin.x) + inlet.bed_depth(basin.x)]
    origin = [int(each.min()) for each in basin.projected]
    date = pd.Timestamp(from_seconds(basin.seconds[0])).timetuple()[:6]
    header = [
        record(b"The simulated inlet".ljust(72) + b"SERAFIN "),
        record([len(names), 0]),
        *(record(name[french].encode().ljust(32)) for name in names),
        record([1, 0, *origin, 0, 0, planes * (planes > 1), 0, 0, 1]),
        record(date),
        record([len(elements), nodes * planes, elements.shape[1], 1]),
        record(elements),
        record(np.zeros(nodes * planes)),
        *(
            record(np.tile(each - o, planes), real)
            for each, o in zip(basin.projected, origin, strict=True)
        ),
    ]
    steps = (
        record(part, real)
        for step, time in enumerate(basin.seconds - basin.seconds[0])
        for part in (time, *(each[step].T for each in values))
    )
    return b"".join([*header, *steps])


def write_dfsu(basin: Basin, path: Path) -> None:
    """Of MIKE 21, with the current at mid-depth for its mean."""
    mikeio, x = imported("mikeio"), basin.over_faces(basin.x)
    nodes = np.column_stack([*basin.projected, -inlet.bed_depth(basin.x)])
    elements = [face[face >= 0] for face in basin.faces]
    mesh = mikeio.spatial.GeometryFM2D(nodes, elements, np.zeros(len(nodes)), f"UTM-{CRS[-2:]}")
    flow, kinds = basin.currents(x, np.array([-0.5]), on_grid=True)[..., 0], mikeio.EUMType
    items = [
        (mikeio.ItemInfo("Surface elevation", kinds.Surface_Elevation), basin.level(x)),
        (mikeio.ItemInfo("U velocity", kinds.u_velocity_component), flow.real),
        (mikeio.ItemInfo("V velocity", kinds.v_velocity_component), flow.imag),
    ]
    time = pd.DatetimeIndex(from_seconds(basin.seconds))
    arrays = [mikeio.DataArray(each, time=time, geometry=mesh, item=i) for i, each in items]
    mikeio.Dataset(arrays).to_dfs(path)


def _heights(basin: Basin, sigma: Floats) -> Floats:
    """As (time, node, level)."""
    level = basin.level(basin.x)[..., None]
    return level + sigma * (level + inlet.bed_depth(basin.x)[:, None])
