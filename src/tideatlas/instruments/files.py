"""Raw files, recognised by content."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any
from uuid import uuid4

import xarray as xr

from tideatlas.errors import InputError, MissingSettingError, UnreadableFileError
from tideatlas.instruments.bundles import BUNDLE, is_bundle, members
from tideatlas.instruments.format import (
    STRETCHES,
    WINDOW_BYTES,
    Decoded,
    Format,
    ReadOptions,
    Sample,
)
from tideatlas.instruments.layout import join_streams
from tideatlas.instruments.matlab import MATLAB
from tideatlas.instruments.models.dfsu import DFSU
from tideatlas.instruments.models.selafin import SELAFIN
from tideatlas.instruments.netcdf import NETCDF
from tideatlas.instruments.netcdf.schism_stacks import layer_files
from tideatlas.instruments.nmea import NMEA
from tideatlas.instruments.nortek import AD2CP, CLASSIC
from tideatlas.instruments.nortek.exports import EXPORT, SUFFIXES
from tideatlas.instruments.pd0 import PD0
from tideatlas.instruments.pd0.hexadecimal import HEXADECIMAL
from tideatlas.instruments.raw_file import RawFile
from tideatlas.instruments.tables import TABLE
from tideatlas.instruments.tables.documents import JSON, PAGE, WORKBOOK
from tideatlas.instruments.tables.logs import DIA, PD8, STACKED
from tideatlas.schema.columns import normal_columns
from tideatlas.science.arrays import evenly_among
from tideatlas.store.filesystems import (
    PathOrUrl,
    file_details,
    is_remote,
    locate,
    reaching,
    readable,
    without_secrets,
)

_BINARY = MATLAB, WORKBOOK, NETCDF, SELAFIN, DFSU, PD0, AD2CP, CLASSIC
# Text comes last: a binary file may begin with a terminal's banner.
_TEXT = HEXADECIMAL, EXPORT, JSON, PAGE, DIA, PD8, STACKED, NMEA, TABLE
FORMATS: dict[str, Format] = {each.name: each for each in (*_BINARY, *_TEXT)}

_GLANCE_BYTES, _HEAD_BYTES = 2**14, 2**20


def read(
    url: PathOrUrl,
    *,
    velocity_units: str | None = None,
    level_units: str | None = None,
    date_order: str | None = None,
    variables: Mapping[str, str] | None = None,
    time_origin: datetime | None = None,
    columns: Mapping[str, Any] | None = None,
    time_format: str | None = None,
) -> dict[str, xr.Dataset]:
    """Decode a raw file's streams, as they were recorded.

    Nothing is corrected or rejected here; `load` gives true water velocities.

    Parameters
    ----------
    url : str or path
        A file or fsspec URL. Its format is told from its content. A zip or tar gives the streams
        of all its files.
    velocity_units, level_units : str, optional
        Such as "cm/s" or "ft", for a table or netCDF file that does not give them.
    date_order : str, optional
        As in site.toml, for dates that could be read two ways.
    variables : mapping, optional
        The file's own names for `u`, `v` and the like, as in site.toml.
    time_origin : datetime, optional
        The time from which a model's file counts, if it does not say.
    columns : mapping, optional
        A table's column for `time`, `u`, `v` and the like, as in site.toml.
    time_format : str, optional
        That of a table's times, in the codes of `strftime`.

    Returns
    -------
    dict of xarray.Dataset
        One for each record type and configuration, in SI units, on the instrument's own axes and
        clock.

    Raises
    ------
    UnreadableFileError
        If the file is absent, of no known format, or needs one of the keywords.

    Examples
    --------
    >>> import tideatlas
    >>> (stream,) = tideatlas.read("demo/raw/pug1624.000").values()
    >>> stream["velocity"].dims
    ('time', 'bin', 'axis')
    """
    try:
        mapped = normal_columns(columns or {})
    except ValueError as error:
        raise InputError(f"columns: {error}") from None
    given = velocity_units, level_units, date_order, variables or {}, time_origin
    options = ReadOptions(*given, mapped, time_format)
    parts = read_parts(find_file(url), options)
    return join_streams(stream for _, decoded in parts for stream in decoded.streams)


def read_parts(file: RawFile, options: ReadOptions) -> Iterator[tuple[int, Decoded]]:
    """Decode a file, or each file in a bundle, part by part as `Format.read` does.

    Errors begin with the file's name.
    """
    with naming(file):
        within = files_within(file)
    for each in within:
        with naming(each):
            each = each.held()
            yield from recognise(each).read(each, options)


def read_sample(file: RawFile, options: ReadOptions) -> Sample:
    """Decode stretches from all through a file, or some files from all through a bundle."""
    with naming(file):
        within = files_within(file)
    count = max(1, min(len(within), len(within) * WINDOW_BYTES // sum(e.size or 1 for e in within)))
    stretches, share = list[Decoded](), 0.0
    for each in (within[n] for n in evenly_among(len(within), min(count, STRETCHES))):
        with naming(each):
            sample = recognise(each := each.held()).sample(each, options)
        stretches, share = stretches + sample.stretches, share + sample.share
    return Sample(stretches, share / len(within))


def files_within(file: RawFile, stamp: str | None = None) -> list[RawFile]:
    """A bundle's members, or else the file itself."""
    if not is_bundle(file.url) or file.url != file.stored_url:
        return [file]
    found = {each.url: each for each in members(file, stamp or uuid4().hex)}
    if not found:
        raise UnreadableFileError("The zip or tar holds no file of data. Leave it out.")
    return [found[url] for url in without_companions(found)]


