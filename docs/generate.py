"""Rewrite the reference tables in docs/ from the code. Run it with `make docs`."""

import inspect
import json
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

import tideatlas
from tideatlas.archive.registry import ARCHIVE_VARIABLES
from tideatlas.instruments.layout import STREAM_VARIABLES
from tideatlas.schema.design import DESIGN_AXES
from tideatlas.schema.products import COORDINATES, GAUGE_TIDES, PRODUCTS
from tideatlas.schema.survey import (
    DRIFTER_AXES,
    DRIFTER_GROUPS,
    STATION_AXES,
    STATION_GROUPS,
)
from tideatlas.schema.turbulence import AXES, GRID_LINKS, SUMMARY, TURBULENCE
from tideatlas.schema.variables import Variable
from tideatlas.schema.vessels import VESSEL_AXES, VESSEL_GROUPS
from tideatlas.site import (
    chart,
    deployments,
    metadata,
    model,
    service,
    surveys,
    thresholds,
    turbines,
    turbulence,
)
from tideatlas.site.fields import Section

DOCS = Path(__file__).parent
_ONLY_IN_SUMMARIES = {name: each for name, each in SUMMARY.items() if name not in TURBULENCE}
_SECTIONS = (
    model.Site,
    model.Grid,
    model.Map,
    chart.Chart,
    deployments.CommonDeployment,
    deployments.ClockDrift,
    deployments.CurrentMeter,
    deployments.Platform,
    deployments.SelfCalibrating,
    deployments.Gridded,
    deployments.Vessel,
    deployments.Stations,
    surveys.Target,
    deployments.Drifter,
    surveys.Condition,
    surveys.Rotor,
    deployments.Mooring,
    turbulence.Motion,
    deployments.Gauge,
    deployments.Model,
    thresholds.ProfileQc,
    thresholds.VesselQc,
    thresholds.StationsQc,
    thresholds.DrifterQc,
    thresholds.MooringQc,
    thresholds.GaugeQc,
    turbines.Turbine,
    model.Tides,
    model.Resource,
    model.Residual,
    model.DepthAverage,
    turbulence.Turbulence,
    metadata.Metadata,
    service.Schedule,
    service.Notify,
    service.Versions,
    service.Cluster,
)


_PUBLIC = [
    each for each in map(partial(getattr, tideatlas), tideatlas.__all__) if inspect.isfunction(each)
]


def refreshed(text: str) -> str:
    """A page with each `<!-- generated: NAME -->` block filled in."""
    blocks = {
        "settings": "\n\n".join(_settings(section) for section in _SECTIONS),
        "atlas": "\n\n".join(
            f"### {name}\n\n{_variables(table)}"
            for name, table in (
                {
                    name: table
                    for name, table in PRODUCTS.items()
                    if not name.startswith("turbulence_")
                }
                | {
                    "turbulence_by_stream and turbulence_by_speed": _ONLY_IN_SUMMARIES,
                    "turbulence of a grid": GRID_LINKS,
                }
                | {
                    "tides of a gauge": GAUGE_TIDES,
                    "Coordinates": COORDINATES,
                    "Coordinates of turbulence and design": AXES | DESIGN_AXES,
                }
            ).items()
        ),
        "surveys": "\n\n".join(
            f"### {name}\n\n{_variables(table)}"
            for name, table in (
                STATION_GROUPS
                | DRIFTER_GROUPS
                | VESSEL_GROUPS
                | {"Coordinates of surveys": STATION_AXES | DRIFTER_AXES | VESSEL_AXES}
            ).items()
        ),
        "api": "\n\n".join(map(_function, _PUBLIC)),
        "archive": _variables(ARCHIVE_VARIABLES),
        "streams": _variables({name: entry[1] for name, entry in STREAM_VARIABLES.items()}),
    }
    return re.sub(
        r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda match: f"{match[1]}{blocks[match[2]]}\n{match[3]}",
        text,
        flags=re.DOTALL,
    )


def _function(function: Callable[..., object]) -> str:
    """Its signature, and its docstring in NumPy's style as Markdown."""
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    call = f"tideatlas.{function.__name__}{inspect.Signature(bare)}"
    summary, *sections = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(function) or "")
    parts = [f"## {function.__name__}", f"`{call}`", summary.strip()]
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            parts.append(f"```text\n{text.strip()}\n```")
            continue
        rows = [f"| {title} | |", "|---|---|"]
        for term, meaning in re.findall(r"^(\S.*)\n((?: +.*\n)+)", text, re.MULTILINE):
            name, _, kind = term.partition(" : ")
            rows.append(f"| `{name}`{f': {kind}' if kind else ''} | {' '.join(meaning.split())} |")
        parts.append("\n".join(rows))
    return "\n\n".join(parts)


def _settings(section: type[Section]) -> str:
    inherited = getattr(section.__base__, "model_fields", {})
    rows = []
    for name, field in section.model_fields.items():
        if name not in inherited and field.description:
            meaning = " ".join(field.description.split()) + _choices(field)
            rows.append(f"| `{field.alias or name}` | {_default(field)} | {meaning} |")
        elif name in inherited and name != "qc" and field.default != inherited[name].default:
            rows.append(f"| `{name}` | {_default(field)} | As above. |")
    title, _, rest = " ".join(str(section.__doc__).split()).partition(". ")
    header = ["| Key | Default | Meaning |", "|---|---|---|"]
    return "\n".join(
        [f"### {title.rstrip('.')}\n", *([f"{rest}\n"] if rest else []), *header, *rows]
    )


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return (
        "" if field.default is None or field.default_factory else f"`{json.dumps(field.default)}`"
    )


def _choices(field: FieldInfo) -> str:
    for annotation in (field.annotation, *get_args(field.annotation)):
        if get_origin(annotation) is Literal and len(choices := get_args(annotation)) > 1:
            return " One of " + ", ".join(f'`"{choice}"`' for choice in choices) + "."
    return ""


def _with_twins(name: str, table: Mapping[str, Variable]) -> str:
    twins = {"_ci": f"{name}_ci", "observed_": f"observed_{name}"}
    marks = [mark for mark, twin in twins.items() if twin in table]
    return ", ".join(f"`{each}`" for each in (name, *marks))


def _variables(table: Mapping[str, Variable]) -> str:
    rows = [
        f"| {_with_twins(name, table)} | {v.units or ''} | {v.description} |"
        for name, v in table.items()
        if not (name.endswith("_ci") or (name.startswith("observed_") and name[9:] in table))
    ]
    return "\n".join(["| Variable | Units | Meaning |", "|---|---|---|", *rows])


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
