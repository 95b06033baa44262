"""A classic Nortek file as streams. Each run of records is read by the settings before it."""

from dataclasses import astuple, replace
from itertools import pairwise

import numpy as np

from tideatlas.instruments.binary import check_configurations
from tideatlas.instruments.format import Decoded, ReadOptions, Window
from tideatlas.instruments.nortek import classic_settings
from tideatlas.instruments.nortek.classic_settings import HARDWARE, HEAD, SIZES, USER, Settings
from tideatlas.instruments.nortek.framing import Records, find_classic
from tideatlas.instruments.nortek.profilers import profiler_streams
from tideatlas.instruments.nortek.vector import vector_streams

NAME = classic_settings.NAME
MARGIN = 2**16  # a Vector's samples take their time from the system records of nearby seconds

_PARTS = {HARDWARE: "hardware", HEAD: "head", USER: "user"}


def decode(window: Window, _: ReadOptions) -> Decoded:
    records = find_classic(window.data)
    owned = records[records.owned_by(window)]
    streams, unused = [], owned.count_by_id()
    for settings, run in _runs(records, window):
        for record_id, stream in profiler_streams(run, window, settings) + vector_streams(
            run, window, settings
        ):
            streams.append(stream)
            unused[f"0x{record_id:02x}"] -= stream.sizes["time"]
    return Decoded(streams, int(owned.length.sum()), +unused)


def carry(window: Window) -> bytes:
    """The last three configuration records."""
    return b"".join(astuple(_runs(find_classic(window.data), window)[-1][0]))


def _runs(records: Records, window: Window) -> list[tuple[Settings, Records]]:
    earlier = find_classic(window.context)
    settings = Settings(
        **{_PARTS[int(earlier.id[n])]: earlier.whole(n) for n in range(len(earlier))}
    )
    length = records.length
    is_setting = np.any([(records.id == id) & (length == n) for id, n in SIZES.items()], axis=0)
    changes = np.flatnonzero(is_setting & records.owned_by(window)).tolist()
    check_configurations(len(changes) // len(SIZES))
    runs = []
    for start, stop in pairwise([0, *changes, len(records)]):
        runs.append((settings, records[start:stop]))
        if stop < len(records):
            settings = _with_part(settings, _PARTS[int(records.id[stop])], records.whole(stop))
    return runs


def _with_part(settings: Settings, part: str, record: bytes) -> Settings:
    """The three come in order, so one out of turn begins another file, which inherits nothing."""
    begins_file = any(astuple(settings)[list(_PARTS.values()).index(part) :])
    return replace(Settings() if begins_file else settings, **{part: record})
