"""What holds for every binary reader, on simulated files."""

import gzip
import tracemalloc
from functools import cache

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import tideatlas
from support.archiving import as_mooring
from support.records import crossing, noise, read_in_windows, times
from tideatlas.instruments.format import ReadOptions, Window
from tideatlas.instruments.inspection import inspect
from tideatlas.instruments.nortek import AD2CP, CLASSIC
from tideatlas.instruments.pd0 import PD0
from tideatlas.simulate import nortek
from tideatlas.simulate.pd0 import Setup, encode

KINDS = {"pd0": PD0, "signature": AD2CP, "awac": CLASSIC, "vector": CLASSIC}
COUNT, RATE = 24, 8
pytestmark = pytest.mark.parametrize("kind", KINDS)


def pings(bins, beams, step=1.0, **changes):
    velocity = np.random.default_rng(0).normal(size=(COUNT, bins, beams))
    # 165 is Nortek's sync byte.
    return nortek.Pings(times(COUNT, step), velocity, amplitude=165, **changes)


@cache
def records_of(kind):
    """The file's records in order, each with its time if it holds a velocity."""
    if kind == "pd0":
        head, rows = [], np.frombuffer(encode(Setup(), noise(COUNT)), np.uint8).reshape(COUNT, -1)
    elif kind == "signature":
        head, rows = [nortek.signature_settings()], nortek.signature(pings(5, 4), ahrs=True)
    else:
        source = pings(5, 3) if kind == "awac" else pings(1, 3, 1 / RATE)
        setup = nortek.classic_settings(source, rate=RATE if kind == "vector" else None)
        head = [setup[:48], setup[48:272], setup[272:]]
        if kind == "vector":
            found = [(each, None) for each in (*head, nortek.vector_burst_header(source.time[:1]))]
            for second, row in enumerate(nortek.vector(source, RATE)):
                samples = [each.tobytes() for each in row[28:].reshape(RATE, 24)]
                found += [
                    (row[:28].tobytes(), None),
                    *zip(samples, source.time[second * RATE :], strict=False),
                ]
            return found
        rows = nortek.awac(source)
    return [(each, None) for each in head] + list(zip(map(bytes, rows), times(COUNT), strict=True))


def content(kind):
    return b"".join(record for record, _ in records_of(kind))


def spans(kind):
    edges = np.cumsum([0] + [len(record) for record, _ in records_of(kind)])
    return [
        (a, b, time) for a, b, (_, time) in zip(edges, edges[1:], records_of(kind), strict=False)
    ]


def decode(kind, data):
    return KINDS[kind].decode(Window(bytes(data), 0, len(data)), ReadOptions())


def survivors(kind, data):
    streams = [stream for stream in decode(kind, data).streams if "velocity" in stream]
    return [time for stream in streams for time in stream.time.values]


@settings(max_examples=120)
@given(place=st.floats(0, 1, exclude_max=True), flip=st.integers(1, 255))
def test_a_damaged_byte_loses_only_its_own_record(kind, place, flip):
    damaged = bytearray(content(kind))
    position = int(place * len(damaged))
    damaged[position] ^= flip
    untouched = [time for a, b, time in spans(kind) if time is not None and not a <= position < b]
    assert survivors(kind, damaged) == untouched


@given(start=st.floats(0, 1), stop=st.floats(0, 1))
def test_cut_ends_lose_only_the_records_they_touch(kind, start, stop):
    start, stop = (round(each * len(content(kind))) for each in (start, stop))
    whole = [time for a, b, time in spans(kind) if time is not None and start <= a and b <= stop]
    found = survivors(kind, content(kind)[start:stop])
    assert len(found) == len(whole)
    # A Vector's samples need its settings for their rate.
    if kind != "vector" or start == 0:
        assert found == whole


@given(
    junk=st.one_of(st.binary(max_size=501), st.sampled_from([b"\x7f" * 70_001, b"\xa5" * 70_001])),
    at=st.integers(0, COUNT - 1),
)
def test_junk_between_records_loses_nothing(kind, junk, at):
    position = spans(kind)[at][0]
    data = content(kind)[:position] + junk + content(kind)[position:]
    assert survivors(kind, data) == survivors(kind, content(kind))
    assert decode(kind, data).record_bytes == len(content(kind))


def reconfigured(kind):
    """More of the same instrument's records, under other settings."""
    if kind == "pd0":
        return encode(Setup(cell_size=1), noise(10, bins=9)) + encode(
            Setup(), crossing(count=10, bins=6)
        )
    if kind == "signature":
        plans = [
            nortek.signature(pings(7, 4)),
            nortek.signature(pings(3, 4, frame="earth"), 0x16, plan=1),
        ]
        return nortek.signature_settings(declination=12) + np.hstack(plans).tobytes()
    if kind == "awac":
        source = pings(8, 3, frame="earth", cell_size=2)
        return nortek.classic_settings(source) + nortek.awac(source).tobytes()
    source = pings(1, 3, 1 / 4, frame="instrument")
    header = nortek.vector_burst_header(source.time[:1])
    return nortek.classic_settings(source, rate=4) + header + nortek.vector(source, 4).tobytes()


