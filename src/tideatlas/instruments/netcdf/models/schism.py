"""SCHISM, which is UGRID but for a stack whose files are not all there."""

import xarray as xr

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.netcdf.models import ugrid
from tideatlas.instruments.netcdf.schism_stacks import LAYERED
from tideatlas.instruments.netcdf.source import Source


def recognises(source: Source) -> bool:
    return "nSCHISM_hgrid_node" in source.dataset.sizes


def stream(source: Source) -> xr.Dataset:
    if not ugrid.recognises(source):
        raise UnreadableFileError(
            "It is a part of SCHISM's output that has no mesh. Let `files` name the out2d files, "
            "which are read with the currents that lie beside them."
        )
    lacking = [name for name in LAYERED if name not in source.dataset.variables]
    has_layers = not {*LAYERED[:2]} <= {*lacking}
    if has_layers and lacking and source.options.variables.get("u", LAYERED[0]) in LAYERED:
        raise UnreadableFileError(
            f"Its layers lack {' and '.join(lacking)}. Let `files` name the out2d files, and put "
            "those of the same number beside them; or name depthAverageVelX and depthAverageVelY "
            "in `variables`."
        )
    return ugrid.stream(source)
