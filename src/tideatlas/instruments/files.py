"""Raw files, recognised by content."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime

import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.format import WINDOW_BYTES, Format, ReadOptions
from tideatlas.instruments.layout import join_streams
from tideatlas.instruments.netcdf import NETCDF
from tideatlas.instruments.nmea import NMEA
from tideatlas.instruments.nortek import AD2CP, CLASSIC
from tideatlas.instruments.pd0 import PD0
from tideatlas.instruments.raw_file import RawFile
from tideatlas.instruments.tables import TABLE
from tideatlas.store.filesystems import PathOrUrl, locate, reaching, without_secrets

# Text comes last: a binary file may begin with a terminal's banner.
_TEXT = NMEA, TABLE
FORMATS: dict[str, Format] = {each.name: each for each in (NETCDF, PD0, AD2CP, CLASSIC, *_TEXT)}

_GLANCE_BYTES, _HEAD_BYTES = 2**14, 2**20


def read(
    url: PathOrUrl,
    *,
    velocity_units: str | None = None,
    level_units: str | None = None,
    date_order: str | None = None,
    variables: Mapping[str, str] | None = None,
    time_origin: datetime | None = None,
) -> dict[str, xr.Dataset]:
    """Decode a raw file's streams, as they were recorded.

    Nothing is corrected or rejected here; `load` gives true water velocities.

    Parameters
    ----------
    url : str or path
        A file or fsspec URL. Its format is told from its content.
    velocity_units, level_units : str, optional
        Such as "cm/s" or "ft", for a table or netCDF file that does not give them.
    date_order : str, optional
        As in site.toml, for dates that could be read two ways.
    variables : mapping, optional
        The file's own names for `u`, `v` and the like, as in site.toml.
    time_origin : datetime, optional
        The time from which a model's file counts, if it does not say.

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
    options = ReadOptions(velocity_units, level_units, date_order, variables or {}, time_origin)
    file = find_file(url)
    with naming(file):
        file = file.held()
        parts = recognise(file).read(file, options)
        return join_streams(stream for _, decoded in parts for stream in decoded.streams)


def recognise(file: RawFile) -> Format:
    binary = [each for each in FORMATS.values() if each not in _TEXT]
    with file.open() as content:
        for length in (_HEAD_BYTES, WINDOW_BYTES):
            if not (head := content.between(0, length)):
                raise UnreadableFileError("The file is empty. Copy it again from its source.")
            # A glance settles most binary files, and spares the search of all the head by each.
            for sample, candidates in ((head[:_GLANCE_BYTES], binary), (head, FORMATS.values())):
                for candidate in candidates:
                    if candidate.recognises(sample):
                        return candidate
            if len(head) < length:
                break
    raise UnreadableFileError(
        "It holds no TRDI or Nortek record with a valid checksum, and is not netCDF or a text "
        "table. Copy it again if it is damaged, or narrow `files` to leave it out."
    )


def find_file(url: PathOrUrl) -> RawFile:
    url = os.fspath(url)
    with reaching(url, UnreadableFileError):
        filesystem, path = locate(url)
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
        raise UnreadableFileError(f"{without_secrets(file.url)}: {error}") from error
