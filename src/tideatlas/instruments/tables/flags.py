"""The producer's own quality flags."""

import re

import numpy as np
import pandas as pd

from tideatlas.instruments.tables.columns import Columns
from tideatlas.science.arrays import Booleans

# Suspect, bad and missing, in QARTOD, OceanSITES and IMOS; and Rijkswaterstaat's gap.
_BAD = r"(?:[349]|99)(?:[.,]0*)?|suspect|fail(?:ed)?|(?:probably[ _])?bad|missing|hiaat.*"


def flagged(columns: Columns, *roles: str) -> Booleans | None:
    """Rows that a flag of one of these roles, or of the whole row, rejects. None without flags."""
    found = [
        column.isin(_bad_among(column)).to_numpy()
        for name, column in columns.items()
        if name.startswith(tuple(f"flag of {role} " for role in (*roles, "row")))
    ]
    return np.any(found, axis=0) if found else None


def _bad_among(column: pd.Series) -> list[str]:
    """A heading may list its own, as in "flag (bad: 0 5)"."""
    if own := re.search(r"bad: ?([^)]*)", str(column.name)):
        return own[1].replace(",", " ").split()
    return [cell for cell in column.unique() if re.fullmatch(_BAD, cell, re.IGNORECASE)]
