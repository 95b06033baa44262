"""Validation errors in the words of site.toml."""

from typing import Any, get_args, get_origin

from pydantic import ValidationError

from tideatlas.errors import suggest
from tideatlas.site.deployments import Drifter, Gauge, Model, Mooring, Stations, Vessel
from tideatlas.site.fields import Section, suggest_key
from tideatlas.site.model import Grid, Map, Site
from tideatlas.site.turbines import Turbine
from tideatlas.store.credentials import redacted

_KINDS: dict[str, type[Section]] = {
    "vessel": Vessel,
    "mooring": Mooring,
    "gauge": Gauge,
    "model": Model,
    "stations": Stations,
    "drifter": Drifter,
}
_EXPECTED = {
    "float_type": "a number, without quotes",
    "finite_number": "a finite number",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false, without quotes",
    "string_type": "text in quotes",
    "string_too_short": "some text",
    "tuple_type": "a list in square brackets",
    "too_short": "{min_length} or more entries",
    "too_long": "{max_length} entries at most",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of at least {ge:g}",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "a number of at most {le:g}",
    "dict_type": "named tables, such as [{key}.NAME]",
    "model_type": "a table, [{key}]",
    "model_attributes_type": "a table, [{key}]",
}


def explain(error: ValidationError) -> list[str]:
    """One line for each mistake."""
    problems = error.errors()
    lines = [_explain(problem) for problem in problems]
    # A misspelt key is also a missing one, and a list with a bad entry is also too short.
    return [
        redacted(line)
        for line, problem in zip(lines, problems, strict=True)
        if not any(_follows_from(problem, *other) for other in zip(problems, lines, strict=True))
    ]


def _follows_from(problem: Any, other: Any, other_line: str) -> bool:
    *table, key = problem["loc"] or ("",)
    if problem["type"] == "missing":
        return list(other["loc"][:-1]) == table and f'Did you mean "{key}"' in other_line
    return problem["type"] == "too_short" and other["loc"][:-1] == problem["loc"]


def _explain(problem: Any) -> str:
    path, section = _locate(problem["loc"])
    key, kind, given = ".".join(path), problem["type"], problem["input"]
    if kind == "dict_type" and key == "cluster.options":
        return f"{key}: give a table, such as {{ n_workers = 4 }}."
    if kind == "extra_forbidden":
        return f"{key}: {_unknown_key(path[-1], section)}"
    if kind == "missing" and key == "deployments":
        return "deployments: missing. Add a [deployments.NAME] table with kind and files."
    if kind == "missing":
        meaning = " ".join(str(section.model_fields[path[-1]].description).split())
        return f"{key}: missing. Add it: {meaning}"
    if kind == "union_tag_not_found" and given and all(isinstance(v, dict) for v in given.values()):
        name = f"{path[-1]}.{next(iter(given))}"
        return f'{key}: put a name with a dot in quotes: [deployments."{name}"].'
    if kind == "union_tag_not_found":
        return f'{key}.kind: missing. Add kind = "vessel", or one of: {", ".join([*_KINDS][1:])}.'
    if kind == "union_tag_invalid":
        tag = problem["ctx"]["tag"]
        return f'{key}.kind: "{tag}" is not a kind that this release knows. {suggest(tag, _KINDS)}'
    if kind == "value_error":
        return f"{key}: {problem['ctx']['error']}" if key else str(problem["ctx"]["error"])
    if kind == "literal_error":
        return f"{key}: {given!r} is not allowed. Use {problem['ctx']['expected']}."
    if kind in _EXPECTED:
        expected = _EXPECTED[kind].format(key=key, **problem.get("ctx", {}))
        return f"{key}: {given!r} does not fit. Give {expected}."
    if kind.startswith("datetime"):
        return f"{key}: {given!r} does not fit. Give a time such as 2024-03-31T14:00:00Z."
    return f"{key}: {problem['msg']}."


def _unknown_key(key: str, section: type[Section]) -> str:
    for name, field in section.model_fields.items():
        named = get_origin(field.annotation) is dict and section is not Site
        if not named and key in getattr(_table_model(field.annotation), "model_fields", ()):
            return f'unknown key here. Move it into the "{name}" table.'
    if section is not Site and key in Site.model_fields:
        return "unknown key here. Move it to the top of the file, above the first [table]."
    kinds = [name for name, model in _KINDS.items() if key in model.model_fields]
    if kinds and section in _KINDS.values():
        return f"only a {' or '.join(kinds)} has this key. Remove it, or change kind."
    keys = [field.alias or name for name, field in section.model_fields.items()]
    return f"unknown key. {suggest_key(key, keys)}"


def _locate(location: tuple[Any, ...]) -> tuple[list[str], type[Section]]:
    """The key as the user wrote it, and the model of the table that holds it."""
    path = [part for part in location if isinstance(part, str) and part != "[key]"]
    section: type[Section] = Site
    inner = path
    if path[:1] == ["grids"]:
        section, inner = Grid, path[2:]
    elif path[:1] == ["maps"]:
        section, inner = Map, path[2:]
    elif path[:1] == ["turbines"]:
        section, inner = Turbine, path[2:]
    elif path[:1] == ["deployments"]:
        # Pydantic puts the kind between a deployment's name and its keys.
        section, inner = (_KINDS[path.pop(2)] if len(path) > 2 else Site), path[2:]
    keys = iter(inner[:-1])
    for key in keys:
        annotation = section.model_fields[key].annotation
        section = _table_model(annotation) or section
        if get_origin(annotation) is dict:
            next(keys, None)  # the user's name for the table
    return path, section


def _table_model(annotation: Any) -> type[Section] | None:
    return next(
        (t for t in (annotation, *get_args(annotation)) if hasattr(t, "model_fields")), None
    )
