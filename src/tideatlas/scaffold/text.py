"""The text of a first site.toml. A fact that no file holds is a comment, so a run asks for it."""

import glob
import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np
from fsspec.utils import glob_translate

from tideatlas.scaffold.grid import fit_grid
from tideatlas.scaffold.grouping import Group, same_waters
from tideatlas.scaffold.survey import Surveyed

FILL_IN = "FILL IN"
_LONG_ENOUGH = np.timedelta64(15, "D")
_NO_POSITIONS = """\
# It tracks the bed but holds no positions. To use it, give it a GPS table as `track` and a grid;
# or kind = "mooring" with lat and lon, if it stayed in one place."""
_SHAREABLE = r"# (velocity_units|level_units|date_order|timezone) ="
_CHOICES = {
    "velocity_units": '"m/s", "cm/s", "mm/s", "knots", "ft/s" or "km/h"',
    "level_units": '"m", "cm", "mm" or "ft"',
    "crs": 'the projection of its x and y, such as "EPSG:32610"',
    "time_origin": "when the model's clock reads zero, such as 2024-05-01T00:00:00Z",
    "date_order": '"dmy", "mdy" or "ymd"',
}


def site_text(
    name: str, base: str, groups: list[Group], unused: dict[str, str], all_names: list[str]
) -> str:
    """`base` leads from the site file to the raw folder, which holds `all_names`."""
    lines = [
        f"# Written by `tideatlas init`. Complete and uncomment any line marked {FILL_IN}.",
        f"name = {_quoted(name)}",
        'store = "store"  # a folder, or s3://bucket/prefix',
        "# flood_bearing = 0  # roughly where the flood sets; degrees clockwise from true north",
    ]
    names = dict(zip(map(id, groups), unique_names(groups), strict=True))
    lines += _reference(groups, names)
    waters = _shared_waters([group for group in groups if group.kind == "vessel"])
    grid_of = {id(group): names[id(sharing[0])] for sharing in waters for group in sharing}
    for sharing in waters:
        lines += ["", *_grid(grid_of[id(sharing[0])], sharing)]
    tables = [
        list(_deployment(names[id(g)], g, grid_of.get(id(g)), base, all_names)) for g in groups
    ]
    if shared := _shared_lines(tables):
        lines += ["", "[defaults]  # for every deployment that does not give its own", *shared]
    for group, whole in zip(groups, tables, strict=True):
        table = [line for line in whole if line not in shared]
        if group.lacks_track:
            table = [_NO_POSITIONS, *(re.sub(r"(?m)^(?!#)", "# ", line) for line in table)]
        lines += ["", *table]
    if unused:
        lines += [
            "",
            "# Left out:",
            *(f"#   {_comment(f'{file}: {why}')}" for file, why in sorted(unused.items())),
        ]
    return "\n".join(lines) + "\n"


def _shared_lines(tables: list[list[str]]) -> list[str]:
    """The settings that several deployments would each ask for. A position is each one's own."""
    asked = Counter(line for table in tables for line in table if re.match(_SHAREABLE, line))
    return [line for line, count in asked.items() if count > 1]


def _reference(groups: list[Group], names: dict[int, str]) -> list[str]:
    """A comment with a long record that ran during a short one; a mooring, if there is one."""
    spans = {id(g): (g.files[0].start, max(file.end for file in g.files)) for g in groups}
    long = {key for key, (start, end) in spans.items() if end - start >= _LONG_ENOUGH}
    short = [spans[id(g)] for g in groups if id(g) not in long and g.kind in ("vessel", "mooring")]
    for kind in ("mooring", "gauge"):
        for key in (id(g) for g in groups if id(g) in long and g.kind == kind):
            if any(spans[key][0] <= start and end <= spans[key][1] for start, end in short):
                return [
                    f'# resource.reference = "{names[key]}"  # if near, it extends short records'
                ]
    return []


def _shared_waters(vessels: list[Group]) -> list[list[Group]]:
    waters: list[list[Group]] = []
    for vessel in (each for each in vessels if len(each.fixes)):
        if sharing := next((each for each in waters if same_waters(each[0], vessel)), None):
            sharing.append(vessel)
        else:
            waters.append([vessel])
    return waters


