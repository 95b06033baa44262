"""Opening netCDF lazily, wherever it is."""

import io
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import xarray as xr
from fsspec.implementations.local import LocalFileSystem

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.raw_file import RawFile
from tideatlas.store.filesystems import locate

_HDF5 = b"\x89HDF\r\n\x1a\n"
SIGNATURES = (_HDF5, b"CDF\x01", b"CDF\x02", b"CDF\x05")
_LARGEST_IN_MEMORY = 500 * 2**20
_DAMAGED = "Copy it again, or convert it with `nccopy -k nc4`."


@contextmanager
def opened(file: RawFile) -> Iterator[xr.Dataset]:
    """With fill values masked and times left as numbers."""
    warnings.filterwarnings(
        "ignore", "variable .* has multiple fill values", xr.SerializationWarning
    )
    # SciPy says this whenever it collects a damaged file that it had begun to read.
    warnings.filterwarnings("ignore", "Cannot close a netcdf_file", RuntimeWarning)
    try:
        with ExitStack() as cleanup:
            target, engine = _target(file, cleanup)
            yield cleanup.enter_context(_open(target, engine))
    except OSError as error:
        # HDF5 reports damage in these words. Any other error is the storage's, and may pass.
        if error.errno is not None or not str(error).startswith(("Unable to", "Can't")):
            raise
        raise UnreadableFileError(f"The netCDF is damaged ({error}). {_DAMAGED}") from error


def _target(file: RawFile, cleanup: ExitStack) -> tuple[Any, str]:
    file = file.held()
    content = cleanup.enter_context(file.open())
    engine = "h5netcdf" if content.between(0, len(_HDF5)) == _HDF5 else "scipy"
    filesystem, path = locate(file.url)
    # SciPy would take a name that ends in .gz at its word.
    if not content.packed and isinstance(filesystem, LocalFileSystem) and not path.endswith(".gz"):
        return path, engine
    if not content.packed and engine == "h5netcdf":
        return cleanup.enter_context(file.open_stored("blockcache", block_size=2**20)), engine
    data = content.between(0, _LARGEST_IN_MEMORY + 1)
    if len(data) > _LARGEST_IN_MEMORY:
        raise UnreadableFileError(
            f"Gzipped netCDF, and netCDF-3 that is not on a local disk, are read whole, so "
            f"{_LARGEST_IN_MEMORY >> 20} MB is the limit. Convert it with `nccopy -k nc4`."
        )
    return io.BytesIO(data), engine


def _open(target: Any, engine: str) -> xr.Dataset:
    options: dict[str, Any] = {"phony_dims": "sort"} if engine == "h5netcdf" else {}
    try:
        return xr.open_dataset(
            target,
            engine=engine,
            decode_times=False,
            decode_timedelta=False,
            decode_coords=False,
            create_default_indexes=False,
            cache=False,
            **options,
        )
    except (ValueError, TypeError, KeyError, IndexError, RuntimeError) as error:
        raise UnreadableFileError(f"The netCDF cannot be opened ({error}). {_DAMAGED}") from error
