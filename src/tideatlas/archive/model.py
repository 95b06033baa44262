"""A model's stream as archive records: in UTC, in latitude and longitude, and by true north."""

import numpy as np
import xarray as xr
from pyproj import Geod, Transformer

from tideatlas.archive.clock import timed_records
from tideatlas.archive.notes import Notes
from tideatlas.archive.records import outside_period
from tideatlas.archive.registry import ARCHIVE_VARIABLES, MESH_VARIABLES
from tideatlas.errors import MissingSettingError, TideatlasError, UnreadableFileError
from tideatlas.schema.variables import describe
from tideatlas.science.arrays import Times
from tideatlas.science.qc.flags import Rule, combine
from tideatlas.site.deployments import Model
from tideatlas.store.keys import digest

_SERIES_PER_CHUNK = 8192
_FASTEST, _HIGHEST = 12.0, 999.0


def standardise_model(stream: xr.Dataset, model: Model, notes: Notes) -> xr.Dataset:
    """`qc_flag` is over time alone. The attribute `mesh` is equal for files of one mesh."""
    for text in stream.attrs["doubts"]:
        notes.warn(text)
    if stream.sizes["layer"] == 1 and (stream["sigma"] == -0.5).all():
        notes.warn("It has one layer, so turbines see the depth mean: too fast near the bed.")
    zoned = model.model_copy(update={"timezone": model.timezone or "UTC"})
    stream, time = timed_records(stream, zoned, notes)
    stream = _without_blow_ups(stream, time, notes)
    if "x" in stream.coords:
        stream = _unprojected(stream, model.crs, notes)
    stream = stream.assign_coords(
        {name: (stream[name] + 180) % 360 - 180 for name in ("lon", "corner_lon")}
    ).assign_coords(time=time)
    failures = {
        Rule.OUTSIDE_PERIOD: outside_period(time, model),
        Rule.NO_VALUE: np.isnan(stream["u"].values).all(axis=(1, 2)),
    }
    quality, reasons = combine(failures, time.shape)
    records = stream.assign(qc_flag=("time", quality), qc_reasons=("time", reasons))
    records = describe(records, ARCHIVE_VARIABLES | MESH_VARIABLES)
    mesh = (records[name].values.astype(np.float32) for name in ("lat", "lon", "bed", "sigma"))
    records.attrs = {"mesh": digest(b"".join(each.tobytes() for each in mesh))}
    return records


def cells_per_chunk(layers: int) -> int:
    """A power of two, so that smaller tiles divide it."""
    return 1 << (max(_SERIES_PER_CHUNK // layers, 1).bit_length() - 1)


def require_one_mesh(files_by_mesh: dict[str, str]) -> None:
    if len(files_by_mesh) > 1:
        first, second, *_ = files_by_mesh.values()
        raise TideatlasError(
            f"{first} and {second} differ in their cells, depths or layers. Put them in separate "
            "deployments."
        )


def _without_blow_ups(stream: xr.Dataset, time: Times, notes: Notes) -> xr.Dataset:
    """A column is blanked at any time that it holds what no sea does."""
    absurd = (stream["u"] ** 2 + stream["v"] ** 2 > _FASTEST**2).any("layer")
    absurd |= np.abs(stream["water_level"]) >= _HIGHEST
    if not absurd.any():
        return stream
    first = np.datetime_as_string(time[absurd.any("cell").values][0], "m")
    notes.warn(
        f"Speeds over {_FASTEST:g} m/s or levels over {_HIGHEST:g} m, first at {first}, were left "
        "out. If the model blew up, set end to well before then."
    )
    return stream.assign({name: stream[name].where(~absurd) for name in ("u", "v", "water_level")})


def _unprojected(stream: xr.Dataset, crs: str | None, notes: Notes) -> xr.Dataset:
    if crs is None:
        raise MissingSettingError(
            'Its mesh is in x and y, not latitude and longitude. Set crs, such as "EPSG:32610".',
            "crs",
        )
    transform = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    x, y = stream["x"].values, stream["y"].values
    lon, lat = transform(x, y)
    corner_lon, corner_lat = transform(stream["corner_x"].values, stream["corner_y"].values)
    if not np.isfinite(corner_lat).all():
        raise UnreadableFileError(f"Its mesh lies outside the range of {crs}. Check crs.")
    grid_north = Geod(ellps="WGS84").inv(lon, lat, *transform(x, y + 1))[0]
    flow = (stream["u"].values + 1j * stream["v"].values) * np.exp(-1j * np.radians(grid_north))
    notes.corrected(f"positions and currents turned from {crs} to true north")
    corners, dims = stream["corner_x"].dims, stream["u"].dims
    return (
        stream.drop_vars(["x", "y", "corner_x", "corner_y"])
        .assign(u=(dims, flow.real), v=(dims, flow.imag))
        .assign_coords(lat=("cell", lat), lon=("cell", lon))
        .assign_coords(corner_lat=(corners, corner_lat), corner_lon=(corners, corner_lon))
    )
