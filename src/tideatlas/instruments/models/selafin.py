"""TELEMAC's Selafin: Fortran records of a mesh of triangles, and then of its nodes at each time."""

import struct
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np

from tideatlas.errors import FileChangedError, UnreadableFileError, suggest
from tideatlas.instruments.format import (
    STRETCHES,
    WHOLE,
    WINDOW_BYTES,
    Decoded,
    ReadOptions,
    Sample,
    Span,
)
from tideatlas.instruments.models.outlines import checked_faces, round_nodes
from tideatlas.instruments.models.stream import (
    THINNEST_WATER,
    UNDATED,
    Fields,
    Layers,
    model_stream,
)
from tideatlas.instruments.raw_file import Content, RawFile
from tideatlas.science.arrays import Complexes, Floats, Integers, duration, evenly_among
from tideatlas.store.keys import digest

_NAMES = {
    "u": ("VELOCITY U", "VITESSE U"),
    "v": ("VELOCITY V", "VITESSE V"),
    "water_level": ("FREE SURFACE", "SURFACE LIBRE"),
    "depth": ("BOTTOM", "FOND"),
    "water": ("WATER DEPTH", "HAUTEUR D'EAU"),
    "z": ("ELEVATION Z", "COTE Z"),
}
_TITLE, _MOST_VARIABLES = 80, 1000
_DAMAGED = "Its Selafin header is cut off or damaged. Copy it again."


class _Header(NamedTuple):
    """`nodes` and `faces` are of one plane. Each step is a record of the type `step`."""

    size: int
    digest: str
    names: list[str]
    start: np.datetime64 | None
    planes: int
    nodes: Complexes
    faces: Integers
    step: np.dtype[np.void]


