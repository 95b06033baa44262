"""Rejecting a deployment's stray dates, which only its whole record can show."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from tideatlas.archive.notes import Notes
from tideatlas.schema.reports import ArchiveReport
from tideatlas.science.qc.flags import Quality, Rule
from tideatlas.science.qc.strays import stray_months
from tideatlas.site.deployments import CommonDeployment

_A_YEAR = np.timedelta64(12, "M")


def strays_of_each(
    reports: Sequence[ArchiveReport], deployment: CommonDeployment
) -> list[list[str]]:
    """The stray months, such as "1970-01", in each part of an archive.

    A `start` or an `end` within a year of some records says that their dates are meant.
    """
    good = Counter[str]()
    for report in reports:
        good.update({month: counts[2] for month, counts in report.get("months", {}).items()})
    stated = [np.datetime64(each, "M") for each in (deployment.start, deployment.end) if each]
    strays = stray_months(good, lambda month: any(abs(month - each) <= _A_YEAR for each in stated))
    return [[month for month in strays if month in each.get("months", {})] for each in reports]


def rejecting_strays(records: xr.Dataset, months: Iterable[str], notes: Notes) -> xr.Dataset:
    """The records, with any dated in these `months` flagged as outside the deployment's period."""
    dated = records["time"].values.astype("datetime64[M]")
    stray = np.isin(dated, np.array(list(months), "datetime64[M]"))
    if not stray.any():
        return records
    notes.warn(
        f"Records dated {dated[stray][0]} lie far from the rest, and were rejected as stray dates. "
        "Check the clock. If they are right, set start or end to take them in."
    )
    quality, reasons = records["qc_flag"].copy(), records["qc_reasons"].copy()
    quality.values[stray] = np.maximum(quality.values[stray], np.uint8(Quality.BAD))
    reasons.values[stray] |= np.uint32(Rule.OUTSIDE_PERIOD)
    return records.assign(qc_flag=quality, qc_reasons=reasons)
