"""How much of a deployment's data quality control kept, month by month, and what took the rest."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from tideatlas.archive.records import slabs_of
from tideatlas.science.arrays import Integers, Times, run_starts
from tideatlas.science.qc.flags import BEYOND_THE_WATER, Tally

# Each rule in plain words, and the keys of a deployment in site.toml that govern it.
RULES = {
    "off_station": ("Out of the water, or on its way down or up", "qc.max_depth_change"),
    "below_bed": ("Under the bed, or behind an obstacle", "qc.boundary_echo_rise"),
    "above_surface": ("Above the surface", "pressure_offset"),
    "outside_period": ("Outside the deployment's dates", "start, end"),
    "stationary": ("Vessel at rest", "qc.min_ship_speed"),
    "towed": ("Drifter under tow", "qc.max_upstream_speed"),
    "no_position": ("No position", "track"),
    "no_ship_velocity": ("Vessel's velocity unknown", "ship_motion, qc.min_bottom_beams"),
    "turning": ("Vessel turning", "qc.max_turn_rate"),
    "tilt": ("Tilted too far", "qc.max_tilt"),
    "side_lobe": ("Too near the bed or the surface", "qc.side_lobe_fraction"),
    "near_hull": ("Too near the hull", "qc.hull_bins"),
    "weak_signal": ("Weak echo", "qc.min_amplitude"),
    "no_value": ("No value recorded", ""),
    "low_correlation": ("Low correlation", "qc.min_correlation, qc.min_correlation_percent"),
    "percent_good": ("Too few good pings", "qc.min_percent_good"),
    "source_flag": ("Flagged in the file", ""),
    "measured_speed": ("Too fast for the profiler", "qc.max_measured_speed"),
    "error_velocity": ("Beams disagree", "qc.max_error_velocity"),
    "water_speed": ("Faster than the limit", "qc.max_water_speed"),
    "spike": ("Spike", "qc.max_spike"),
    "flat_line": ("Stuck value", "qc.flat_line_hours"),
    "sound_speed": ("Unlikely speed of sound", ""),
    "vertical_velocity": ("Large vertical velocity", "qc.max_vertical_velocity"),
    "rate_of_change": ("Sudden change", "qc.max_change"),
    "gradient": ("Unlike the next bins", "qc.max_gradient"),
}


def tallies_by_month(time: Times, reasons: Integers) -> dict[str, Tally]:
    """Of the failed rules of records that are in order of time."""
    months = time.astype("datetime64[M]")
    starts = run_starts(months)
    parts = zip(months[starts], np.split(reasons, starts[1:]), strict=True)
    return {str(month): Tally.of(part) for month, part in parts}


def health_by_month(records: xr.Dataset) -> dict[str, dict[str, Any]]:
    """Of records in order of time, which may be lazy, as a version's manifest has it."""
    causes: defaultdict[str, Counter[str]] = defaultdict(Counter)
    reasons = records["qc_reasons"].reset_coords(drop=True).transpose("time", ...)
    for slab in slabs_of(reasons.to_dataset()):
        for month, own in tallies_by_month(slab["time"].values, slab["qc_reasons"].values).items():
            causes[month].update(own.causes())
    months, counts = np.unique(records["time"].values.astype("datetime64[M]"), return_counts=True)
    width = reasons.size // len(reasons)
    return {
        month: {
            "records": count,
            "values": count * width,
            "good": count * width - causes[month].total(),
            "causes": dict(causes[month]),
        }
        for month, count in zip(months.astype(str).tolist(), counts.tolist(), strict=True)
    }


class Health(NamedTuple):
    """Of some `records`: their values of the `water`, the `good` ones, and the `causes` of all that
    were rejected. The first release kept no causes, so its `water` is every value.
    """

    records: int
    water: int
    good: int
    causes: Counter[str]

    @classmethod
    def of(cls, months: Iterable[Mapping[str, Any]]) -> Self:
        months = list(months)
        causes = sum((Counter(month.get("causes", {})) for month in months), Counter[str]())
        records, values, good = (
            sum(month[key] for month in months) for key in ("records", "values", "good")
        )
        return cls(records, in_water(values, causes), good, causes)

    @property
    def kept(self) -> float:
        return self.good / (self.water or 1)

    @property
    def lost(self) -> dict[str, float]:
        """The share of the water's values that each rule took, from the greatest."""
        return {rule: count / self.water for rule, count in losses(self.causes).items()}


def as_percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def in_water(values: int, causes: Mapping[str, int]) -> int:
    """How many of some values were not of bins under the bed or over the surface."""
    return values - sum(causes.get(rule, 0) for rule in BEYOND_THE_WATER)


def losses(causes: Mapping[str, int]) -> dict[str, int]:
    """The causes that took values of the water, from the greatest."""
    lost = ((rule, count) for rule, count in causes.items() if rule not in BEYOND_THE_WATER)
    return dict(sorted(lost, key=lambda pair: -pair[1]))
