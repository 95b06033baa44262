"""The sections of a report. Each is empty, and so left out, if the atlas has nothing for it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr

from tideatlas.atlas.coverage import family_of, group_of, members, path_of
from tideatlas.atlas.figures import places
from tideatlas.atlas.figures.request import Request
from tideatlas.atlas.figures.turbulence import fullest_level
from tideatlas.atlas.manifest import manifest_of
from tideatlas.atlas.metadata.discovery import attribution
from tideatlas.atlas.notes import notes_of
from tideatlas.atlas.report.answer import Card, cards
from tideatlas.atlas.report.blocks import Block, Bullets, Painter, Section, present, under
from tideatlas.atlas.report.methods import methods_of
from tideatlas.atlas.report.subjects import Cell, Subjects, ranked_place
from tideatlas.atlas.tables import checks, design, inputs, resource, surveys, tides
from tideatlas.atlas.tables.text import position, table
from tideatlas.schema.families import Family

_Blocks = Iterator[Block | None]
_MOST_DRAWN = 3  # moorings whose turbulence has figures as well as tables
_MOST_FILES = 30


@dataclass(frozen=True)
class Contents:
    """`about` is the atlas's own attributes, and `cautions` the number of its warnings."""

    about: dict[Any, Any]
    credit: str
    cards: list[Card]
    cautions: int
    answer: list[Block]
    sections: list[Section]


def contents_of(atlas: xr.DataTree) -> Contents:
    subjects, draw = Subjects.of(atlas), Painter(atlas)
    warnings = _warnings(atlas)
    sections = {
        "Data and quality control": _data(atlas, draw),
        "Tides": _tides(atlas, subjects, draw),
        "Resource": _resource(subjects, draw),
        "Yield": _yield(atlas, subjects, draw),
        "Turbulence and design conditions": _design(subjects, draw),
        "Surveys": _surveys(atlas, draw),
        "Hold-out checks": _checks(atlas, draw),
        "Warnings": iter([Bullets(warnings)] if warnings else []),
        "Methods": iter(methods_of(atlas)),
        "Provenance": _provenance(atlas),
    }
    filled = (Section(title, present(blocks)) for title, blocks in sections.items())
    return Contents(
        dict(atlas.attrs),
        attribution(atlas.attrs) or "",
        cards(subjects),
        len(warnings),
        present(_answer(atlas, subjects, draw)),
        [section for section in filled if section.blocks],
    )


def _answer(atlas: xr.DataTree, subjects: Subjects, draw: Painter) -> _Blocks:
    if not subjects.lead:
        yield "This atlas has no tidal currents from which to give a power or a yield."
        for source in members(atlas, Family.SURVEYS):
            yield surveys.station_ranking(source) or surveys.wake_totals(source)
        for gauge in members(atlas, Family.GAUGES):
            yield tides.ranges(group_of(gauge, "tides"), f"The tide at {gauge.name}")
        return
    lead = subjects.lead.source
    yield draw("map", lead) or draw("map") or draw("power", lead)
    for turbine in subjects.unplaced:
        yield f"{turbine} has no yield anywhere in this atlas. The warnings say why."


def _data(atlas: xr.DataTree, draw: Painter) -> _Blocks:
    manifest = manifest_of(atlas)
    yield inputs.deployments(manifest)
    yield inputs.losses_by_rule(manifest)
    deployments = manifest.get("deployments", {})
    made = [[name, "; ".join(each.get("corrections", []))] for name, each in deployments.items()]
    yield table("Corrections", ["Deployment", "What was done to its records"], made)
    for source in members(atlas, Family.GRIDS, Family.SURVEYS):
        yield surveys.calibrations(source)
    for grid in members(atlas, Family.GRIDS):
        yield draw("tracks", path_of(grid))
    yield draw("coverage")


def _tides(atlas: xr.DataTree, subjects: Subjects, draw: Painter) -> _Blocks:
    if lead := subjects.lead:
        yield tides.constituents(lead.group("tides"), f"The current at {lead.words}")
        yield draw("section", lead.source)
        yield draw("mooring-tides")
        if family_of(lead.place.source) is not Family.STATIONS:
            yield (
                draw("ellipses", lead.source) if lead.predicted else draw("flood-ebb", lead.source)
            )
    for gauge in members(atlas, Family.GAUGES):
        own = group_of(gauge, "tides")
        yield from under(
            f"The water level at {gauge.name}",
            tides.ranges(own, "Ranges") if subjects.lead else None,
            tides.constituents(own, "Constituents"),
            draw("level", path_of(gauge)),
        )


def _resource(subjects: Subjects, draw: Painter) -> _Blocks:
    if not (lead := subjects.lead):
        return
    if subjects.by_power is not None and len(subjects.by_power) > 1:
        yield resource.best_places(subjects.by_power)
    column = {name: lead.choices[name] for name in ("source", "lat", "lon")}
    yield from under(
        f"The strongest flow: {lead.words}",
        resource.at_level(lead.group("resource"), "Speed, power and direction"),
        draw("power", **column) if len(subjects.cells) > 1 else None,
        draw("rose", **lead.choices),
        draw("exceedance", **lead.choices),
    )
    others = (cell for cell in subjects.cells if cell is not lead)
    tables = (resource.at_level(cell.group("resource"), cell.words) for cell in others)
    yield from under("The strongest flow of each other source", *tables, draw("moorings"))
    yield from under("Residual flow", draw("exchange") or draw("residual", **column))
    yield from under("Discharge", draw("discharge"))
    for cell in subjects.cells:
        yield surveys.next_measurements(cell.place.source)


