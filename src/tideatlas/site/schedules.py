"""Cron schedules, read by croniter as Prefect reads them."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

_FIELDS = ("minute", "hour", "day of the month", "month", "weekday")
# The nearest weekday, and random times, which Prefect's older copy of croniter does not take.
_UNKNOWN_TO_PREFECT = re.compile(r"\d+w|\bw\d|\b[rh]\b", re.IGNORECASE)


def fault_of(cron: str) -> str | None:
    """Why Prefect would refuse it, or would never run it."""
    fields = cron.split()
    if len(fields) == 1 and cron.strip().startswith("@"):
        return None if _fires(fields) else "unknown name"
    if len(fields) != len(_FIELDS):
        return "wrong number of fields"  # Prefect would read a sixth as seconds, against custom
    for number, name in enumerate(_FIELDS):
        if not _fires([each if n == number else "*" for n, each in enumerate(fields)]):
            return f"bad {name}"
    # Prefect never runs a day that the month lacks, even with a weekday beside it.
    return None if _fires(fields) and _fires([*fields[:4], "*"]) else "bad day of the month"


def next_time(cron: str, zone: str, after: datetime) -> datetime:
    """The first that is later than an aware time."""
    from croniter import croniter  # which few commands need

    return croniter(cron, after.astimezone(ZoneInfo(zone))).get_next(datetime)


def _fires(fields: list[str]) -> bool:
    try:
        next_time(cron := " ".join(fields), "UTC", datetime.now().astimezone())
    except (ValueError, LookupError, TypeError):
        return False
    return not _UNKNOWN_TO_PREFECT.search(cron)
