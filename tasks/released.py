"""The keys that products have in stores of the first release, so that none is made again."""

from dataclasses import replace
from typing import Any, TypeVar

from tideatlas.analysis.ratios import Ratios
from tideatlas.site.model import Site
from tideatlas.store.keys import content_key
from tideatlas.tasks.steps import Step

Report = TypeVar("Report")


def keyed(step: Step[Report], **inputs: Any) -> Step[Report]:
    return replace(step, key=content_key(**inputs))


def keys(segments: Any) -> list[str]:
    return [segment.key for segment in segments]


def turbines(site: Site) -> list[Any]:
    return [(name, turbine.model_dump()) for name, turbine in site.turbines.items()]


def settings(site: Site, ratios: Ratios, currents: bool = True) -> dict[str, Any]:
    shared: dict[str, Any] = {"tides": True, "resource": {"year"}}
    if currents:
        names = ("water_density", "depth_average", "residual", "flood_bearing", "resource")
        shared |= dict.fromkeys(names, True) | {"turbulence": {"burst_seconds"}}
    return {
        "version": 5,
        "shared": site.model_dump(include=shared),
        "turbines": turbines(site) if currents else [],
        "ratios": [ratios.source, repr(sorted(ratios.values.items())), *ratios.warnings],
    }
