"""A Prefect server and Dask workers that outlast the runs, as a deployed service's do."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.running import Outcome, run_site
from support.services import ask_prefect
from tideatlas.cli.prefect_server import lasting_server
from tideatlas.site.load import load_site
from tideatlas.tasks.running import clusters


class Service(NamedTuple):
    api: str
    scheduler: str

    def run(self, site: Path) -> Outcome:
        return run_site(site, {"PREFECT_API_URL": self.api}, ["--scheduler", self.scheduler])

    def last_flow_seconds(self) -> float:
        """As Prefect records and shows it: from after the process's imports to the flow's end."""
        query = {"sort": "START_TIME_DESC", "limit": 1}
        (flow_run,) = ask_prefect("POST", f"{self.api}/flow_runs/filter", query).json()
        assert flow_run["state_type"] == "COMPLETED", flow_run
        return flow_run["total_run_time"]


@contextmanager
def service(site: Path) -> Iterator[Service]:
    """With the cluster that this site asks for."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with ExitStack() as cleanup:
        cleanup.enter_context(patch.dict(os.environ, PREFECT_API_URL=""))
        cleanup.enter_context(lasting_server(port))
        client = cleanup.enter_context(clusters.start(load_site(str(site)), cleanup))
        yield Service(os.environ["PREFECT_API_URL"], client.scheduler.address)