def without_companions(names: Iterable[str]) -> list[str]:
    """Nortek's export is several files, which are all read through its .hdr; and SCHISM's stack
    is read through its out2d file.
    """
    parts = {name: name.removesuffix(".gz").rpartition(".") for name in names}
    headed = {stem for stem, _, suffix in parts.values() if suffix.lower() == "hdr"}
    others = (*SUFFIXES[1:], ".ssl", ".c1", ".c2", ".c3")
    layers = {url for name in parts for url in layer_files(name).values()}
    return [
        n
        for n, (stem, _, end) in parts.items()
        if n not in layers and (stem not in headed or f".{end.lower()}" not in others)
    ]


def recognise(file: RawFile) -> Format:
    if is_bundle(file.url):
        members(file, None)  # which says why it was not opened
        raise UnreadableFileError(
            "It is a zip or tar with no file of data, or within another. Unpack it."
        )
    with file.open() as content:
        for length in (_HEAD_BYTES, WINDOW_BYTES):
            if not (head := content.between(0, length)):
                raise UnreadableFileError("The file is empty. Copy it again from its source.")
            # A glance settles most binary files, and spares the search of all the head by each.
            for sample, candidates in ((head[:_GLANCE_BYTES], _BINARY), (head, FORMATS.values())):
                for candidate in candidates:
                    if candidate.recognises(sample):
                        return FORMATS[candidate.name]
            if len(head) < length:
                break
    raise UnreadableFileError(
        "It holds no TRDI or Nortek record with a valid checksum, and is not netCDF, MATLAB, a "
        "model's output, a workbook or text. Export it as one of those, or narrow `files` to "
        "leave it out."
    )


def find_file(url: PathOrUrl) -> RawFile:
    """The raw file at a path or URL. It may be a member of a bundle, as in "raw.zip/a.000"."""
    url = os.fspath(url)
    if (inside := re.fullmatch(rf"(.*?{BUNDLE})/.+", url)) and file_details(*locate(inside[1])):
        with naming(bundle := find_file(inside[1])):
            for member in (each for each in members(bundle, uuid4().hex) if each.url == url):
                return member
        raise UnreadableFileError(
            f"{without_secrets(url)} is not in that zip or tar. Check the name."
        )
    with reaching(url, UnreadableFileError):
        filesystem, path = locate(url)
        if not is_remote(url) and not os.path.lexists(path):
            raise UnreadableFileError(f"There is no file at {readable(url)}. Check the path.")
        details = filesystem.info(path)
    if details["type"] != "file":
        raise UnreadableFileError(f"{without_secrets(url)} is a folder. Name one file in it.")
    return RawFile(url, details["size"])


@contextmanager
def naming(file: RawFile) -> Iterator[None]:
    """Put the file's name before what is wrong with it."""
    try:
        yield
    except (UnreadableFileError, PermissionError) as error:
        named = f"{without_secrets(file.url)}: {error}"
        if isinstance(error, MissingSettingError):
            raise MissingSettingError(named, error.setting) from error
        raise UnreadableFileError(named) from error
