"""The calibrations of an archive's parts, as one for each time between refits, and in words."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tideatlas.schema.reports import ArchiveReport, Calibration
from tideatlas.science.calibration import Gain

_NOTABLE_ANGLE, _NOTABLE_SCALE = 0.5, 0.01


def between_refits(reports: Sequence[ArchiveReport]) -> list[Calibration]:
    """A vessel's calibrations in order of time, one for each period between refits.

    Spells that agree are joined, and those that showed nothing are left out.
    """
    spells = (each for report in reports for each in report.get("calibration", []) if each["gain"])
    runs: list[list[Calibration]] = []
    for spell in sorted(spells, key=lambda each: each["start"]):
        if runs and not Gain(*spell["gain"]).differs_from(Gain(*_joined(runs[-1])["gain"])):
            runs[-1].append(spell)
        else:
            runs.append([spell])
    return [*map(_joined, runs)]


def _joined(spells: list[Calibration]) -> Calibration:
    """Their weighted mean. Errors of one survey are alike, so it is no surer than the surest."""
    angle, angle_ci, scale, scale_ci = np.array([each["gain"] for each in spells]).T
    turn = np.average(np.unwrap(angle, period=360), weights=angle_ci**-2)
    gain = turn, angle_ci.min(), np.average(scale, weights=scale_ci**-2), scale_ci.min()
    applied = np.average([each["applied"] for each in spells], axis=0, weights=angle_ci**-2)
    joined = spells[int(angle_ci.argmin())].copy()
    joined["start"], joined["end"] = spells[0]["start"], max(each["end"] for each in spells)
    joined["gain"], joined["applied"] = np.round(gain, 5).tolist(), applied.round(5).tolist()
    return joined


def described(spell: Calibration) -> str:
    """Such as "heading +2.0° ± 0.1°, and speed × 1.000 ± 0.001, by bottom track against GPS"."""
    gain = Gain(*spell["gain"])
    how = "bottom track against GPS" if spell["by_bottom_track"] else "turns and reciprocal runs"
    return (
        f"heading {gain.angle + spell['heading_offset']:+z.1f}° ± {max(gain.angle_ci, 0.1):.1f}°, "
        f"and speed × {gain.scale:.3f} ± {gain.scale_ci:.3f}, by {how}"
    )


def calibration_notes(spells: Sequence[Calibration]) -> list[str]:
    """Warnings of refits, and of notable errors of heading or scale, corrected or not."""
    notes = [
        f"Its calibration changed between {before['end'][:10]} and {after['start'][:10]}, as after "
        f"a refit: from {described(before)}, to {described(after)}. Each spell has its own, "
        "unless site.toml sets one."
        for before, after in pairwise(spells)
    ]
    for spell in spells:
        gain, (angle, scale) = Gain(*spell["gain"]), spell["applied"]
        remedies = []
        if abs(gain.angle - angle) > max(3 * _NOTABLE_ANGLE, gain.angle_ci):
            remedies.append(f"heading_offset = {gain.angle + spell['heading_offset']:.0f}")
        if abs(gain.scale - scale) > max(2 * _NOTABLE_SCALE, gain.scale_ci):
            remedies.append(f"velocity_scale = {gain.scale:.2f}")
        if remedies:
            notes.append(
                f"Its heading or scale is probably wrong, so the current follows the vessel. It "
                f"needs {described(spell)}, which was not applied. If GPS is right, set "
                f"{' and '.join(remedies)}."
            )
        elif len(spells) == 1 and (abs(angle) > _NOTABLE_ANGLE or abs(scale - 1) > _NOTABLE_SCALE):
            notes.append(
                f"It was calibrated: {described(spell)}. To use other values, set heading_offset "
                "or velocity_scale."
            )
    return notes
