"""A Prefect server and Dask workers that outlast the runs, as a deployed service's do."""

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

from benchmarks.running import Outcome, run_site
from tideatlas.cli.prefect_server import lasting_server
from tideatlas.site.load import load_site
from tideatlas.tasks.running import clusters


@contextmanager
def service(site: Path) -> Iterator[Callable[[Path], Outcome]]:
    """Gives a `run_site` that uses them. The cluster is the one that this site asks for."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with ExitStack() as cleanup:
        cleanup.enter_context(patch.dict(os.environ, PREFECT_API_URL=""))
        cleanup.enter_context(lasting_server(port))
        client = cleanup.enter_context(clusters.start(load_site(str(site)), cleanup))
        yield partial(
            run_site,
            environment={"PREFECT_API_URL": os.environ["PREFECT_API_URL"]},
            options=["--scheduler", client.scheduler.address],
        )
