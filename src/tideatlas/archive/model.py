"""A model's stream as archive records: in UTC, in latitude and longitude, and by true north."""

import numpy as np
import xarray as xr
from pyproj import Geod, Transformer

from tideatlas.archive.clock import timed_records
from tideatlas.archive.notes import Notes
from tideatlas.archive.records import outside_period
from tideatlas.archive.registry import ARCHIVE_VARIABLES, MESH_VARIABLES
from tideatlas.errors import MissingSettingError, TideatlasError, UnreadableFileError
from tideatlas.instruments.models.stream import NO_CRS, NO_DATE, near
from tideatlas.schema.variables import describe
from tideatlas.science.arrays import Floats, Times, as_flow
from tideatlas.science.mesh import encloses
from tideatlas.science.qc.flags import Rule, combine
from tideatlas.site.deployments import Model
from tideatlas.store.keys import digest

_VALUES_PER_CHUNK, _FEWEST_CELLS = 2**18, 16
_FASTEST, _HIGHEST = 12.0, 999.0
_SMALL_STEP = 1e-3  # in any projection's units, which may be degrees


def standardise_model(stream: xr.Dataset, model: Model, notes: Notes) -> xr.Dataset:
    """`qc_flag` is over time alone. The attribute `mesh` is equal for files of one mesh."""
    if stream.attrs.get("undated"):
        raise MissingSettingError(NO_DATE, "time_origin")
    if stream.sizes["layer"] == 1 and (stream["sigma"] == -0.5).all():
        notes.warn("It has one layer, so turbines see the depth mean: too fast near the bed.")
    zoned = model.model_copy(update={"timezone": model.timezone or "UTC"})
    stream, time = timed_records(_chosen_layers(stream, model.layers), zoned, notes)
    if "x" in stream.coords:
        stream = _unprojected(stream, model.crs or stream.attrs.get("crs"), notes)
    elif model.crs:
        notes.warn("crs has no effect on it, since it gives latitude and longitude.")
    stream = stream.assign_coords(
        {name: (stream[name].dims, near(stream[name].values, 0)) for name in ("lon", "corner_lon")}
    ).assign_coords(time=time)
    stream = _without_blow_ups(_cropped(stream, model.outline), time, notes)
    failures = {
        Rule.OUTSIDE_PERIOD: outside_period(time, model),
        Rule.NO_VALUE: np.isnan(stream["u"].values).all(axis=(1, 2)),
    }
    quality, reasons = combine(failures, time.shape)
    records = stream.assign(qc_flag=("time", quality), qc_reasons=("time", reasons))
    records = describe(records, ARCHIVE_VARIABLES | MESH_VARIABLES)
    records.attrs = {"mesh": _mesh_digest(records, bool(stream.attrs.get("inexact_layers")))}
    return records.assign_attrs(averaged=1) if stream.attrs.get("averaged") else records


def cells_per_chunk(values_per_cell: int) -> int:
    """A power of two, so that tiles and blocks begin where chunks do."""
    return cells_holding(_VALUES_PER_CHUNK, values_per_cell)