def _grid(name: str, vessels: list[Group]) -> Iterator[str]:
    files = [file for vessel in vessels for file in vessel.files]
    grid = fit_grid(
        np.vstack([vessel.fixes for vessel in vessels]),
        max(file.deepest for file in files),
        max(file.cell_size for file in files),
        float(np.median([file.stride for file in files])),
    )
    x, y, z = (", ".join(f"{edge:.10g}" for edge in axis) for axis in (grid.x, grid.y, grid.z))
    yield f"[grids.{name}]  # fitted to the tracks"
    yield f"lat = {grid.lat}  # origin"
    yield f"lon = {grid.lon}"
    yield f"x_bearing = {grid.x_bearing:g}  # y is 90° anticlockwise from x"
    yield f"x = [{x}]  # first edge, last edge, step; metres"
    yield f"y = [{y}]"
    yield f"z = [{z}]  # up from the surface"


def _deployment(
    name: str, group: Group, grid: str | None, base: str, all_names: list[str]
) -> Iterator[str]:
    yield f"[deployments.{name}]  # {description(group)}"
    yield f'kind = "{group.kind}"'
    yield f"files = {_patterns(group.files, base, all_names)}"
    if group.track:
        yield f"track = {_patterns(group.track, base, all_names)}"
    if grid:
        yield f'grid = "{grid}"'
    elif group.kind != "model" and len(group.fixes):
        lat, lon = group.fixes[len(group.fixes) // 2]
        yield f"lat = {lat:.6f}\nlon = {lon:.6f}"
    elif group.kind not in ("vessel", "model"):
        yield _blank("lat", "degrees north")
        yield _blank("lon", "degrees east")
    for setting in sorted(
        {setting for file in group.files + group.track for setting in file.needs}
    ):
        yield _blank(setting, _CHOICES[setting])
    clocks = {file.clock for file in group.files}
    if "local" in clocks:
        yield _blank("timezone", 'the times are local: "America/Los_Angeles", "-08:00" or the like')
    elif "unknown" in clocks:
        yield '# timezone = "UTC"  # the clock\'s zone, which the files do not give'
    if group.kind == "mooring":
        yield "# instrument_height = 0.5  # metres above the bed"


def description(group: Group) -> str:
    """Its instrument and dates."""
    start = np.datetime_as_string(group.files[0].start, "D")
    end = np.datetime_as_string(max(file.end for file in group.files), "D")
    return f"{_comment(group.files[0].instrument)}, {start}{'' if end == start else f' to {end}'}"


def _blank(key: str, hint: str) -> str:
    return f"# {key} =  # {FILL_IN}: {hint}"


def unique_names(groups: list[Group]) -> list[str]:
    names: list[str] = []
    for group in groups:
        paths = [PurePosixPath(file.name) for file in group.files]
        stems = [path.name.split(".")[0] for path in paths]
        folders = [
            part for part in PurePosixPath(os.path.commonpath(paths)).parts if not part.isdigit()
        ]
        words = [word for word in re.split(r"[\W_]+", stems[0]) if word and not word.isdigit()]
        label = (
            stems[0].removesuffix("_000000")  # VmDas numbers even a lone file
            if len(paths) == 1
            else folders[-1]
            if folders and not words
            else "-".join(words)
        )
        stem = re.sub(r"[^a-z0-9]+", "-", label.lower()).strip("-")[:60] or group.kind
        names.append(
            next(
                n
                for n in (stem, *(f"{stem}-{k + 2}" for k in range(len(groups))))
                if n not in names
            )
        )
    return names


def _patterns(files: list[Surveyed], base: str, all_names: list[str]) -> str:
    """A glob that finds just these files, so that later ones are found too; else their names."""
    names = sorted(file.name for file in files)
    prefix = "" if base == "." else f"{base}/"
    if len(names) > 1:
        folder = os.path.commonpath(names)
        folder = f"{glob.escape(folder)}/" if folder else ""
        leaves = [PurePosixPath(name).name for name in names]
        head = glob.escape(re.sub(r"[\d_.-]*$", "", os.path.commonprefix(leaves)))
        tail = glob.escape(
            re.sub(r"^\d*", "", os.path.commonprefix([leaf[::-1] for leaf in leaves])[::-1])
        )
        for pattern in (
            f"{folder}{depth}{leaf}"
            for depth in ("", "**/")
            for leaf in (f"*{tail}", f"{head}*{tail}")
        ):
            if sorted(filter(re.compile(glob_translate(pattern)).match, all_names)) == names:
                return _quoted(prefix + pattern)
    quoted = [_quoted(prefix + name) for name in names]
    return (
        quoted[0]
        if len(quoted) == 1
        else "[\n" + "".join(f"    {each},\n" for each in quoted) + "]"
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _comment(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)
