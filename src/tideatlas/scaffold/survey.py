"""What each file in a folder is."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from tideatlas.errors import SiteError, UnreadableFileError
from tideatlas.instruments.bundles import is_bundle
from tideatlas.instruments.files import files_within, find_file, without_companions
from tideatlas.instruments.format import ReadOptions
from tideatlas.instruments.inspection import Contents, inspect
from tideatlas.science.arrays import Floats
from tideatlas.science.gridding import RotatedFrame
from tideatlas.store.filesystems import list_files, locate, reaching, without_secrets

_NOT_DATA = re.compile(r"(^|/)\.|/$|\.(toml|md|png|jpe?g|pdf|index)$", re.IGNORECASE)
_MOVING = 100.0  # m; a buoy's watch circle is smaller


@dataclass(frozen=True)
class Surveyed:
    """`role` is a deployment's kind, or "track". `needs` is setting: why. `fixes` is (n, 2).

    `stride` is the usual metres between a vessel's records.
    """

    name: str
    role: str
    instrument: str
    start: np.datetime64
    end: np.datetime64
    fixes: Floats
    deepest: float
    cell_size: float
    clock: str
    needs: dict[str, str]
    stride: float = 0


def survey_folder(
    folder: str, progress: Callable[[str, int, int], None]
) -> tuple[list[Surveyed], dict[str, str]]:
    """The files that hold data, and the others with the reason for each."""
    with reaching(folder, SiteError):
        filesystem, root = locate(folder)
        if not filesystem.isdir(root):
            raise SiteError(
                f"{without_secrets(folder)} is not a folder. Name the one with the raw files."
            )
        names = sorted(
            list_files(folder, lambda inner: not inner.rpartition("/")[2].startswith("."))
        )
    stores = tuple(
        name.removesuffix("store.json") for name in names if name.endswith("/store.json")
    )
    names = [name for name in names if not _NOT_DATA.search(name) and not name.startswith(stores)]
    names = without_companions(inner for name in names for inner in _names_within(folder, name))
    files, unused = [], {}
    for done, name in enumerate(names, start=1):
        url = f"{folder.rstrip('/')}/{name}"
        try:
            files.append(_classify(name, inspect(url, ReadOptions())))
        except UnreadableFileError as error:
            unused[name] = str(error).removeprefix(f"{without_secrets(url)}: ")
        progress("Look at files", done, len(names))
    return files, unused


def _names_within(folder: str, name: str) -> list[str]:
    """Those of a bundle's members; or else its own, so that its fault is told."""
    url = f"{folder.rstrip('/')}/{name}"
    try:
        within = files_within(find_file(url)) if is_bundle(name) else ()
    except UnreadableFileError:
        within = ()
    return [name + each.url.removeprefix(url) for each in within] or [name]


def _classify(name: str, contents: Contents) -> Surveyed:
    for holds in ("currents", "water_level", "track", "model"):
        streams = [
            s for s in contents.streams.values() if s.attributes["holds"] == holds and s.start
        ]
        if streams:
            break
    else:
        raise UnreadableFileError("No dated record holds a velocity, a water level or a position.")
    main = max(streams, key=lambda stream: stream.records)
    fixed = [main.attributes["position"]] if "position" in main.attributes else []
    fixes = np.vstack([np.zeros((0, 2)), *fixed, *(p for s in streams for p in s.positions)])
    role = {"water_level": "gauge", "track": "track", "model": "model"}.get(holds) or platform_of(
        main.variables, fixes
    )
    has_gps_time = any("gps_time" in stream.variables for stream in streams)
    return Surveyed(
        name,
        role,
        instrument=f"{main.attributes['format']} {main.attributes.get('serial', '')}".strip(),
        start=min(stream.start for stream in streams if stream.start),
        end=max(stream.end for stream in streams if stream.end),
        fixes=fixes,
        deepest=max(stream.deepest for stream in streams),
        cell_size=main.attributes.get("cell_size", 0),
        clock="utc" if has_gps_time else main.attributes["clock"],
        needs=contents.missing,
        stride=_path_length(fixes) / main.records if role == "vessel" else 0,
    )


def _path_length(fixes: Floats) -> float:
    """In metres, by the usual step, so that a stray fix adds nothing."""
    if len(fixes) < 2:
        return 0
    x, y = RotatedFrame(fixes[0, 0], fixes[0, 1], 0).to_xy(*fixes.T)
    return float(np.median(np.hypot(np.diff(x), np.diff(y)))) * len(fixes)


def platform_of(variables: Collection[str], fixes: Floats) -> str:
    """Whether a vessel or a mooring measured currents with these variables and (n, 2) positions."""
    if not len(fixes):
        return "vessel" if "bottom_velocity" in variables else "mooring"
    # A survey boat may keep to a short line, but only a vessel's files carry GPS time.
    x, y = RotatedFrame(fixes[0, 0], fixes[0, 1], 0).to_xy(*fixes.T)
    moves = np.hypot(np.ptp(x), np.ptp(y)) > _MOVING or "gps_time" in variables
    return "vessel" if moves else "mooring"
