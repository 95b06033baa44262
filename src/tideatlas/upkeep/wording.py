"""Differences between versions in words, for `tideatlas diff` and the web page."""

import json
from dataclasses import asdict
from typing import Any

from tideatlas.atlas.page import SUMMARY
from tideatlas.store.root import Store
from tideatlas.store.versions import version_folder, version_manifest
from tideatlas.upkeep.difference import input_changes

_UNITS = {"m s-1": " m/s", "W m-2": " W/m²", "MW h": " MWh", "1": ""}
_MOST_NAMED, _MOST_SETTINGS = 3, 30


def from_old_to_new(old: float | None, new: float, units: str) -> str:
    """Such as "612 to 597 MWh (-15, -2.5%)". `units` are as the atlas writes them."""
    units = _UNITS.get(units, f" {units}")
    if old is None or old == new:
        return f"{_shown(new)}{units}{'' if old is None else ', as before'}"
    share = f", {new / old - 1:+.1%}" if old > 0 and new > 0 else ""
    step = ("+" if new > old else "") + _shown(new - old, 3)
    return f"{_shown(old)} to {_shown(new)}{units} ({step}{share})"


def _shown(value: float, figures: int = 4) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 ** (figures - 1) else f"{value:.{figures}g}"


def setting_change(old: Any, new: Any) -> str:
    if isinstance(old or new, dict):
        return "removed" if old else "added"
    texts = (
        "none" if each is None else json.dumps(each, ensure_ascii=False) for each in (old, new)
    )
    return " to ".join(texts)


def changes_since(
    store: Store, previous: str | None, manifest: dict[str, Any], headline: dict[str, Any]
) -> dict[str, Any] | None:
    """The `previous` version, and `lines` on how one with this manifest and headline differs."""
    if not previous or (before := version_manifest(store, previous)) is None:
        return None
    files, settings, code = input_changes(before, json.loads(json.dumps(manifest)))
    summary = store.read_json(f"{version_folder(previous)}/{SUMMARY}", or_remake=True)
    lines = _headline_changes(summary or {}, headline)
    for name, changes in files.items():
        for kind, names in asdict(changes).items():
            more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
            lines += (
                [f"Files {kind} in {name}: {', '.join(names[:_MOST_NAMED])}{more}."]
                if names
                else []
            )
    lines += [f"{key}: {setting_change(*pair)}." for key, pair in settings.items()][:_MOST_SETTINGS]
    if len(settings) > _MOST_SETTINGS:
        lines.append(f"{len(settings) - _MOST_SETTINGS:,} more settings differ.")
    lines += [f"The software changed ({', '.join(code)})."] if code else []
    return {"previous": previous, "lines": lines}


def _headline_changes(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    was = {each["turbine"]: each["best"] for each in before.get("yields", [])}
    pairs = [("The greatest power density", before.get("strongest"), after["strongest"])]
    pairs += [
        (f"The best P50 of {e['turbine']}", was.get(e["turbine"]), e["best"])
        for e in after["yields"]
    ]
    lines = []
    for subject, old, new in pairs:
        if not (old and new):
            lines += [f"{subject} is no longer known."] if old else []
            continue
        if "annual_energy_p50" in new:
            p50, p90 = (
                from_old_to_new(old[n], new[n], "MW h")
                for n in ("annual_energy_p50", "annual_energy_p90")
            )
            moved = f"{p50}; its P90: {p90}"
        else:
            moved = from_old_to_new(old["power_density"], new["power_density"], "W m-2")
        places = [f"{each['source']} {each['cell']}".strip() for each in (old, new)]
        where = "" if places[0] == places[1] else " Its place moved from {} to {}.".format(*places)
        lines.append(f"{subject}: {moved}.{where}")
    return lines
