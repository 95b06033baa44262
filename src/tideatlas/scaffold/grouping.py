"""Which files make one deployment."""

import re
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import numpy as np
from pyproj import Geod

from tideatlas.scaffold.survey import Surveyed
from tideatlas.science.arrays import Floats

# VmDas writes each run several times over. Short averages have navigation, and are the smallest.
_VMDAS_PREFERENCE = (".sta", ".enx", ".lta", ".ens", ".enr")
_SAME_WATERS = 20_000.0  # m between the centres of two tracks
_SAME_SPOT = 200.0
_LONGEST_PAUSE = np.timedelta64(3, "D")
_LONGEST_AVERAGE = np.timedelta64(30, "m")
_LONGEST_OVERLAP = np.timedelta64(1, "D")


@dataclass
class Group:
    """One deployment: its files in order of time, and any GPS tables that cover them."""

    files: list[Surveyed]
    track: list[Surveyed] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.files[0].role

    @property
    def fixes(self) -> Floats:
        return np.vstack([file.fixes for file in self.files + self.track])

    @property
    def lacks_track(self) -> bool:
        return self.kind == "vessel" and not len(self.fixes)


def group_files(files: list[Surveyed]) -> tuple[list[Group], dict[str, str]]:
    """The deployments, and the files that belong to none with the reason for each."""
    files, unused = _with_their_roles(files), _vmdas_copies(files)
    groups: list[Group] = []
    for file in sorted(files, key=lambda each: (each.start, each.name)):
        if file.name in unused or file.role == "track":
            continue
        if group := next((each for each in groups if _continues(each, file)), None):
            group.files.append(file)
        else:
            groups.append(Group([file]))
    for log in (file for file in files if file.role == "track"):
        users = [each for each in groups if each.kind == "vessel" and _needs(each, log)]
        for group in users:
            group.track.append(log)
        if not users:
            unused[log.name] = "It is a GPS table, and no vessel without positions shares its time."
    return sorted(groups, key=lambda group: group.files[0].name), unused


def within(a: Floats, b: Floats, metres: float) -> bool:
    """Whether two sets of (lat, lon) have their middles this close. True if either is empty."""
    if not len(a) or not len(b):
        return True
    (lat_a, lon_a), (lat_b, lon_b) = a[len(a) // 2], b[len(b) // 2]
    return bool(Geod(ellps="WGS84").inv(lon_a, lat_a, lon_b, lat_b)[2] <= metres)


def same_waters(a: Group, b: Group) -> bool:
    return len(a.fixes) > 0 and len(b.fixes) > 0 and within(a.fixes, b.fixes, _SAME_WATERS)


def _vmdas_run(file: Surveyed) -> tuple[str, str]:
    """Its run's path and its kind, such as ".enx". A long run goes on in X_000001, X_000002, …"""
    path = PurePosixPath(file.name.removesuffix(".gz"))
    return re.sub(r"_\d{6}$", "", str(path.with_suffix(""))), path.suffix.lower()


def _vmdas_copies(files: list[Surveyed]) -> dict[str, str]:
    runs: dict[str, dict[str, list[Surveyed]]] = {}
    for file in files:
        run, kind = _vmdas_run(file)
        if kind in _VMDAS_PREFERENCE:
            runs.setdefault(run, {}).setdefault(kind, []).append(file)
    copies = {}
    for kinds in runs.values():
        spans = {
            kind: max(each.end for each in own) - min(each.start for each in own)
            for kind, own in kinds.items()
        }
        whole = (k for k, span in spans.items() if span >= max(spans.values()) - _LONGEST_AVERAGE)
        best = kinds.pop(min(whole, key=_VMDAS_PREFERENCE.index))[0].name.removesuffix(".gz")
        for file in (each for own in kinds.values() for each in own):
            copies[file.name] = f"VmDas wrote the same run as {best}."
    return copies


def _with_their_roles(files: list[Surveyed]) -> list[Surveyed]:
    """Raw pings hold no sign of a vessel, but the logs of their run do."""
    logged = {_vmdas_run(file)[0] for file in files if file.role == "track"}
    return [
        replace(file, role="vessel", clock="utc")
        if file.role != "track" and _vmdas_run(file) in {(run, ".enr") for run in logged}
        else file
        for file in files
    ]


def _continues(group: Group, file: Surveyed) -> bool:
    last = group.files[-1]
    if (last.role, last.instrument, _family(last)) != (file.role, file.instrument, _family(file)):
        return False
    if file.role == "vessel":
        alike = bool(len(last.fixes)) == bool(len(file.fixes))
        return alike and within(last.fixes, file.fixes, _SAME_WATERS)
    # An instrument that was ashore for a while may have gone back anywhere.
    follows = (
        -_LONGEST_OVERLAP <= file.start - last.end <= _LONGEST_PAUSE and file.start > last.start
    )
    return bool(follows) and within(last.fixes, file.fixes, _SAME_SPOT)


def _family(file: Surveyed) -> str:
    """The path without dates and numbers. A vessel's or model's files need only share folders."""
    path = str(PurePosixPath(file.name).parent) if file.role in ("vessel", "model") else file.name
    return re.sub(r"[\d/_.-]+", "", path.removesuffix(".gz"))


def _needs(group: Group, log: Surveyed) -> bool:
    slack = _LONGEST_OVERLAP  # the profiler's clock may be in any zone
    return any(
        not len(file.fixes) and file.start - slack <= log.end and log.start <= file.end + slack
        for file in group.files
    )
