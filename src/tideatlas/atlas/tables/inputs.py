"""What an atlas was made from: its deployments, turbines and settings, from its manifest."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from tideatlas.archive.health import RULES, Health, as_percent
from tideatlas.atlas.tables.text import NO_VALUE, Table, number, percent, table

Manifest = Mapping[str, Any]
# Shown in tables of their own, or on the page's head.
_ELSEWHERE = ("name", "turbines", "metadata")


def health_of(deployment: Manifest) -> Health:
    return Health.of(deployment.get("months", {}).values())


def deployments(manifest: Manifest) -> Table | None:
    rows = []
    for name, about in manifest.get("deployments", {}).items():
        months, health = list(about.get("months", {})), health_of(about)
        rows.append([
            name,
            about["settings"]["kind"],
            " to ".join(dict.fromkeys(months[:1] + months[-1:])) or NO_VALUE,
            number(len(about["sources"]) if "sources" in about else None),
            number(len(about.get("set_aside", ())) or None),
            number(about["records"]),
            percent(health.kept) if health.water else NO_VALUE,
        ])  # fmt: skip
    headings = ["Deployment", "Kind", "Months", "Files", "Set aside", "Records", "Kept by QC"]
    has_causes = any(health_of(each).causes for each in manifest.get("deployments", {}).values())
    note = "Bins under the bed or over the surface are not counted." if has_causes else ""
    return table("Deployments", headings, rows, note)


def losses_by_rule(manifest: Manifest) -> Table | None:
    rows = [
        [name, RULES[rule][0], as_percent(share), _worst_month(about, rule)]
        for name, about in manifest.get("deployments", {}).items()
        for rule, share in health_of(about).lost.items()
    ]
    note = "A value that fails several rules is put down to one, so the shares add up."
    return table("What was rejected", ["Deployment", "Rule", "Share", "Worst month"], rows, note)


def _worst_month(deployment: Manifest, rule: str) -> str:
    months = deployment["months"]
    shares = {month: Health.of([each]).lost.get(rule, 0) for month, each in months.items()}
    worst = max(shares, key=shares.__getitem__)
    return f"{worst}: {as_percent(shares[worst])}" if len(shares) > 1 else ""


def turbines(manifest: Manifest) -> Table | None:
    """A column for each."""
    described = {
        n: _turbine(each) for n, each in manifest.get("settings", {}).get("turbines", {}).items()
    }
    facts = dict.fromkeys(fact for each in described.values() for fact in each)
    rows = [[fact, *(each.get(fact) or NO_VALUE for each in described.values())] for fact in facts]
    return table("Turbines", ["Turbine", *described], rows)


def _turbine(about: Manifest) -> dict[str, str]:
    def given(key: str, units: str) -> str:
        return f"{about[key]:g} {units}" if about.get(key) else ""

    curve, losses = about["power_curve"], about.get("losses", {})
    axis = "its place's principal axis" if about["bearing"] is None else f"{about['bearing']:g}°"
    return {
        "Rotors": f"{about['rotors']} of {about['diameter']:g} m",
        "Hub": given("hub_height", "m above the bed") or given("hub_depth", "m below the surface"),
        "Cuts in at": given("cut_in_speed", "m/s"),
        "Rated at": given("rated_speed", "m/s"),
        "Cuts out at": given("cut_out_speed", "m/s"),
        "Efficiency": percent(about["efficiency"], 0),
        "Power curve": f"{len(curve)} points, to {max(kw for _, kw in curve):,g} kW"
        if curve
        else "",
        "Faces": "the flow" if about["yaw"] else f"along {axis}",
        "Availability": percent(about["availability"], 0),
        "Losses": ", ".join(f"{name} {percent(share)}" for name, share in losses.items()),
    }


def settings(manifest: Manifest) -> Table | None:
    """The site's, with their defaults."""
    own = {key: each for key, each in manifest.get("settings", {}).items() if key not in _ELSEWHERE}
    return table("Settings", ["Key in site.toml", "Value"], _flat(own))


def deployment_settings(name: str, deployment: Manifest) -> Table | None:
    return table(f"Settings of {name}", ["Key", "Value"], _flat(deployment["settings"]))


def _flat(tables: Manifest, prefix: str = "") -> Iterator[list[str]]:
    for key, value in tables.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield [f"{prefix}{key}", json.dumps(value, ensure_ascii=False)]
