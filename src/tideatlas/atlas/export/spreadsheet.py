"""CSV in which users' text stays text when a spreadsheet opens it."""

import re
from typing import IO, Any

import pandas as pd

# Excel in East Asia takes the full-width signs for these too.
_FORMULA = re.compile(r"[\t\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def as_text(value: Any) -> Any:
    """A cell's value, with an apostrophe before text that would be taken for a formula."""
    if not isinstance(value, str):
        return value
    # Python before 3.13 does not quote a lone return, which would begin a new row.
    text = re.sub(r"\r\n?", "\n", value)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def write_table(table: pd.DataFrame, file: IO[str], index: bool = True, **options: Any) -> None:
    """Write a table as CSV, with its text made safe by `as_text`. `options` go to `to_csv`."""
    table = table.reset_index() if index else table.copy(deep=False)
    for name in (name for name, dtype in table.dtypes.items() if dtype.kind == "O"):
        column = table[name].astype(object)
        table[name] = column.map({each: as_text(each) for each in column.dropna().unique()})
    table.rename(columns=as_text).to_csv(file, index=False, lineterminator="\n", **options)
