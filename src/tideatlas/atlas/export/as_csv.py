"""CSV: a row for each cell, with units in the headings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tideatlas.atlas.export.parts import Part
from tideatlas.atlas.export.spreadsheet import write_table
from tideatlas.atlas.export.tables import Layout, heading_of
from tideatlas.atlas.metadata.discovery import attribution


def write(path: Path, parts: list[Part], root: Mapping[str, Any], layout: Layout) -> None:
    """CSV has no room for metadata, so each row carries it, wherever it is sorted or copied to."""
    tables = layout.tables(parts)
    credit = {"version": root["version"], "license": root.get("license")}
    credit |= {"crs": layout.projection and layout.projection.name}
    credit = {k: text for k, text in (credit | {"attribution": attribution(root)}).items() if text}
    own = [
        (table.is_result(name), heading_of(name, each))
        for table in tables
        for name, each in table.columns.items()
    ]
    own.sort(key=lambda pair: pair[0])
    last = [*credit, *(name for part in parts for name in part.period)]
    headings = list(dict.fromkeys(["source", "group", *(text for _, text in own), *last]))
    with path.open("w", encoding="utf-8", newline="") as file:
        write_table(pd.DataFrame(columns=headings), file, index=False)
        for table in tables:
            same = (
                {"source": table.part.source, "group": table.part.group}
                | credit
                | table.part.period
            )
            for rows in map(table.rows, table.slabs()):
                columns = {heading_of(name, table.columns[name]): rows[name] for name in rows}
                frame = pd.DataFrame(columns | same).reindex(columns=headings)
                write_table(frame, file, index=False, header=False)
