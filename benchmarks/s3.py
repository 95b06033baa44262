"""The four years with their raw files and their store on an S3 server, which shares the cores."""

import contextlib
import os
import re
import sys
import uuid
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import httpx
import s3fs

import tideatlas
from benchmarks.distant import relay
from benchmarks.ferry_site import FOUR_YEARS, warm_site, write_days, write_site
from benchmarks.running import run_site
from benchmarks.timing import Row, share
from support.services import answers, free_ports, running

_SERVER = Path(__file__).parents[1] / "infra" / "s3-server"
_LATENCY = 0.03  # seconds
_METRIC = re.compile(r"SeaweedFS_s3_(request_total|bucket_traffic_sent_bytes_total){(.*)} (.*)")


class _Server(NamedTuple):
    environment: dict[str, str]
    port: int
    metrics: str

    def traffic(self) -> Counter[tuple[str, str]]:
        """By the server's own count: each bucket's requests by method, and the bytes it sent."""
        counts: Counter[tuple[str, str]] = Counter()
        for _, text, value in _METRIC.findall(httpx.get(self.metrics).text):
            labels = dict(re.findall(r'(\w+)="(.*?)"', text))
            counts[labels["bucket"], labels.get("type", "bytes")] += int(float(value))
        return counts


def measure(folder: Path) -> Iterator[Row]:
    *files, newest = write_days(folder / "raw", FOUR_YEARS)
    newest = newest.rename(folder / newest.name)
    run_site(warm_site(folder))
    local = run_site(write_site(folder, "store"))
    with _serving(folder) as server:
        s3 = s3fs.S3FileSystem(use_listings_cache=False)
        for bucket in ("raw", "store"):
            s3.mkdir(bucket)
        s3.put([str(file) for file in files], [f"raw/{file.name}" for file in files], batch_size=8)
        site = write_site(folder, "s3://store/ferry", "s3://raw/*.STA")

        before, full = server.traffic(), run_site(site, server.environment)
        yield share("Raw to atlas on S3", full.seconds, "In a folder", local.seconds)
        yield Row("Its steps (tasks)", full.timeline, "", full.memory)
        yield _requests(server.traffic() - before)

        with relay(server.port, _LATENCY) as url:
            distant = server.environment | {"AWS_ENDPOINT_URL": url}
            far = run_site(write_site(folder, "s3://store/far", "s3://raw/*.STA"), distant)
            yield share("The same with 30 ms a request", far.seconds, "Without", full.seconds)
            yield Row("Its steps (tasks)", far.timeline, "", far.memory)
            s3.put(str(newest), f"raw/{newest.name}")
            far_night = run_site(site, distant)

        site = write_site(folder, "s3://store/ferry", "s3://raw/*.STA")
        before, night = server.traffic(), run_site(site, server.environment)
        yield share("The night after on S3", night.seconds, "The full run", full.seconds)
        yield Row("Its steps (tasks)", night.timeline, "", night.memory)
        yield _requests(server.traffic() - before)
        yield share("The same with 30 ms a request", far_night.seconds, "Without", night.seconds)

        before = server.traffic()
        cell = (
            tideatlas.open_atlas("s3://store/ferry")["grids/inlet/tides"]
            .to_dataset()
            .sel(x=4300, y=0, z=-21)
        )
        assert cell["semi_major"].sel(constituent="M2") > 1
        assert cell[["phase", "inclination"]].sel(constituent="M2").notnull().to_dataarray().all()
        count = sum(n for (_, kind), n in (server.traffic() - before).items() if kind != "bytes")
        yield Row("Open the atlas, and read three variables of a cell", f"{count} requests", "", "")


def _requests(traffic: Counter[tuple[str, str]]) -> Row:
    raw, store = (
        ", ".join(
            f"{count / 1e6:,.0f} MB read" if kind == "bytes" else f"{count:,} {kind}"
            for (bucket, kind), count in sorted(traffic.items())
            if bucket == name
        )
        for name in ("raw", "store")
    )
    return Row("Its requests", f"Raw: {raw}", f"Store: {store}", "")


@contextlib.contextmanager
def _serving(folder: Path) -> Iterator[_Server]:
    port = free_ports(9)
    url = f"http://127.0.0.1:{port}"
    environment = {
        "AWS_ENDPOINT_URL": url,
        "AWS_ACCESS_KEY_ID": "benchmarks",
        "AWS_SECRET_ACCESS_KEY": uuid.uuid4().hex,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        del os.environ[name]
    os.environ.update(environment)
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = [_SERVER, folder / "s3", str(port), f"-metricsPort={port + 8}"]
    with running(command, folder / "s3.log", lambda: answers(url), env=os.environ | path):
        yield _Server(environment, port, f"http://127.0.0.1:{port + 8}/metrics")
