"""Four years of a ferry's daily files, from raw to a published atlas."""

import hashlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.ferry_peers import peer_seconds
from benchmarks.ferry_site import (
    CORES,
    FOUR_YEARS,
    require_true_flow,
    warm_site,
    write_days,
    write_site,
)
from benchmarks.running import folder_bytes, run_site
from benchmarks.timing import Row, faster, share, timed


def measure(folder: Path) -> Iterator[Row]:
    files = write_days(raw := folder / "raw", FOUR_YEARS)
    with ProcessPoolExecutor(CORES) as pool:
        limit, _ = timed(lambda: list(pool.map(_checksum, files, chunksize=16)), repeats=2)

    run_site(warm_site(folder))
    alone = run_site(write_site(folder, "alone", workers=1))
    full = run_site(write_site(folder, "store"))
    cells, store = require_true_flow(folder / "store"), folder / "store"
    reading, fitting = peer_seconds(store, files)
    size, stored = folder_bytes(raw), folder_bytes(store / "archive")
    work = f"Raw to atlas: {size / 1e9:.1f} GB in {len(files):,} files, {cells:,} cells"
    peers = f"DOLfYN ({reading:.0f} s) and UTide ({fitting:.0f} s), scaled"
    yield faster(work, full.seconds, peers, reading + fitting)
    yield Row("Its steps (tasks)", full.timeline, "", full.memory)
    yield share("Its limit", full.seconds, "Reading and SHA-256", limit)
    yield faster("Two workers", full.seconds, "One", alone.seconds)
    yield Row("With one (tasks)", alone.timeline, "", alone.memory)
    yield Row(
        "Archive", f"{stored / 1e9:.2f} GB", f"Raw: {size / 1e9:.2f} GB", f"{stored / size:.0%}"
    )


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
