"""`[defaults]`: keys that deployments share, written once."""

from typing import Any, get_args

from pydantic import BaseModel

from tideatlas.site.deployments import AnyDeployment
from tideatlas.site.fields import suggest_key

_KINDS: dict[str, type[BaseModel]] = {
    get_args(each.model_fields["kind"].annotation)[0]: each for each in get_args(AnyDeployment)
}


def with_defaults(tables: dict[str, Any]) -> dict[str, Any]:
    """A site's tables, with the defaults in each deployment whose kind has such a key."""
    defaults, deployments = tables.get("defaults"), tables.get("deployments")
    if not (defaults and isinstance(defaults, dict) and isinstance(deployments, dict)):
        return tables
    used, filled = {"kind"}, dict(deployments)
    for name, own in deployments.items():
        kind = str(own.get("kind", defaults.get("kind"))) if isinstance(own, dict) else ""
        if kind not in _KINDS:
            return tables  # that fault is told first
        filled[name] = _merged(defaults, own, _KINDS[kind], used)
    for key in sorted(set(_paths(defaults)) - used):
        if key.partition(".")[0] in used:
            continue
        known = sorted({key for each in _KINDS.values() for key in each.model_fields})
        hint = "Remove it." if key.partition(".")[0] in known else suggest_key(key, known)
        raise ValueError(f"defaults.{key}: no deployment here takes this key. {hint}")
    return tables | {"deployments": filled}


def _merged(
    defaults: dict[str, Any],
    own: dict[str, Any],
    table: type[BaseModel],
    used: set[str],
    at: str = "",
) -> dict[str, Any]:
    """Tables such as `qc` are merged key by key. The keys that apply are added to `used`."""
    merged = dict(own)
    for key in defaults.keys() & table.model_fields.keys():
        inner, value = table.model_fields[key].annotation, defaults[key]
        both_tables = isinstance(value, dict) and isinstance(own.get(key, {}), dict)
        if both_tables and isinstance(inner, type) and issubclass(inner, BaseModel):
            merged[key] = _merged(value, own.get(key, {}), inner, used, f"{at}{key}.")
        else:
            merged.setdefault(key, value)
            used.add(at + key)
    return merged


def _paths(defaults: dict[str, Any]) -> list[str]:
    return [
        path
        for key, value in defaults.items()
        for path in ([f"{key}.{inner}" for inner in value] if isinstance(value, dict) else [key])
    ]