def cells_holding(values: int, values_per_cell: int) -> int:
    """The greatest power of two that holds no more."""
    return 1 << (max(values // max(values_per_cell, 1), _FEWEST_CELLS).bit_length() - 1)


def require_one_mesh(files_by_mesh: dict[str, str]) -> None:
    if len(files_by_mesh) > 1:
        first, second, *_ = files_by_mesh.values()
        raise TideatlasError(
            f"{first} and {second} differ in their cells, depths or layers. Put them in separate "
            "deployments."
        )


def _mesh_digest(records: xr.Dataset, inexact_layers: bool) -> str:
    names = ("lat", "lon", "bed", "sigma")[: 2 if inexact_layers else 4]
    parts = [records[name].values.astype(np.float32).tobytes() for name in names]
    return digest(b"".join(parts) + bytes(records.sizes["layer"] * inexact_layers))


def _chosen_layers(stream: xr.Dataset, layers: tuple[int, ...] | None) -> xr.Dataset:
    if not layers:
        return stream
    if not all(-(count := stream.sizes["layer"]) <= each < count for each in layers):
        raise UnreadableFileError(
            f"Its layers are 0 at the bed to {stream.sizes['layer'] - 1}. Correct `layers`."
        )
    chosen = sorted({each % stream.sizes["layer"] for each in layers})
    if chosen[-1] - chosen[0] >= len(chosen):
        raise UnreadableFileError("`layers` has a gap, which would pass for water. Fill it.")
    return stream.isel(layer=chosen)


def _cropped(stream: xr.Dataset, outline: Floats | None) -> xr.Dataset:
    """To the cells whose centres lie within (corner, 2) longitudes and latitudes."""
    if outline is None:
        return stream
    lon, lat = stream["lon"].values, stream["lat"].values
    west, (south, north) = outline[:, 0].min(), np.sort(outline[:, 1])[[0, -1]]
    points = west + (lon - west) % 360 + 1j * lat
    near = np.flatnonzero((points.real <= outline[:, 0].max()) & (lat >= south) & (lat <= north))
    if not len(kept := near[encloses(outline[:, 0] + 1j * outline[:, 1], points[near])]):
        raise UnreadableFileError(
            f"No cell lies in `region`. The mesh spans {lon.min():.3f} to {lon.max():.3f} east, "
            f"and {lat.min():.3f} to {lat.max():.3f} north. Give longitude before latitude."
        )
    return stream.isel(cell=kept)


def _without_blow_ups(stream: xr.Dataset, time: Times, notes: Notes) -> xr.Dataset:
    """A column is blanked at any time that it holds what no sea does."""
    u, v, level = (stream[name].values for name in ("u", "v", "water_level"))
    absurd = np.abs(level) >= _HIGHEST
    for at, (east, north) in enumerate(zip(u, v, strict=True)):  # each stays in the cache
        absurd[at] |= (east * east + north * north > _FASTEST**2).any(axis=0)
    if not absurd.any():
        return stream
    first = np.datetime_as_string(time[absurd.any(axis=1)][0], "m")
    notes.warn(
        f"Speeds over {_FASTEST:g} m/s or levels over {_HIGHEST:g} m, first at {first}, were left "
        "out. If the model blew up, set end to well before then."
    )
    sound = xr.Variable(("time", "cell"), ~absurd)
    return stream.assign({n: stream[n].variable.where(sound) for n in ("u", "v", "water_level")})


def _unprojected(stream: xr.Dataset, crs: str | None, notes: Notes) -> xr.Dataset:
    if crs is None:
        raise MissingSettingError(NO_CRS, "crs")
    transform = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    x, y = stream["x"].values, stream["y"].values
    lon, lat = transform(x, y)
    corner_lon, corner_lat = transform(stream["corner_x"].values, stream["corner_y"].values)
    if not (np.abs(corner_lat) <= 90).all():
        raise UnreadableFileError(f"Its mesh lies outside the range of {crs[:40]}. Check crs.")
    if not stream.attrs.get("by_true_north"):
        step = _SMALL_STEP if np.abs(y).max() <= 90 else 1
        grid_north = Geod(ellps="WGS84").inv(lon, lat, *transform(x, y + step))[0]
        turn = np.exp(-1j * np.radians(grid_north)).astype(np.complex64)
        flow, dims = as_flow(stream["u"].values, stream["v"].values) * turn, stream["u"].dims
        stream = stream.assign(u=(dims, flow.real), v=(dims, flow.imag))
    notes.corrected(f"positions and currents turned from {crs[:40]} to true north")
    corners = stream["corner_x"].dims
    return (
        stream.drop_vars(["x", "y", "corner_x", "corner_y"])
        .assign_coords(lat=("cell", lat), lon=("cell", lon))
        .assign_coords(corner_lat=(corners, corner_lat), corner_lon=(corners, corner_lon))
    )