@settings(max_examples=8)
@given(window=st.integers(600, 9000), packed=st.booleans())
def test_reading_in_pieces_equals_reading_whole_gzipped_or_not(
    kind, tmp_path_factory, window, packed
):
    folder = tmp_path_factory.mktemp("pieces")
    data = b"odd" + content(kind) + b"\x7f\x7f\xa5" + reconfigured(kind) + content(kind)[-40:-10]
    (folder / "plain").write_bytes(data)
    (folder / "other").write_bytes(gzip.compress(data) if packed else data)
    whole, pieces = tideatlas.read(folder / "plain"), read_in_windows(folder / "other", window)
    assert sum("velocity" in stream for stream in whole.values()) == (
        3 if kind == "signature" else 2
    )
    assert set(pieces) == set(whole)
    for name, stream in whole.items():
        xr.testing.assert_identical(pieces[name], stream)


def test_settings_are_carried_to_a_piece_far_beyond_them(kind, tmp_path):
    far = bytes(2**20 + 5000 if kind == "signature" else 70_000)
    last = len(records_of(kind)[-1][0]) * 4
    data = reconfigured(kind)
    (tmp_path / "far").write_bytes(data[:-last] + far + data[-last:])
    whole, pieces = tideatlas.read(tmp_path / "far"), read_in_windows(tmp_path / "far", len(far))
    assert {name: s.attrs for name, s in pieces.items()} == {
        name: s.attrs for name, s in whole.items()
    }


def test_a_joined_file_inherits_no_settings_from_another_instrument(kind, data):
    def last_attributes(raw):
        return [each for each in decode(kind, raw).streams if "velocity" in each][-1].attrs

    if kind == "pd0":
        earlier, damaged = reconfigured(kind), [content(kind)[10:]]
    elif kind == "signature":
        earlier = (data / "nortek" / "Sig100_avg.ad2cp").read_bytes()
        damaged = [content(kind)[10:]]
    else:
        earlier = (data / "nortek" / "AQD_HR.prf").read_bytes()[:60_000]
        damaged = [bytearray(content(kind)) for _ in range(3)]
        for each, (start, _, _) in zip(damaged, spans(kind), strict=False):
            each[start + 20] ^= 0xFF
    for later in damaged:
        assert last_attributes(earlier + later) == last_attributes(later)


def test_a_cut_off_gzip_keeps_the_records_before_the_cut(kind, tmp_path):
    packed = gzip.compress(content(kind), compresslevel=0)
    (tmp_path / "cut.gz").write_bytes(packed[:-18])
    stream = next(
        each for each in tideatlas.read(tmp_path / "cut.gz").values() if "velocity" in each
    )
    assert stream.sizes["time"] == COUNT - 1


def resealed(kind, record):
    """With checksums that agree, so that the nonsense reaches the decoder."""

    def words(data):
        odd = data[-1] << 8 if len(data) % 2 else 0
        total = 0xB58C + odd + int(np.frombuffer(bytes(data[: len(data) // 2 * 2]), "<u2").sum())
        return (total % 65536).to_bytes(2, "little")

    if kind == "pd0":
        record[-2:] = (sum(record[:-2]) % 65536).to_bytes(2, "little")
    elif kind == "signature":
        record[6:8] = words(record[10:])
        record[8:10] = words(record[:8])
    else:
        record[-2:] = words(record[:-2])
    return record


@pytest.mark.slow
def test_fuzzed_files_give_records_or_a_clear_refusal(kind):
    random = np.random.default_rng(7)
    records = [record for record, _ in records_of(kind)][:14]
    if kind == "pd0":
        vessel = encode(Setup(frame="beam"), crossing(count=4, bins=5))
        records = records[:4] + [
            vessel[n * len(vessel) // 4 :][: len(vessel) // 4] for n in range(4)
        ]
    archived = 0
    for _ in range(150):
        mutated = [bytearray(record) for record in records]
        for record in mutated:
            if random.random() < 0.4:
                for position in random.integers(
                    1, min(len(record), random.choice([40, 150, 999])), 3
                ):
                    record[position] = random.choice([0, 1, 127, 128, 255, random.integers(256)])
                resealed(kind, record)
        streams = decode(kind, b"".join(mutated)).streams
        assert sum(stream.sizes["time"] for stream in streams) <= 2 * len(records)
        try:
            archived += (
                as_mooring(dict(enumerate(streams[:3])), declination=None).records.sizes["time"] > 0
            )
        except tideatlas.TideatlasError as error:
            assert str(error).endswith(".")  # noqa: PT017
    assert archived > 50


@pytest.mark.parametrize(
    "junk", [b"\x7f", b"\xa5", b"\xa5\x0c", b"\xa5\x10", b"\x7f\x7f\xff\xff\0\1\x08\0\0\0"]
)
def test_junk_and_its_length_fields_take_bounded_memory_and_one_line(kind, tmp_path, junk):
    size = 4 * 2**20
    (tmp_path / "junk").write_bytes(content(kind) + junk * (size // len(junk)))
    tracemalloc.start()
    contents = inspect(tmp_path / "junk", ReadOptions())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(contents.problems()) == 1
    assert contents.bytes_skipped == size // len(junk) * len(junk)
    assert peak < 20 * size
