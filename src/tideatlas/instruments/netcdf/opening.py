"""Opening netCDF lazily, wherever it is."""

import io
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import xarray as xr
from fsspec.implementations.local import LocalFileSystem

from tideatlas.errors import UnreadableFileError
from tideatlas.importing import imported
from tideatlas.instruments.raw_file import LARGEST_READ_WHOLE, RawFile
from tideatlas.instruments.tables.headings import parse_headings
from tideatlas.store.filesystems import locate

_HDF5 = b"\x89HDF\r\n\x1a\n"
SIGNATURES = (_HDF5, b"CDF\x01", b"CDF\x02", b"CDF\x05")
_MOST_GROUPS = 50
_DAMAGED = "Copy it again, or convert it with `nccopy -k nc4`."


@contextmanager
def opened(file: RawFile) -> Iterator[xr.Dataset]:
    """A netCDF file as a lazy Dataset, with fill values masked and times left as numbers."""
    warnings.filterwarnings(
        "ignore", "variable .* has multiple fill values", xr.SerializationWarning
    )
    # SciPy says this whenever it collects a damaged file that it had begun to read.
    warnings.filterwarnings("ignore", "Cannot close a netcdf_file", RuntimeWarning)
    try:
        with ExitStack() as cleanup:
            target, engine = _target(file, cleanup)
            root = cleanup.enter_context(_open(target, engine))
            yield root if engine == "scipy" or _has_series(root) else _group(target, root, cleanup)
    except OSError as error:
        # HDF5 reports damage in these words. Any other error is the storage's, and may pass.
        if error.errno is not None or not str(error).startswith(("Unable to", "Can't")):
            raise
        raise UnreadableFileError(f"The netCDF is damaged ({error}). {_DAMAGED}") from error


def _target(file: RawFile, cleanup: ExitStack) -> tuple[Any, str]:
    file = file.held()
    content = cleanup.enter_context(file.open())
    engine = "h5netcdf" if content.between(0, len(_HDF5)) == _HDF5 else "scipy"
    filesystem, path = locate(file.stored_url)
    is_on_disk = isinstance(filesystem, LocalFileSystem) and file.url == file.stored_url
    # SciPy would take a name that ends in .gz at its word.
    if not content.packed and is_on_disk and not path.endswith(".gz"):
        return path, engine
    if not content.packed and engine == "h5netcdf":
        return cleanup.enter_context(file.open_stored("blockcache", block_size=2**20)), engine
    data = content.between(0, LARGEST_READ_WHOLE + 1)
    if len(data) > LARGEST_READ_WHOLE:
        raise UnreadableFileError(
            f"Gzipped netCDF, and netCDF-3 that is not on a local disk, are read whole, so "
            f"{LARGEST_READ_WHOLE >> 20} MB is the limit. Convert it with `nccopy -k nc4`."
        )
    return io.BytesIO(data), engine


def _has_series(dataset: xr.Dataset) -> bool:
    return any(each.size > 1 for each in dataset.data_vars.values())


def _group(target: Any, root: xr.Dataset, cleanup: ExitStack) -> xr.Dataset:
    """The largest that has currents or a water level, with what its parents hold."""
    with imported("h5py").File(target) as file:
        paths = [""]
        file.visititems(lambda path, each: paths.append(path) if hasattr(each, "keys") else None)
        paths = [path for path in paths[1:_MOST_GROUPS] if not path.startswith("_nc4")]
    groups = {path: cleanup.enter_context(_open(target, "h5netcdf", path)) for path in paths}

    def size(path: str) -> tuple[bool, int]:
        roles = {each.role for each in parse_headings([*map(str, groups[path].data_vars)])}
        return bool(roles & {"u", "speed", "water_level"}), groups[path].nbytes

    if not groups or not _has_series(groups[best := max(groups, key=size)]):
        return root
    dataset = groups[best]
    for parent in (*(own for path, own in groups.items() if best.startswith(f"{path}/")), root):
        for name, each in parent.variables.items():
            fits = all(dataset.sizes.get(dim) == length for dim, length in each.sizes.items())
            dataset = (
                dataset.assign({name: each}) if fits and name not in dataset.variables else dataset
            )
    return dataset.assign_attrs(root.attrs | dataset.attrs)


def _open(target: Any, engine: str, group: str | None = None) -> xr.Dataset:
    options: dict[str, Any] = {"phony_dims": "sort", "group": group} if engine == "h5netcdf" else {}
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
