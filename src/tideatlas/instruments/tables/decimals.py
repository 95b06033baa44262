"""Whether the comma of 1,250 marks decimals or thousands."""

import pandas as pd

from tideatlas.instruments.tables.numbers import refuse

_SPACED = r"(?<=\d)[ '](?=\d{3}(?!\d))"  # as in 1 000 or 1'000
_OTHER = {",": ".", ".": ","}


def with_decimal_points(columns: list[pd.Series]) -> list[pd.Series]:
    """Each column of numbers decides for itself if it can, and otherwise follows the rest."""
    texts = ["".join(column.tolist()) for column in columns]
    columns = [
        column.str.replace(_SPACED, "", regex=True) if " " in text or "'" in text else column
        for column, text in zip(columns, texts, strict=True)
    ]
    if not any("," in text for text in texts):
        return columns
    shown = [_decimal_marks(column) for column in columns]
    overall = set[str]().union(*shown)
    return [_rewritten(column, own, overall) for column, own in zip(columns, shown, strict=True)]


def _grouped(mark: str) -> str:
    """The pattern of a number whose thousands this mark sets off."""
    return rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{_OTHER[mark]}]\d*)?"


def _unclear(column: pd.Series, marks: str) -> pd.Series:
    return column.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}[{marks}]\d{{3}}")


def _decimal_marks(column: pd.Series) -> set[str]:
    """Those that some cell proves."""
    clear = column[~_unclear(column, ",.")]
    return {
        mark
        for mark, other in _OTHER.items()
        if clear.str.fullmatch(rf"[+-]?\d*[{mark}]\d+(?:[eE][+-]?\d+)?|{_grouped(other)}").any()
    }


def _rewritten(column: pd.Series, own: set[str], overall: set[str]) -> pd.Series:
    marks = own or overall
    # Points among decimal commas may have been pasted in, so they mark thousands only on proof.
    doubted = "," if len(marks) != 1 else "." if marks == {","} and not own else ""
    if doubted:
        remedy = "Its mark may be for decimals or thousands. Write it like 1250 or 1.25."
        refuse(column, _unclear(column, doubted), "a clear number", remedy)
    thousands = "." if marks == {","} else "," if marks == {"."} else None
    if thousands:
        grouped = column.str.fullmatch(_grouped(thousands))
        column = column.mask(grouped, column.str.replace(thousands, "", regex=False))
    return column
