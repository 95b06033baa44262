"""netCDF files of currents, water level or positions, split along time."""

from collections import Counter
from collections.abc import Iterator

import xarray as xr

from tideatlas.instruments.format import (
    WHOLE,
    WINDOW_BYTES,
    Decoded,
    ReadOptions,
    Sample,
    Span,
    spread_through,
)
from tideatlas.instruments.netcdf import cf, dolfyn, ferries, models
from tideatlas.instruments.netcdf.opening import SIGNATURES
from tideatlas.instruments.netcdf.schism_stacks import layers_beside, opened_with_layers
from tideatlas.instruments.netcdf.source import NAME, Source
from tideatlas.instruments.raw_file import RawFile
from tideatlas.store.keys import digest

_STRETCHES = 24


class Netcdf:
    """A span is the same share of the records as it is of the variables' unpacked bytes."""

    name = NAME

    def __init__(self, span_bytes: int = 2 * WINDOW_BYTES) -> None:
        self._span_bytes = span_bytes

    def recognises(self, head: bytes) -> bool:
        return head.startswith(SIGNATURES)

    def spans(self, file: RawFile, part: range = WHOLE) -> Iterator[Span]:
        if part.start:
            return iter(())
        own, *others = (each.digest() for each in (file, *layers_beside(file).values()))
        content = digest(" ".join([own, *others]).encode()) if others else own
        with opened_with_layers(file) as dataset:
            edges = self._edges(dataset)
        return (Span(start, stop, content) for start, stop in edges)

    def load(self, file: RawFile, span: Span, options: ReadOptions) -> Decoded:
        with opened_with_layers(file) as dataset:
            return _decode(dataset, span.start, span.stop, options)

    def read(self, file: RawFile, options: ReadOptions) -> Iterator[tuple[int, Decoded]]:
        with opened_with_layers(file) as dataset:
            for start, stop in self._edges(dataset):
                yield stop - start, _decode(dataset, start, stop, options)

    def sample(self, file: RawFile, options: ReadOptions) -> Sample:
        with opened_with_layers(file) as dataset:
            edges = spread_through(size := _size(dataset), self._span_bytes, _STRETCHES)
            # Where one record is larger than a stretch, the stretch widens until it holds one.
            least = size // max(_time_lengths(dataset), default=size) + 1
            edges = _apart([(start, min(size, max(stop, start + least))) for start, stop in edges])
            found = [_decode(dataset, start, stop, options) for start, stop in edges]
        return Sample(found, sum(stop - start for start, stop in edges) / size)

    def _edges(self, dataset: xr.Dataset) -> list[tuple[int, int]]:
        total = _size(dataset)
        return [(at, min(at + self._span_bytes, total)) for at in range(0, total, self._span_bytes)]


def _size(dataset: xr.Dataset) -> int:
    return max(1, sum(4 * variable.size for variable in dataset.variables.values()))


def _time_lengths(dataset: xr.Dataset) -> list[int]:
    return [size for dim, size in dataset.sizes.items() if size and "time" in str(dim).lower()]


def _apart(edges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Without those that overlap an earlier one."""
    kept = edges[:1]
    for start, stop in edges[1:]:
        if start >= kept[-1][1]:
            kept.append((start, stop))
    return kept


def _decode(dataset: xr.Dataset, start: int, stop: int, options: ReadOptions) -> Decoded:
    source = Source(dataset, start, stop, _size(dataset), options)
    mapped = {"u", "speed"} & options.variables.keys()
    special = [] if mapped else [each for each in (ferries, dolfyn) if each.recognises(dataset)]
    streams = (
        special[0].streams(source) if special else models.streams(source) or cf.streams(source)
    )
    streams = [stream for stream in streams if stream.sizes["time"]]
    records = max((stream.sizes["time"] for stream in streams), default=0)
    return Decoded(streams, stop - start, Counter(dict.fromkeys(source.skipped, records)))


NETCDF = Netcdf()