class Selafin:
    """A span is a run of whole steps."""

    name = "TELEMAC Selafin"

    def __init__(self, span_bytes: int = 2 * WINDOW_BYTES) -> None:
        self._span_bytes = span_bytes

    def recognises(self, head: bytes) -> bool:
        return _byte_order(head) is not None

    def spans(self, file: RawFile, part: range = WHOLE) -> Iterator[Span]:
        with file.open() as content:
            header = _read_header(content)
            for start, data in self._runs(content, header, part):
                yield Span(start, start + len(data), _digest(header, data))

    def load(self, file: RawFile, span: Span, options: ReadOptions) -> Decoded:
        with file.open() as content:
            header, data = _read_header(content), content.between(span.start, span.stop)
        if _digest(header, data) != span.digest:
            raise FileChangedError(file.stored_url)
        return _decode(header, data, options)

    def read(self, file: RawFile, options: ReadOptions) -> Iterator[tuple[int, Decoded]]:
        with file.open() as content:
            header = _read_header(content)
            for _, data in self._runs(content, header, WHOLE):
                yield len(data), _decode(header, data, options)

    def sample(self, file: RawFile, options: ReadOptions) -> Sample:
        with file.open() as content:
            header = _read_header(content)
            step, size = header.step.itemsize, file.unpacked_size() - header.size
            if size <= self._span_bytes:
                return Sample([decoded for _, decoded in self.read(file, options)], 1)
            steps = evenly_among(size // step, min(max(self._span_bytes // step, 2), STRETCHES))
            starts = (header.size + step * steps).tolist()
            data = b"".join(content.between(start, start + step) for start in starts)
        return Sample([_decode(header, data, options)], len(data) / size)

    def _runs(self, content: Content, header: _Header, part: range) -> Iterator[tuple[int, bytes]]:
        length = header.step.itemsize * max(self._span_bytes // header.step.itemsize, 1)
        skipped = -(-max(part.start - header.size, 0) // length)
        for start in range(header.size + skipped * length, part.stop, length):
            if not (data := content.between(start, start + length)):
                if start == header.size:
                    raise UnreadableFileError("It holds a mesh and no time step. Leave it out.")
                return
            yield start, data


def _digest(header: _Header, data: bytes) -> str:
    return digest(f"{header.digest} {digest(data)}".encode())


def _byte_order(head: bytes) -> str | None:
    """Each record has its length before and after it. The title is followed by two counts."""
    marks = head[:4] + head[4 + _TITLE : 12 + _TITLE]
    return next((end for end in "><" if marks == struct.pack(f"{end}3i", _TITLE, _TITLE, 8)), None)


class _Records:
    def __init__(self, content: Content, order: str) -> None:
        self._content, self._order, self.taken = content, order, bytearray()

    def take(self) -> bytes:
        at = len(self.taken)
        mark = self._content.between(at, at + 4)
        size = int.from_bytes(mark, "big" if self._order == ">" else "little")
        body = self._content.between(at + 4, at + 8 + size)
        if len(body) != size + 4 or body[-4:] != mark:
            raise UnreadableFileError(_DAMAGED)
        self.taken += mark + body
        return body[:-4]

    def integers(self, count: int) -> Integers:
        if len(data := self.take()) != 4 * count:
            raise UnreadableFileError(_DAMAGED)
        return np.frombuffer(data, f"{self._order}i4").astype(int)


def _read_header(content: Content) -> _Header:
    order = _byte_order(content.between(0, 100)) or ">"
    records = _Records(content, order)
    records.take()
    count = min(int(records.integers(2).sum()), _MOST_VARIABLES)
    names = [records.take()[:16].decode("latin-1").strip().upper() for _ in range(count)]
    marks = records.integers(10)
    date = records.integers(6).tolist() if marks[9] == 1 else []
    elements, points, corners, _ = records.integers(4).tolist()
    planes = max(int(marks[6]), 1)
    connected = records.integers(elements * corners)
    records.take()  # the numbers of the boundary's nodes
    x, y = records.take(), records.take()
    if min(elements, corners) < 1 or len(x) != len(y) or len(x) not in (4 * points, 8 * points):
        raise UnreadableFileError(_DAMAGED)
    if points < planes or points % planes:
        raise UnreadableFileError(_DAMAGED)
    real, per_plane = np.dtype(f"{order}f{len(x) // points}"), points // planes
    nodes = np.frombuffer(x, real).astype(float) + 1j * np.frombuffer(y, real).astype(float)
    # A prism's first three corners are a triangle of the plane below it.
    faces = connected.reshape(-1, corners)[: elements // max(planes - 1, 1)]
    faces = checked_faces(faces[:, : corners // 2] if planes > 1 else faces, per_plane, 1, "IKLE")
    mark = f"{order}i4"
    variable = [("before", mark), ("values", real, (planes, per_plane)), ("after", mark)]
    step = [("before", mark), ("time", real), ("after", mark), ("variables", variable, (count,))]
    origin = complex(marks[2], marks[3])
    taken = bytes(records.taken)
    mesh = nodes[:per_plane] + origin, faces
    return _Header(len(taken), digest(taken), names, _start(date), planes, *mesh, np.dtype(step))


def _start(date: list[int]) -> np.datetime64 | None:
    """TELEMAC writes 1900 when it was given none."""
    try:
        year, month, day, hour, minute, second = date
        start = datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
    return np.datetime64(start, "ns") if 1900 < year < 2200 else None


def _decode(header: _Header, data: bytes, options: ReadOptions) -> Decoded:
    steps = np.frombuffer(data, header.step, len(data) // header.step.itemsize)
    is_whole = (steps["before"] == steps["after"]) & (np.abs(steps["time"]) < 5e9)
    is_whole &= (steps["variables"]["before"] == steps["variables"]["after"]).all(axis=1)
    if not len(steps := steps if is_whole.all() else steps[is_whole]):
        return Decoded([], 0)

    def values(role: str) -> Floats | None:
        """As (time, plane, node)."""
        number = _variable(header.names, role, options)
        return None if number is None else steps["variables"]["values"][:, number].astype("f4")

    if (u := values("u")) is None or (v := values("v")) is None:
        raise UnreadableFileError(
            f"It has no VELOCITY U and V, but {', '.join(header.names[:20])}. Name them in "
            "`variables`, or narrow `files` to leave it out."
        )
    if header.planes == 1:
        bed, level, water = map(values, ("depth", "water_level", "water"))
        layers, level, dry = _column(bed, level, water, u.shape[2])
    elif (z := values("z")) is None:
        raise UnreadableFileError("It lacks ELEVATION Z, which places its planes. Write that too.")
    else:
        layers, level = Layers.of_heights(z[0], z[0, 0], z[0, -1]), z[:, -1]
        dry = level - z[:, 0] < THINNEST_WATER
    start = np.datetime64(options.time_origin, "ns") if options.time_origin else header.start
    time = (UNDATED if start is None else start) + duration(steps["time"].astype(float))
    fields = Fields(time, u + 1j * v, level, dry, undated=start is None)
    cells = round_nodes(header.nodes, header.faces, projected=True)
    stream = model_stream("TELEMAC", Selafin.name, cells, layers, fields)
    return Decoded([stream], steps.nbytes)


def _variable(names: list[str], role: str, options: ReadOptions) -> int | None:
    if (chosen := options.variables.get(role)) and chosen.upper() not in names:
        hint = suggest(chosen.upper(), names)
        raise UnreadableFileError(f'variables.{role}: there is no "{chosen}". {hint}')
    wanted = [chosen.upper()] if chosen else _NAMES[role]
    return next((number for number, name in enumerate(names) if name in wanted), None)


def _column(
    bed: Floats | None, level: Floats | None, water: Floats | None, nodes: int
) -> tuple[Layers, Floats | None, np.ndarray | None]:
    """The layer, level and dry cells of a run in two dimensions. Two heights give the third."""
    if level is None and bed is not None and water is not None:
        level = bed + water
    if water is None and bed is not None and level is not None:
        water = level - bed
    if bed is None and level is not None and water is not None:
        bed = level - water
    depth = np.full(nodes, np.nan) if bed is None else -bed[0, 0].astype(float)
    dry = None if water is None else water[:, 0] < THINNEST_WATER
    # A bed may move, and one that is a difference has its rounding.
    return Layers.whole(depth, exact=False), None if level is None else level[:, 0], dry


SELAFIN = Selafin()
