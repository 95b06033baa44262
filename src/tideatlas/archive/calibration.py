"""A vessel's records, calibrated by its own GPS, and what was found."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from tideatlas.archive.notes import Notes
from tideatlas.archive.registry import ShipReference
from tideatlas.schema.reports import ArchiveReport, Calibration
from tideatlas.science.arrays import Booleans, Complexes, Times, ratio, run_starts, to_seconds
from tideatlas.science.calibration import (
    Gain,
    Pairs,
    bottom_track_pairs,
    leak_of,
    steady_spells,
    water_track_pairs,
)
from tideatlas.science.gridding import RotatedFrame
from tideatlas.science.qc.flags import Rule, verdicts
from tideatlas.science.qc.profiles import faster_than
from tideatlas.site.deployments import SelfCalibrating, Stations, Vessel

# Each record's velocity by GPS and by bottom track, which only calibration needs.
BY_GPS, BY_BOTTOM = "by_gps", "by_bottom_track"

_BINS_TO_AVERAGE, _RECORDS_FOR_CREEP = 8, 4000
_PLAINLY = 1.5  # times its 95% half-width, for an error to be corrected
_LEAST_ANGLE, _WIDEST_ANGLE = 0.1, 15.0  # degrees
_LEAST_SCALE, _WIDEST_SCALE, _GREATEST_SCALE = 0.003, 0.03, 0.15
_SURE_ANGLE, _SURE_SCALE = 1.0, 0.015  # half-widths within which a spell needs no other's values
_NOTABLE_LEAK, _WHOLLY, _HALF_MINUTES_TO_CHECK = 0.1, 0.25, 600


class Correction(NamedTuple):
    """Degrees added to the heading, and the factor for speeds."""

    angle: float = 0.0
    scale: float = 1.0


def calibrated(
    records: xr.Dataset, vessel: Vessel | Stations, notes: Notes, inherited: Sequence[float] = ()
) -> tuple[xr.Dataset, list[Calibration]]:
    """Some records in order of time, which are changed in place, and each spell between refits.

    A spell that cannot show its own errors takes the `inherited` `Correction`, if there is one.
    """
    by_gps, by_bottom = records[BY_GPS].values, records[BY_BOTTOM].values
    records, seconds = records.drop_vars([BY_GPS, BY_BOTTOM]), to_seconds(records["time"].values)
    own = records["ship_reference"].values != ShipReference.PRODUCER
    by_bottom = np.where(own, by_bottom, np.nan)
    pairs = bottom_track_pairs(
        seconds, by_bottom, by_gps, _mean_flow(records, ~np.isnan(by_bottom), 1)
    )
    if not Gain.of(pairs):
        pairs = _water_track(records, own, by_gps)
    spells, reports = steady_spells(pairs), []
    for (start, gain), end in zip(spells, [*(s for s, _ in spells[1:]), np.inf], strict=True):
        rows = slice(*np.searchsorted(seconds, [start, end]))
        if not own[rows].any():
            continue
        applied = _correction(gain, vessel, Correction(*inherited))
        _correct(records.isel(time=rows), own[rows], applied, vessel.qc.max_water_speed)
        reports.append(_report(records["time"].values[rows], pairs, gain, applied, vessel))
        if applied.angle or applied.scale != (vessel.velocity_scale or 1):
            notes.corrected("heading and scale calibrated by GPS")
    # A heading that the user insists on draws a note of its own.
    if vessel.calibrates_heading or not any(each["gain"] for each in reports):
        is_tracked = pairs.by_bottom_track and all(map(is_sure, reports))
        _check_leak(records, by_gps, 1 - _WHOLLY if is_tracked else _NOTABLE_LEAK, notes)
    return records, reports


def inherited_by_each(reports: Sequence[ArchiveReport]) -> list[list[float]]:
    """The `Correction` that each part of an archive borrows, if it cannot calibrate itself.

    It is that of the last earlier spell that could, or else of the first. The list is empty for a
    part that borrows none.
    """
    spells = [each for report in reports for each in report.get("calibration", [])]
    sure = sorted(filter(is_sure, spells), key=lambda each: each["start"])

    def inherited(own: list[Calibration]) -> list[float]:
        unsure = [each for each in own if not is_sure(each)]
        if not (sure and unsure):
            return []
        source = next((e for e in sure[::-1] if e["start"] <= unsure[0]["start"]), sure[0])
        return [] if Correction(*source["applied"]) == Correction() else source["applied"]

    return [inherited(report.get("calibration", [])) for report in reports]


def is_sure(spell: Calibration) -> bool:
    """Whether its own records fix its errors well."""
    return bool(spell["gain"]) and _is_sure(Gain(*spell["gain"]))


def _is_sure(gain: Gain) -> bool:
    return gain.angle_ci <= _SURE_ANGLE and gain.scale_ci <= _SURE_SCALE


def _correction(gain: Gain | None, vessel: SelfCalibrating, inherited: Correction) -> Correction:
    found = Correction()
    if gain:
        turns = abs(gain.angle) > max(_PLAINLY * gain.angle_ci, _LEAST_ANGLE)
        grows = _GREATEST_SCALE > abs(gain.scale - 1) > max(_PLAINLY * gain.scale_ci, _LEAST_SCALE)
        found = Correction(
            round(gain.angle, 2) if turns and gain.angle_ci <= _WIDEST_ANGLE else 0,
            round(gain.scale, 4) if grows and gain.scale_ci <= _WIDEST_SCALE else 1,
        )
    stated = gain and Gain(inherited.angle, 0, inherited.scale, 0)
    if inherited != Correction() and not (
        stated and gain and (_is_sure(gain) or gain.differs_from(stated))
    ):
        found = inherited
    return Correction(
        found.angle if vessel.calibrates_heading else 0,
        vessel.velocity_scale or (found.scale if vessel.calibrate else 1),
    )


def _correct(records: xr.Dataset, own: Booleans, applied: Correction, max_speed: float) -> None:
    """In place. A velocity by GPS is true already."""
    if applied == Correction():
        return
    values = {name: each.values for name, each in records.variables.items()}
    factor = np.complex64(applied.scale * np.exp(-1j * np.radians(applied.angle)))
    gain, by_gps = (
        np.where(own, factor, np.complex64(1)),
        values["ship_reference"] == ShipReference.GPS,
    )
    ship = values["ship_u"] + 1j * values["ship_v"]
    shift = np.where(by_gps, ship * (1 - gain), 0)
    u, v, real, imag = values["u"], values["v"], gain.real[:, None], gain.imag[:, None]
    east = real * u - imag * v + shift.real[:, None]
    v[:] = imag * u + real * v + shift.imag[:, None]
    u[:], ship = east, ship * gain + shift
    values["ship_u"][:], values["ship_v"][:] = ship.real, ship.imag
    values["w"] *= np.abs(gain)[:, None]
    values["heading"][:] = (values["heading"] + applied.angle * own) % 360
    reasons, rule = values["qc_reasons"], np.uint32(Rule.WATER_SPEED)
    changed = faster_than(u, v, max_speed) != (reasons & rule != 0)
    reasons[changed] ^= rule
    values["qc_flag"][changed] = verdicts(reasons[changed])


def _mean_flow(records: xr.Dataset, rows: Booleans, bins: int) -> Complexes:
    """Of the first so many bins that are mostly good. Their speed is not held against them, since
    a wrong heading makes it too high.
    """
    reasons, passed = records["qc_reasons"].values, ~np.uint32(Rule.WATER_SPEED)
    sample = np.flatnonzero(rows)[:: rows.sum() // _RECORDS_FOR_CREEP + 1]
    counts = (reasons[sample] & passed == 0).sum(axis=0)
    chosen = np.flatnonzero(counts >= 0.7 * counts.max())[:bins]
    good = (reasons[:, chosen] & passed == 0) & rows[:, None]
    flow = records["u"].values[:, chosen] + 1j * records["v"].values[:, chosen]
    enough = good.sum(axis=1) * (2 * good.sum(axis=1) >= len(chosen))
    return ratio(np.where(good, flow, 0).sum(axis=1), enough)


def _water_track(records: xr.Dataset, rows: Booleans, by_gps: Complexes) -> Pairs:
    ship = records["ship_u"].values + 1j * records["ship_v"].values
    water = _mean_flow(records, rows, _BINS_TO_AVERAGE)
    seconds = to_seconds(records["time"].values)
    return water_track_pairs(seconds, _metres(records), water - ship, by_gps)


def _metres(records: xr.Dataset) -> Complexes:
    lat, lon = records["lat"].values, records["lon"].values
    first = np.argmax(np.isfinite(lat))
    x, y = RotatedFrame(np.nan_to_num(lat[first]), np.nan_to_num(lon[first]), 90).to_xy(lat, lon)
    return x + 1j * y


def _check_leak(records: xr.Dataset, by_gps: Complexes, least: float, notes: Notes) -> None:
    """Of the first hours under way. A leak under the `least` is put down to chance: where bottom
    track agrees with GPS, no error of heading could leave one.
    """
    starts = run_starts(to_seconds(records["time"].values) // 30)
    first = slice(starts[_HALF_MINUTES_TO_CHECK] if len(starts) > _HALF_MINUTES_TO_CHECK else None)
    early, by_gps = records.isel(time=first), by_gps[first]
    water = _mean_flow(early, np.isfinite(by_gps), _BINS_TO_AVERAGE)
    seconds = to_seconds(early["time"].values)
    leak = leak_of(water_track_pairs(seconds, _metres(early), water - by_gps, by_gps))
    if abs(leak) <= least:
        return
    remedy = "The heading is probably wrong. Check its source, and heading_offset."
    if abs(leak - 1) < _WHOLLY:
        remedy = 'If its motion was removed from these files already, set ship_motion = "none".'
    elif abs(leak + 1) < _WHOLLY:
        remedy = "Its motion is still in these files. Check ship_motion."
    notes.warn(
        f"The current follows the vessel's own velocity, by about {round(abs(leak), 1):.0%} of it. "
        f"{remedy}"
    )


def _report(
    time: Times, pairs: Pairs, gain: Gain | None, applied: Correction, vessel: Vessel | Stations
) -> Calibration:
    start, end = np.datetime_as_string(time[[0, -1]], "s").tolist()
    return {
        "start": start,
        "end": end,
        "by_bottom_track": pairs.by_bottom_track,
        "gain": [round(each, 5) for each in gain or ()],
        "applied": list(applied),
        "heading_offset": vessel.heading_offset,
    }
