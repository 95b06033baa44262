"""How often raw files are read, and how workers share a large one. Jobs run in this process."""

import gzip
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from fsspec.implementations.memory import MemoryFileSystem

from support.records import START, crossing, noise, tide_table
from support.sites import GRID, mooring, vessel, write_site
from tideatlas.archive.records import join_records
from tideatlas.instruments.files import FORMATS
from tideatlas.simulate import nortek
from tideatlas.simulate.pd0 import Setup, encode
from tideatlas.site.load import load_site
from tideatlas.tasks.ingest import plan
from tideatlas.tasks.ingest.archiving import ingest, plan_ingest
from tideatlas.tasks.run import Run

FERRY = encode(Setup(), crossing())


class Here:
    """It notes each stage's jobs. `before_ingest` is called between the two stages."""

    def __init__(self):
        self.stage, self.jobs, self.before_ingest = "", Counter(), lambda: None

    def run(self, label, jobs):
        self.stage = label.split()[0]
        self.jobs[self.stage] += len(jobs)
        if self.stage == "Ingest":
            self.before_ingest()
        return [job() for job in jobs]


def start(folder, *tables):
    return Run(load_site(write_site(folder, *tables)), Here(), full=True)


def records_of(run, archive):
    return join_records([segment.dataset(run.store) for segment in archive.filled]).load()


def netcdf(engine):
    time = START + np.arange(50) * np.timedelta64(10, "m")
    values = {name: ("time", np.linspace(-1, 1, 50), {"units": "m/s"}) for name in "uv"}
    return bytes(xr.Dataset(values, {"time": time}).to_netcdf(engine=engine))


def signature(count):
    time = START + np.arange(count) * np.timedelta64(1, "h")
    pings = nortek.Pings(time, np.zeros((count, 20, 4)))
    return nortek.signature_settings(declination=12) + nortek.signature(pings).tobytes()


SMALL_FILES = {
    "pd0": lambda: encode(Setup(), noise(30)),
    "gzip": lambda: gzip.compress(encode(Setup(), noise(30))),
    "ad2cp": lambda: signature(30),
    "table": lambda: tide_table(days=1).encode(),
    "netcdf-3": lambda: netcdf("scipy"),
    "netcdf-4": lambda: netcdf("h5netcdf"),
}


@pytest.mark.parametrize("kind", SMALL_FILES)
def test_a_small_file_is_fetched_once_to_check_it_and_once_to_ingest_it(
    kind, tmp_path, monkeypatch
):
    monkeypatch.setattr(MemoryFileSystem, "store", {})
    MemoryFileSystem().pipe("/raw/file", SMALL_FILES[kind]())
    run, fetches = start(tmp_path, mooring("a", "memory://raw/file", extra="declination = 0")), []
    for method in ("cat_file", "_open"):

        def counted(*given, real=getattr(MemoryFileSystem, method), **options):  # noqa: B008
            fetches.append(run.workers.stage)
            return real(*given, **options)

        monkeypatch.setattr(MemoryFileSystem, method, counted)
    assert ingest(run, "a").filled
    assert fetches == ["Check", "Ingest"]


def test_a_file_rewritten_after_its_check_is_checked_again(tmp_path):
    (tmp_path / "day").write_bytes(FERRY)
    run, other = start(tmp_path, GRID, vessel("a", "day")), encode(Setup(), crossing(bed=30.0))
    (stale,) = plan_ingest(run, "a").pieces
    run.workers.before_ingest = lambda: (tmp_path / "day").write_bytes(other)
    archive = ingest(run, "a")
    assert [each.key for each in archive.filled] == list(plan_ingest(run, "a").pieces) != [stale]
    assert not (tmp_path / "store" / "archive" / stale).exists()
    assert (records_of(run, archive).tracked_range == 30).all()


@pytest.fixture
def small_windows(monkeypatch):
    for name in ("TRDI PD0", "Nortek AD2CP"):
        monkeypatch.setitem(FORMATS, name, replace(FORMATS[name], window_bytes=7000))


def pieces_of(run):
    work = plan_ingest(run, "a")
    return [piece for pieces in work.pieces.values() for piece in pieces]


@pytest.mark.usefixtures("small_windows")
@pytest.mark.parametrize("kind", ["pd0", "gzip", "ad2cp", "netcdf-3"])
def test_a_large_file_checked_in_parts_has_the_same_spans(kind, tmp_path, monkeypatch):
    contents = {"pd0": FERRY, "gzip": gzip.compress(FERRY, 0), "ad2cp": signature(60)}
    (tmp_path / "large").write_bytes(contents.get(kind) or SMALL_FILES[kind]() + bytes(20_000))
    whole = pieces_of(start(tmp_path, mooring("a", "large")))
    monkeypatch.setattr(plan, "SEGMENT_BYTES", 10_000)
    run = start(tmp_path, mooring("a", "large"))
    assert pieces_of(run) == whole
    assert len(whole) >= 3 or kind == "netcdf-3"
    assert run.workers.jobs["Check"] >= 3


@pytest.mark.usefixtures("small_windows")
def test_a_piece_has_its_own_dates_unless_its_clock_gives_none(tmp_path):
    days = encode(Setup(), crossing(count=40, step=86_400, ship=0))
    half = len(days) // 2
    (tmp_path / "long").write_bytes(days[:half] + bytes(14_000) + days[half:])
    pieces = pieces_of(start(tmp_path, GRID, vessel("a", "long")))
    dates, whole = [(piece.first, piece.last) for piece in pieces], ("2021-03-01", "2021-04-09")
    assert {piece.month for piece in pieces} == {"2021-03"}
    assert dates.count(whole) == 1
    dates.remove(whole)
    assert (dates[0][0], dates[-1][1]) == whole
    assert list(np.ravel(dates)) == sorted(np.ravel(dates))
