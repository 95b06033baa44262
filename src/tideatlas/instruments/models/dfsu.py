"""MIKE's dfsu, by DHI's own library: values at the elements of a flexible mesh."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from fsspec.implementations.local import LocalFileSystem

from tideatlas.errors import UnreadableFileError, suggest
from tideatlas.importing import imported
from tideatlas.instruments.format import (
    WHOLE,
    WINDOW_BYTES,
    Decoded,
    ReadOptions,
    Sample,
    Span,
    spread_through,
)
from tideatlas.instruments.gps import course_vector
from tideatlas.instruments.models.outlines import checked_faces, of_faces, over_faces
from tideatlas.instruments.models.stream import THINNEST_WATER, Fields, Layers, model_stream
from tideatlas.instruments.raw_file import RawFile
from tideatlas.instruments.units import length_scale, speed_scale
from tideatlas.science.arrays import Floats, Integers
from tideatlas.store.filesystems import locate

# The names of each role's item, the first of which is preferred.
_ITEMS = {
    "u": ("u.velocity", "(?:depth.averaged? |current )?u(?:.velocity)?(?: component)?"),
    "v": ("v.velocity", "(?:depth.averaged? |current )?v(?:.velocity)?(?: component)?"),
    "speed": ("current speed.*",),
    "direction": ("current direction.*",),
    "water_level": ("surface elevation", "water level"),
    "water": ("total water depth",),
}
_INSTALL = 'It is a MIKE file, which needs mikeio. Install it: pip install "tideatlas[mike]".'
_STRETCHES = 24


class Dfsu:
    """A span is the same share of the steps as it is of the file's bytes."""

    name = "MIKE dfsu"

    def __init__(self, span_bytes: int = 2 * WINDOW_BYTES) -> None:
        self._span_bytes = span_bytes

    def recognises(self, head: bytes) -> bool:
        return head.startswith(b"DHI_DFS_")

    def spans(self, file: RawFile, part: range = WHOLE) -> Iterator[Span]:
        whole = "" if part.start else file.digest()
        return (Span(start, stop, whole) for start, stop in self._edges(file) if whole)

    def load(self, file: RawFile, span: Span, options: ReadOptions) -> Decoded:
        with _opened(file) as opened:
            return _decode(opened, span.start, span.stop, file.size, options)

    def read(self, file: RawFile, options: ReadOptions) -> Iterator[tuple[int, Decoded]]:
        with _opened(file) as opened:
            for start, stop in self._edges(file):
                yield stop - start, _decode(opened, start, stop, file.size, options)

    def sample(self, file: RawFile, options: ReadOptions) -> Sample:
        with _opened(file) as opened:
            steps = max(1, opened.n_timesteps)
            count = min(max(steps * self._span_bytes // file.size, 2), steps)
            most = file.size if count == steps else count * (file.size // steps + 1)
            edges = spread_through(file.size, most, min(count, _STRETCHES))
            found = [_decode(opened, start, stop, file.size, options) for start, stop in edges]
        return Sample(found, min(1, most / file.size))

    def _edges(self, file: RawFile) -> list[tuple[int, int]]:
        step = self._span_bytes
        return [(at, min(at + step, file.size)) for at in range(0, file.size, step)]


@contextmanager
def _opened(file: RawFile) -> Iterator[Any]:
    """The library needs a file on disk, by that suffix."""
    try:
        mikeio = imported("mikeio")
    except ImportError:
        raise UnreadableFileError(_INSTALL) from None
    filesystem, stored = locate(file.stored_url)
    with tempfile.TemporaryDirectory() as folder, file.open() as content:
        path = Path(folder, "output.dfsu")
        if content.packed:
            raise UnreadableFileError("A MIKE file is not read through gzip. Unpack it.")
        if isinstance(filesystem, LocalFileSystem) and file.url == file.stored_url:
            path.symlink_to(stored)
        else:
            with file.open_stored("readahead") as source, path.open("wb") as copy:
                shutil.copyfileobj(source, copy)
        try:
            opened = mikeio.open(path)
        except Exception as error:  # its core raises nothing more particular
            raise UnreadableFileError(
                f"It is no whole dfsu file ({error}). Give MIKE's area or volume output."
            ) from None
        if type(opened).__name__ not in ("Dfsu2DH", "Dfsu3D"):
            raise UnreadableFileError("It is a section or a spectrum. Give area or volume output.")
        yield opened


def _decode(opened: Any, start: int, stop: int, total: int, options: ReadOptions) -> Decoded:
    first, last = (-(-opened.n_timesteps * edge // total) for edge in (start, stop))
    if first == last:
        return Decoded([], stop - start)
    items = {role: item for role in _ITEMS if (item := _item(opened.items, role, options))}
    pair = ("u", "v") if {"u", "v"} <= items.keys() else ("speed", "direction")
    if not {*pair} <= items.keys():
        names = ", ".join(item.name for item in opened.items[:20])
        raise UnreadableFileError(f"It has no currents, but {names}. Name them in `variables`.")
    items = {role: item for role, item in items.items() if role in (*pair, "water_level", "water")}
    data = opened.read(
        items=[item.name for item in items.values()], time=list(range(first, last)), keepdims=True
    )
    values = {role: _in_si(role, data[item.name], options) for role, item in items.items()}
    one, other = (values[role] for role in pair)
    flow = one + 1j * other if "u" in pair else course_vector(one, other).astype(np.complex64)

    plan = opened.geometry.to_2d_geometry() if opened.geometry.is_layered else opened.geometry
    x, y, bed = np.asarray(plan.node_coordinates, float).T
    faces = checked_faces(_padded(plan.element_table), len(x), 0, "its table of elements")
    crs = _crs(plan.projection_string)
    cells = of_faces(x + 1j * y, faces, projected=not plan.is_geo, crs=crs)
    level: Floats | None
    if opened.geometry.is_layered:
        layers, level, flow = _layered(opened.geometry, data._zn, flow)
    else:
        layers, level = Layers.whole(-over_faces(bed, faces)), values.get("water_level")
        if level is None and "water" in values:
            level = values["water"] - layers.depth
        flow = flow[:, None]
    dry = np.isnan(flow).min(axis=1)  # MIKE deletes a dry element's values
    dry |= level is not None and level + layers.depth < THINNEST_WATER
    time = data.time.values.astype("datetime64[ns]")
    if options.time_origin:
        time += np.datetime64(options.time_origin, "ns") - np.datetime64(opened.start_time, "ns")
    fields = Fields(time, flow, level, dry, by_true_north="speed" in pair)
    return Decoded([model_stream("MIKE", Dfsu.name, cells, layers, fields)], stop - start)


def _item(items: list[Any], role: str, options: ReadOptions) -> Any:
    names = {item.name: item for item in items}
    if chosen := options.variables.get(role):
        if chosen not in names:
            hint = suggest(chosen, names)
            raise UnreadableFileError(f'variables.{role}: there is no "{chosen}". {hint}')
        return names[chosen]
    found = (names[n] for form in _ITEMS[role] for n in names if re.fullmatch(form, n.lower()))
    return next(found, None)


def _in_si(role: str, array: Any, options: ReadOptions) -> Floats:
    """But directions are in degrees."""
    units = array.unit.name.replace("_per_", "/").replace("_", " ")
    if role == "direction":
        return np.degrees(array.values) if "rad" in units else array.values
    if role in ("water", "water_level"):
        return array.values * length_scale(units, "m")
    return array.values * speed_scale(f"{array.name} ({units})", options.velocity_units)


def _padded(rows: Any) -> Integers:
    """Rows of unlike lengths as one array, with -1 after the end of each."""
    sizes = np.array([*map(len, rows)])
    padded = np.full((len(rows), sizes.max()), -1)
    padded[np.arange(sizes.max()) < sizes[:, None]] = np.concatenate(list(rows))
    return padded


def _crs(projection: str) -> str:
    if zone := re.fullmatch(r"UTM-(\d\d?)", projection):
        return f"EPSG:326{int(zone[1]):02}"
    return projection if projection.startswith("PROJCS") else ""


def _layered(geometry: Any, node_z: Floats, flow: Any) -> tuple[Layers, Floats, Any]:
    """The layers, level and flow of each column. A shallow one lacks the lowest z layers."""
    elements = _padded([own[::-1] for own in geometry.e2_e3_table])[:, ::-1].T
    corners = [np.asarray(own).reshape(2, -1) for own in geometry.element_table]
    below, above = (
        checked_faces(_padded([own[side] for own in corners]), node_z.shape[1], 0, "its layers")
        for side in (0, 1)
    )
    level = over_faces(node_z, above[elements[-1]])
    floor, ceiling = (over_faces(node_z[0], side) for side in (below, above))
    z = np.where(elements < 0, np.nan, (floor + ceiling)[elements] / 2)
    layers = Layers.of_heights(z, floor[geometry.bottom_elements], level[0])
    return layers, level, np.where(elements < 0, np.nan, flow[:, elements])


DFSU = Dfsu()
