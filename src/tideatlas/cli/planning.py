"""`tideatlas plan`."""

from typing import Any

import numpy as np

from tideatlas.archive.means import short_means
from tideatlas.archive.open import open_archive
from tideatlas.atlas.coverage import members, path_of
from tideatlas.atlas.plan import survey_tides
from tideatlas.atlas.survey_days import survey_days
from tideatlas.cli.console import counted, out
from tideatlas.cli.stores import open_named, store_named
from tideatlas.errors import CoverageError, TideatlasError
from tideatlas.schema.families import Family
from tideatlas.science.surveys.peak import ADVISED_OCCUPATIONS, LEAST_PEAK
from tideatlas.science.surveys.planning import (
    HOURS_FROM_SLACK,
    Costs,
    Schedule,
    decimate,
    samples_needed,
)

_ADVISED_SURVEYS = 4
_SURVEYS_IN_A_DAY = 2
_OCCUPATION, _LONGEST_STEP = 300, 610  # s
_SUITABLE = f"{LEAST_PEAK:g} m/s or more, and {HOURS_FROM_SLACK:g} hours from both slacks"


def require_sense(positive: dict[str, float], **others: float | None) -> None:
    """Options by their names. Those that are not `positive` need only be numbers."""
    for name, value in (positive | others).items():
        if value is not None and not (np.isfinite(value) and (value > 0 or name not in positive)):
            kind = "a number above 0" if name in positive else "a number"
            raise TideatlasError(f"--{name.replace('_', '-')} is {value:g}. Give {kind}.")


def checked_schedule(occupations: int, spacing: float) -> Schedule:
    if not (schedule := Schedule(occupations, spacing)).fits_a_tide:
        raise TideatlasError(
            f"{occupations} occupations {spacing:g} minutes apart do not fit a tide's peak. Change "
            "--occupations or --spacing to span 1.5 to 4.5 hours."
        )
    return schedule


def print_samples(precision: float, noise: float, turbulence: float, interval: float) -> None:
    count = samples_needed(precision, noise, turbulence)
    out.print("Each occupation", style="bold")
    out.print(
        f"  {counted(count, 'sample')} give the mean within {precision:g} m/s 95% of the time, "
        f"with {noise:g} m/s of noise and {turbulence:g} m/s of turbulence."
    )
    out.print(
        f"  That is {count * interval / 60:.1f} minutes at one every {interval:g} s, if they are "
        "independent. Hold for 5 minutes or more, as large eddies last."
    )


def print_tides(
    store: str,
    version: str | None,
    start: str | None,
    days: float,
    stations: int,
    schedule: Schedule,
    place: dict[str, Any],
) -> None:
    tides = survey_tides(
        open_named(store, version),
        start or np.datetime64("now", "m"),
        days,
        stations=stations,
        occupations=schedule.occupations,
        spacing_minutes=schedule.spacing,
        **place,
    )
    out.print(f"\nSuitable tides at {tides.attrs['source']}, in UTC", style="bold")
    if tides.empty:
        out.print(f"  No peak in {days:g} days has {_SUITABLE}. Try more --days.")
        return
    out.print(f"  {'Start between':<26}  Peak   Tide   Speed (m/s)")
    for row in tides.to_dict("records"):
        out.print(
            f"  {row['earliest_start']:%Y-%m-%d %H:%M} and {row['latest_start']:%H:%M}  "
            f"{row['peak']:%H:%M}  {row['tide']:<5}  {row['speed']:.2f}"
            + " greater"
            * row["greater"]
        )
    if schedule.occupations < ADVISED_OCCUPATIONS:
        out.print(
            f"  The method asks for {ADVISED_OCCUPATIONS} occupations or more.", style="yellow"
        )


def print_days(
    store: str, version: str | None, start: str | None, days: float, reference: str, hours: float
) -> None:
    first, atlas = start or np.datetime64("now", "m"), open_named(store, version)
    found = survey_days(atlas, first, days, reference=reference, hours=hours)
    out.print(f"The best start on each day for {hours:g} hours tied to {reference}", style="bold")
    out.print("  Start (UTC)       Size of tides  Error of power")
    for row in found.to_dict("records"):
        best = "  best" * bool(row["power_error"] == found["power_error"].min())
        out.print(
            f"  {row['start']:%Y-%m-%d %H:%M}  {row['tide_size']:>13.0%}  "
            f"{row['power_error']:>14.1%}{best}"
        )
    out.print(
        "  Size is against the long term's. The error is the tie's standard error; the reference's "
        "own comes on top. It must be recording during the survey."
    )


def print_error(store: str, mooring: str, offset: float | None, schedule: Schedule) -> None:
    means = short_means(open_archive(store_named(store), mooring), offset)
    if means.step > min(_LONGEST_STEP, 30 * schedule.spacing):
        raise CoverageError(
            f'The records or bursts of "{mooring}" are {means.step / 60:.0f} minutes apart, too '
            "far to mimic a survey. Name a mooring that recorded at least every 10 minutes."
        )
    found = {
        fit: decimate(means.flow, means.step, schedule, fit) for fit in ("polynomial", "sinusoid")
    }
    first = found["polynomial"]
    out.print(
        f"\nError to expect, from {mooring} at an offset of {means.offset:.1f} m", style="bold"
    )
    out.print(f"  {first.suitable:,} of its {counted(first.cycles, 'whole tide')} had {_SUITABLE}.")
    if means.step > 1.25 * _OCCUPATION:
        out.print("  Its means are over 5 minutes apart, so the error may be half as much again.")
    for fit, (_, _, errors, balanced) in found.items():
        if balanced.sum() > 1:
            out.print(
                f"  {fit.capitalize()}: one station's energy has a standard error of "
                f"{errors[balanced].std():.1%} and a bias of {errors[balanced].mean():+.1%} with a "
                f"start as advised; {errors.std():.1%} with one up to an occupation off."
            )


def print_next_places(store: str, version: str | None) -> bool:
    """Of each map. Returns whether the atlas has one."""
    maps = members(open_named(store, version), Family.MAPS)
    for each in maps:
        out.print(f"Where to measure next, for the best places of {path_of(each)}", style="bold")
        choices = each["next_measurements"].to_dataset().to_dataframe()
        for choice in choices.itertuples():
            where = f"{choice.lat:.5f}, {choice.lon:.5f}"
            what = f"A month's mooring at {where}" if choice.Index == 1 else f"Then one at {where}"
            if choice.kind == "line":
                what = (
                    f"Or a day's survey from {where} to {choice.end_lat:.5f}, {choice.end_lon:.5f}"
                )
            out.print(
                f"  {what}: power from ±{choice.doubt_before:.0%} to ±{choice.doubt_after:.0%}"
            )
        if choices.empty:
            out.print("  It has no estimate in any cell. Measure where the flow seems fastest.")
    return bool(maps)


def print_costs(costs: Costs) -> None:
    days, even = _ADVISED_SURVEYS / _SURVEYS_IN_A_DAY, costs.break_even_days
    out.print(f"\nCost of {counted(costs.stations, 'station')}", style="bold")
    out.print(
        f"  {_ADVISED_SURVEYS} surveys in {days:g} days cost {costs.of_survey(days):,.0f}, and "
        f"bottom landers for as long {costs.of_landers(days):,.0f}."
    )
    out.print(
        f"  They break even at {even:.1f} days."
        if np.isfinite(even)
        else "  Landers are never cheaper."
    )