def _yield(atlas: xr.DataTree, subjects: Subjects, draw: Painter) -> _Blocks:
    if subjects.by_turbine:
        yield inputs.turbines(manifest_of(atlas))
    for turbine, ranking in subjects.by_turbine.items():
        place = ranked_place(atlas, best := ranking.iloc[0])
        yield resource.best_places(ranking) if len(ranking) > 1 else None
        yield from under(
            f"{turbine} at {position(best.lat, best.lon)} ({place})",
            resource.losses(place, turbine),
            resource.exceedance(place, turbine),
            resource.budget(place, turbine),
            draw("yield", best.source, turbine=turbine),
        )


def _design(subjects: Subjects, draw: Painter) -> _Blocks:
    drawn = 0
    for cell in sorted(subjects.moorings, key=lambda cell: -cell.power):
        tables, figures = present(_design_tables(cell)), []
        if drawn < _MOST_DRAWN:
            figures = present(draw(kind, cell.source) for kind in ("intensity", "spectra"))
            drawn += bool(figures)
        yield from under(str(cell.place.source.name), *tables, *figures)


def _design_tables(cell: Cell) -> _Blocks:
    source = cell.place.source
    if "turbulence_by_stream" in source.children:
        summary = group_of(source, "turbulence_by_stream")
        if summary["turbulence_intensity"].notnull().any():
            level = fullest_level(
                source, Request(source.root), summary["turbulence_intensity"].load()
            )
            here = summary.isel(height=level).load()
            yield design.turbulence(here, f"Turbulence at {places.level_words(here)}")
    if "design" not in source.children:
        return
    conditions = group_of(source, "design").load()
    here = conditions.isel(height=cell.level)
    hubs = [
        (f"the hub of {name}", here.sel(turbine=name), "hub_")
        for name in (conditions["turbine"].values if "turbine" in conditions.dims else ())
    ]
    hubs = [
        hub
        for hub in hubs
        if hub[1][["hub_astronomical_speed_max", "hub_gust_speed_max"]].to_array().count()
    ]
    for where, own, prefix in hubs or [(places.level_words(here), here, "")]:
        yield design.extremes(own, f"Design conditions at {where}", prefix)
        yield design.by_speed(own, f"Turbulence by speed at {where}", prefix)


def _surveys(atlas: xr.DataTree, draw: Painter) -> _Blocks:
    has_currents = bool(members(atlas, Family.MAPS, Family.GRIDS, Family.STATIONS, Family.MODELS))
    for source in members(atlas, Family.SURVEYS):
        totals = surveys.station_ranking(source) or surveys.wake_totals(source)
        figures = (draw(kind, path_of(source)) for kind in ("stations", "wake", "wake-profile"))
        yield from under(str(source.name), totals if has_currents else None, *figures)


def _checks(atlas: xr.DataTree, draw: Painter) -> _Blocks:
    yield checks.self_tests(members(atlas, Family.GRIDS, Family.STATIONS, Family.MODELS))
    yield from map(checks.map_hold_out, members(atlas, Family.MAPS))
    yield from map(checks.model_skill, members(atlas, Family.MODELS))
    yield checks.moorings_against_grids(members(atlas, Family.STATIONS))
    yield draw("comparison")


def _warnings(atlas: xr.DataTree) -> list[str]:
    found = [
        f"{path_of(source)}: {note.finding} {note.remedy}".strip()
        for source in members(atlas, *Family)
        for note in notes_of(source)
    ]
    for name, deployment in manifest_of(atlas, "deployments").items():
        files = list(deployment.get("set_aside", {}).items())
        found += [f"{name}: {file} was set aside. {why}" for file, why in files[:_MOST_FILES]]
        if len(files) > _MOST_FILES:
            found.append(f"{name}: {len(files) - _MOST_FILES:,} more files were set aside.")
    return found


def _provenance(atlas: xr.DataTree) -> _Blocks:
    about, manifest = atlas.attrs, manifest_of(atlas)
    code = manifest.get("code", {})
    facts = {
        "Version of the atlas": about["version"],
        "Made (UTC)": about["date_created"].replace("T", " ").removesuffix("Z"),
        "By": about["source"] + (f" ({code['digest']})" if code else ""),
        "Astronomy": code and f"UTide {code['utide']}",
        "Credit": attribution(about),
        "Acknowledgement": about.get("acknowledgement"),
        "Licence": about.get("license", "None is stated."),
    }
    yield table("This atlas", ["Fact", "Value"], ([k, str(v or "")] for k, v in facts.items()))
    yield inputs.settings(manifest)
    if code:
        yield "The version's manifest.json has each deployment's settings, and each file's digest."
