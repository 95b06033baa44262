"""SCHISM's *stacks*: each stretch of its output is an out2d file, and a file for each 3-D variable.

The out2d file has the mesh and the level, and stands for the stack.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.netcdf.opening import opened
from tideatlas.instruments.raw_file import RawFile

LAYERED = ("horizontalVelX", "horizontalVelY", "zCoordinates")


def layer_files(url: str) -> dict[str, str]:
    """Where each `LAYERED` variable would be, if this is an out2d file; else empty."""
    if not (named := re.fullmatch(r"(.*)out2d([^/]*)", url)):
        return {}
    return {name: f"{named[1]}{name}{named[2]}" for name in LAYERED}


def layers_beside(file: RawFile) -> dict[str, RawFile]:
    """Those of the `layer_files` that are there."""
    found = {name: file.beside(url) for name, url in layer_files(file.url).items()}
    return {name: each for name, each in found.items() if each}


@contextmanager
def opened_with_layers(file: RawFile) -> Iterator[xr.Dataset]:
    """Any netCDF file, as `opened` gives it, with the variables of its `layers_beside`."""
    with ExitStack() as cleanup:
        dataset = cleanup.enter_context(opened(file))
        for name, other in layers_beside(file).items():
            try:
                layers = cleanup.enter_context(opened(other))
            except UnreadableFileError as error:
                raise UnreadableFileError(f"In its {name} file: {error}") from error
            if name not in layers.variables or not _is_of_stack(layers, dataset):
                raise UnreadableFileError(
                    f"Its {name} file lacks that variable, or has other times or nodes. Wait until "
                    "the model has closed both files, or copy them again."
                )
            dataset = dataset.assign({name: layers.variables[name]})
        yield dataset


def _is_of_stack(layers: xr.Dataset, out2d: xr.Dataset) -> bool:
    times = [each.variables["time"] for each in (layers, out2d) if "time" in each.variables]
    alike = all(out2d.sizes.get(dim, size) == size for dim, size in layers.sizes.items())
    return alike and (len(times) < 2 or times[0].equals(times[1]))
