"""PD0 ensembles that a logger wrote as hexadecimal text, perhaps after stamps of its own."""

import re

from tideatlas.instruments.format import Decoded, ReadOptions, Window
from tideatlas.instruments.pd0.ensembles import decode
from tideatlas.instruments.pd0.framing import holds_ensembles
from tideatlas.instruments.whole import Contents, Whole


def _as_bytes(text: bytes) -> bytes:
    """An ensemble may be wrapped over several lines."""
    runs = re.findall(rb"(?m)(?<![^\s,;>])[0-9A-Fa-f]{2,}(?=\s*$)", text)
    return bytes.fromhex(b"".join(run for run in runs if not len(run) % 2).decode())


def _holds(head: bytes) -> bool:
    return bool(re.search(rb"7[Ff]7[Ff][0-9A-Fa-f]{40}", head)) and holds_ensembles(_as_bytes(head))


def _decode(contents: Contents, options: ReadOptions) -> Decoded:
    data = _as_bytes(contents[""])
    return decode(Window(data, 0, len(data)), options)


HEXADECIMAL = Whole("TRDI PD0 in hexadecimal", _holds, _decode)
