"""Text whose records take several lines, or share one. Each is rewritten as the rows of a table."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.tables.documents import converted

Rows = Iterator[Sequence[Any]]

_PD8_STAMP = r"(\d{4}/\d\d/\d\d \d\d:\d\d:\d\d\.\d\d) +\d+\s*"
_PD8_BIN = r"(?:^|\s)(\d+) +(?:[\d.]+|--) +(?:[\d.]+|--) +(-?\d+) +(-?\d+) +(-?\d+) +-?\d+"
_DIA_STEPS = {"min": 60, "s": 1, "h": 3600}
_WORST_DIA_QUALITY = 50  # codes from here up are gaps


def _pd8_rows(text: str) -> Rows:
    """TRDI's PD8: a stamp, the sensors, and a line for each bin. Its compass is magnetic."""
    yield "time", "bin", "u (mm/s, magnetic)", "v (mm/s)", "w (mm/s)"
    stamp = None
    for line in text.splitlines():
        if begins := re.search(rf"{_PD8_STAMP}$", line[:200]):
            stamp = begins[1]
        elif stamp and (values := re.search(_PD8_BIN, line[:200])):
            yield stamp, *values.groups()


def _dia_rows(text: str) -> Rows:
    """Rijkswaterstaat's DIA: blocks of even steps or of dated values, by Dutch winter time."""
    yield ["time zone: UTC+1"]
    for number, block in enumerate(re.split(r"(?m)^\[W3H\]", text)[1:]):
        about, _, values = block.partition("[WRD]")
        fields = {
            key: rest for key, *rest in (line.strip().split(";") for line in about.split("\n"))
        }
        if "WATHTE" not in (*fields.get("PAR", ()), *fields.get("GHD", ())):
            raise UnreadableFileError(
                "It holds something else than the water level, WATHTE. Leave it out."
            )
        if not number:
            yield "time", f"water level ({''.join(fields.get('EHD', [])[-1:])})"
        yield from _dia_values(fields.get("TYD", []), "".join(values.split("[")[0].split()))


def _dia_values(period: list[str], values: str) -> Rows:
    try:
        for number, entry in enumerate(filter(None, values.split(":"))):
            *stamp, reading = entry.split(";")
            if stamp:
                time = datetime.strptime("".join(stamp[:2]), "%Y%m%d%H%M")
            else:
                step = timedelta(seconds=int(period[4]) * _DIA_STEPS[period[5]])
                time = datetime.strptime("".join(period[:2]), "%Y%m%d%H%M") + number * step
            level, quality = reading.split("/")[:2]
            yield time, level if int(quality) < _WORST_DIA_QUALITY else ""
    except (ValueError, IndexError, KeyError, OverflowError):
        raise UnreadableFileError(
            "Its TYD line or its values are not whole. Download it again."
        ) from None


def _stacked_rows(text: str) -> Rows:
    """Several headers take turns with the rows. Each ends in a quantity, given for each bin."""
    lines = [line.split(",") for line in text.splitlines() if line.strip()]
    headers = [line for line in lines[:20] if not line[0].strip().isdigit()]
    keys, rows = len(headers[0]) - 1, lines[len(headers) :]
    groups = [
        rows[n : n + len(headers)] for n in range(0, len(rows) - len(headers) + 1, len(headers))
    ]
    widths = [max((len(each[n]) - keys for each in groups), default=0) for n in range(len(headers))]
    if sum(widths) * len(groups) > 50 * len(text):
        raise UnreadableFileError("Its rows are of very unlike lengths. Export it again.")
    names = [
        f"{header[-1]} {number + 1}" if width > 1 else f"unused {header[-1]}"
        for header, width in zip(headers, widths, strict=True)
        for number in range(width)
    ]
    yield *headers[0][:keys], *names
    for group in groups:
        if any(row[:keys] != group[0][:keys] for row in group):
            raise UnreadableFileError(
                f"Record {group[0][0]} lacks one of its rows. Remove the rest."
            )
        padded = (
            (row[keys:] + [""] * width)[:width] for row, width in zip(group, widths, strict=True)
        )
        yield *group[0][:keys], *(cell for row in padded for cell in row)


def _is_stacked(head: bytes) -> bool:
    return (
        bool(re.match(rb"((?:[A-Za-z]\w*,){4,12})\w+\r?\n(?:\1\w+\r?\n)+\d", head))
        and len({*head.splitlines()[:2]}) == 2
    )


PD8 = converted(
    "TRDI PD8", lambda head: bool(re.search(rb"Bin +Dir +Mag +E/W +N/S", head)), _pd8_rows
)
DIA = converted("DIA", lambda head: head.startswith(b"[IDT;"), _dia_rows)
STACKED = converted("table of stacked rows", _is_stacked, _stacked_rows)
