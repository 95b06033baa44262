"""`export_series`: the values that quality control kept, as netCDF or CSV."""

from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr

from tideatlas.archive.records import slabs_of
from tideatlas.atlas.export.as_netcdf import Disk, annotate, write_variable
from tideatlas.atlas.export.output import checked_target, drafting
from tideatlas.atlas.export.spreadsheet import write_table
from tideatlas.errors import TideatlasError
from tideatlas.review.records import records_between
from tideatlas.science.frames import bearing_of
from tideatlas.science.qc.flags import Quality
from tideatlas.store.filesystems import PathOrUrl
from tideatlas.store.root import now
from tideatlas.version import __version__

_MEASURED = {"u": "u (m/s)", "v": "v (m/s)", "w": "w (m/s)", "water_level": "water level (m)"}
_PLACES = {"lat": "latitude", "lon": "longitude", "instrument_depth": "head under the surface (m)"}
_OFFSETS = {
    "instrument": "distance from the instrument (m)",
    "surface": "z (m)",
    "bed": "height above the bed (m)",
    "range": "range (m)",
    "bin": "bin",
}
_ROWS_AT_ONCE = 200_000


def export_series(
    records: xr.Dataset,
    path: PathOrUrl,
    *,
    start: Any = None,
    end: Any = None,
    overwrite: bool = False,
) -> int:
    """Write a deployment's cleaned series: its true velocities or levels that passed every rule.

    Parameters
    ----------
    records : xarray.Dataset
        What `load` or `open_archive` gave.
    path : str or path
        A local `.nc` file, which has NaN for each rejected value and `qc_reasons` to say why; or a
        `.csv` file, which has a row for each value that was kept.
    start, end : datetime-like, optional
        The period to keep, in UTC, with both ends.
    overwrite : bool
        Whether to replace a file that exists.

    Returns
    -------
    int
        The number of values that were kept.

    Raises
    ------
    TideatlasError
        If the file exists or has another suffix, or no record lies in the period.

    Examples
    --------
    >>> import tideatlas
    >>> records = tideatlas.open_archive("demo/store", "pug1624")
    >>> tideatlas.export_series(records, "cleaned.csv", end="2016-06-02") > 0
    True
    """
    target = checked_target(path, overwrite)
    if (suffix := target.suffix.lower()) not in (".nc", ".nc4", ".csv"):
        raise TideatlasError(f"{target.name} does not say its format. End it in .nc or .csv.")
    records = records_between(records, start, end).reset_coords()
    good = records["qc_flag"] == Quality.GOOD
    measured = [name for name in ("u", "v", "w") if name in records] or ["water_level"]
    beside = [name for name in ("offset", *_PLACES, "qc_reasons") if name in records]
    cleaned = records[beside].assign({name: records[name].where(good) for name in measured})
    with drafting(target, overwrite) as draft:
        (_write_csv if suffix == ".csv" else _write_netcdf)(draft, cleaned, measured)
    return int(good.sum())


def _write_netcdf(path: Path, cleaned: xr.Dataset, measured: list[str]) -> None:
    about = dict(cleaned.attrs)
    fixed = {name: about.pop(name) for name in ("lat", "lon") if name in about}
    for name, degrees in fixed.items():
        axis = "north" if name == "lat" else "east"
        meaning = {"standard_name": _PLACES[name], "units": f"degree_{axis}"}
        cleaned[name] = xr.Variable((), float(degrees), meaning)
    about |= {
        "Conventions": "CF-1.11",
        "title": f"{about.get('deployment', 'Records')}, after quality control",
        "history": f"{now()} exported by tideatlas {__version__}",
    }
    placing = " ".join(name for name in ("lat", "lon", "offset") if name in cleaned)
    with Disk(path, "w+") as disk, h5netcdf.File(disk, "w") as file:
        annotate(file, about)
        file.dimensions = {str(dim): size for dim, size in cleaned.sizes.items()}
        for key, variable in cleaned.variables.items():
            attrs = variable.attrs | ({"coordinates": placing} if key in measured else {})
            write_variable(disk, file, str(key), variable, attrs, gaps=key != "time")
    disk.check()


def _write_csv(path: Path, cleaned: xr.Dataset, measured: list[str]) -> None:
    offset = _OFFSETS[cleaned.attrs.get("vertical_reference", "instrument")]
    headings = _PLACES | {"offset": offset} | {name: _MEASURED[name] for name in measured}
    time = cleaned["time"].values
    unit: Any = "s" if (time == time.astype("datetime64[s]")).all() else "ms"
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, slab in enumerate(slabs_of(cleaned, _ROWS_AT_ONCE)):
            kept = np.nonzero((slab := slab.compute())["qc_reasons"].values == 0)
            stamps = np.datetime_as_string(slab["time"].values, unit, "UTC")
            table = pd.DataFrame({"time (UTC)": stamps[kept[0]]})
            for name in (name for name in headings if name in slab):
                values = slab[name].values[kept[: slab[name].ndim]]
                table[headings[name]] = values.round(7 if name in ("lat", "lon") else 4)
            if "u" in slab:
                flow = (slab["u"].values + 1j * slab["v"].values)[kept]
                table["speed (m/s)"] = np.abs(flow).round(4)
                table["direction (degrees true)"] = bearing_of(flow).round(1)
            write_table(table, file, index=False, header=not number)
