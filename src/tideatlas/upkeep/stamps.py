"""What the last run left for `status`: when it ran, how it ended and what it noticed."""

import contextlib
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Literal

from tideatlas.site.service import Schedule
from tideatlas.store.root import Store, now

_STAMP = "last-run.json"
_EARLY_START = timedelta(seconds=15)  # Prefect starts a run a little before it is due
_LONGEST_GRACE = timedelta(hours=1)

Outcome = Literal["published", "unchanged", "held", "failed"]


@dataclass(frozen=True)
class Stamp:
    """Times are UTC. `cron` and `timezone` are the site's schedule at the time.

    `whole_run_ended` is of the last run that looked at every deployment, and `success_ended` of
    the last that neither failed nor was held back.
    """

    started: str
    ended: str
    outcome: Outcome
    cron: str
    timezone: str
    whole_run_ended: str
    success_ended: str | None
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Attempt:
    """A run that is under way. It is `whole` if it looks at every deployment."""

    whole: bool
    started: str = field(default_factory=now)

    def leave_stamp(
        self,
        store: Store,
        schedule: Schedule,
        outcome: Outcome,
        noticed: tuple[list[str], list[str]] | None = None,
    ) -> None:
        """A run that ends before it has `noticed` its notices and warnings leaves the last's."""
        last, ended = last_stamp(store), now()
        stamp = Stamp(self.started, ended, outcome, schedule.cron, schedule.timezone, ended, ended)
        if last and not self.whole:
            stamp = replace(stamp, whole_run_ended=last.whole_run_ended)
        if outcome in ("held", "failed"):
            stamp = replace(stamp, success_ended=last.success_ended if last else None)
        notices, warnings = noticed or ((last.notices, last.warnings) if last else ([], []))
        store.write_json(_STAMP, asdict(replace(stamp, notices=notices, warnings=warnings)))


def last_stamp(store: Store) -> Stamp | None:
    with contextlib.suppress(TypeError):
        return Stamp(**store.read_json(_STAMP, or_remake=True))
    return None


def missed_run(stamp: Stamp, schedule: Schedule | None, running: bool) -> str | None:
    """When a run was due that has not ended, by this schedule or else by the stamp's.

    If the store is in use, that may be the run, which has until its time limit.
    """
    schedule = schedule or Schedule(cron=stamp.cron, timezone=stamp.timezone)
    due = schedule.next_after(datetime.fromisoformat(stamp.whole_run_ended) + _EARLY_START)
    grace = min(_LONGEST_GRACE, (schedule.next_after(due) - due) / 2).total_seconds()
    grace += 3600 * schedule.time_limit_hours if running else 0
    late = (datetime.now(UTC) - due).total_seconds() > grace
    return f"{due:%Y-%m-%dT%H:%M:%SZ}" if late else None
