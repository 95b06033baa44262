"""Where jobs run, and what happens when the cluster fails them."""

import os
import subprocess
import sys
import time
from functools import partial

import pytest
from distributed import LocalCluster, get_worker

from support.services import free_ports, listens, running
from support.sites import mooring, write_site
from tideatlas.errors import OutageError, SiteError, TideatlasError
from tideatlas.site.load import load_site
from tideatlas.tasks.running import clusters, workers
from tideatlas.tasks.running.workers import Workers

PRIVATE = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
TLS = 'tls_ca_file = "{0}.pem"\ntls_cert = "{0}.pem"\ntls_key = "{0}.key"\n'


def site_with(folder, cluster):
    return load_site(write_site(folder, mooring("m", "a.csv"), f"[cluster]\n{cluster}"))


def test_a_cluster_class_is_started_with_its_options_and_stopped(tmp_path):
    options = (
        'options = { processes = false, protocol = "tcp", threads_per_worker = 3, preload = [] }'
    )
    site = site_with(tmp_path, f'class = "distributed.LocalCluster"\nworkers = 1\n{options}')
    before = set(LocalCluster._instances)
    with Workers(site) as pool:
        assert set(LocalCluster._instances) == before
        job = lambda: (os.getpid(), get_worker().state.nthreads)  # noqa: E731
        assert pool.run("Ask", [job]) == [(os.getpid(), 3)]
        (cluster,) = set(LocalCluster._instances) - before
    assert cluster.status.name == "closed"
    with pytest.raises(TideatlasError, match="the run has ended"):
        pool.run("Ask", [job])


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        ('class = "no_such.Cluster"', "install its package"),
        ('class = "collections.Counter"', "not a Dask cluster"),
        ('class = "distributed.SpecCluster"\noptions.colour = 1', "cluster.options: .*colour"),
        (TLS.format("none"), "cluster.tls_ca_file: no such file"),
    ],
)
def test_a_cluster_that_cannot_be_made_says_why(tmp_path, cluster, message):
    with Workers(site_with(tmp_path, cluster)) as pool, pytest.raises(SiteError, match=message):
        pool.run("Ask", [os.getpid])


def test_tls_lets_in_only_the_cluster_s_own_certificates(tmp_path, monkeypatch):
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 2)
    for name in ("ours", "other"):
        make = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=tests"
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
        subprocess.run([*make.split(), *files], cwd=tmp_path, check=True, capture_output=True)
    ours = site_with(tmp_path, TLS.format("ours"))
    security = clusters.tls_settings(ours)
    with LocalCluster(n_workers=1, protocol="tls", security=security, **PRIVATE) as cluster:
        with Workers(ours, cluster.scheduler_address) as pool:
            assert pool.run("Ask", [lambda: get_worker().address])[0].startswith("tls://")
        for settings in (TLS.format("other"), ""):
            stranger = Workers(site_with(tmp_path, settings), cluster.scheduler_address)
            with pytest.raises(TideatlasError, match="the tls_ files"), stranger:
                pass


@pytest.mark.exhaustive
def test_a_worker_with_other_code_is_refused(scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "code_digest", lambda: "newer")
    with Workers(site_with(tmp_path, f'scheduler = "{scheduler}"')) as pool:  # noqa: SIM117
        with pytest.raises(TideatlasError, match=r"other tideatlas code .* \(newer\)"):
            pool.run("Ask", [os.getpid])


def test_no_wait_is_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_LOOK_SECONDS", 0.2)
    site = site_with(tmp_path, "wait_seconds = 0.5")
    with LocalCluster(n_workers=0, protocol="tcp", **PRIVATE) as cluster:
        port = cluster.scheduler.port
        pool = Workers(site, cluster.scheduler_address).__enter__()
        with pytest.raises(TideatlasError, match=r"no workers for 0\.5 s"):
            pool.run("Ask", [os.getpid])
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 1)
    with pytest.raises(OutageError):
        pool.run("Ask", [os.getpid])
    # A stage that is tried again finds a scheduler that is back.
    with LocalCluster(n_workers=1, protocol="tcp", scheduler_port=port, **PRIVATE):
        assert pool.run("Ask", [partial(abs, -1)]) == [1]
        pool.__exit__()


def test_a_worker_that_is_paused_for_memory_is_no_staff(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_LOOK_SECONDS", 0.2)
    site = site_with(tmp_path, "wait_seconds = 0.5")
    over_its_limit = {"n_workers": 1, "memory_limit": "1MB", "silence_logs": 50}
    with LocalCluster(protocol="tcp", **over_its_limit, **PRIVATE) as cluster:
        (worker,) = cluster.scheduler.workers.values()
        while worker.status.name != "paused":
            time.sleep(0.05)
        with Workers(site, cluster.scheduler_address) as pool:  # noqa: SIM117
            with pytest.raises(TideatlasError, match=r"Every Dask worker has been paused for 0\.5"):
                pool.run("Ask", [os.getpid])


@pytest.mark.service
def test_a_scheduler_or_a_worker_without_tideatlas_is_named_and_not_tried_again(tmp_path):
    port, site = free_ports(), site_with(tmp_path, "")
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    hide = "import sys; sys.modules['tideatlas'] = None; from dask.__main__ import main; main()"
    head = [sys.executable, "-c", hide, "scheduler", "--port", str(port), *private]
    with running(head, tmp_path / "log", lambda: listens(port)):  # noqa: SIM117
        with pytest.raises(TideatlasError, match="scheduler cannot import tideatlas") as caught:
            Workers(site, f"tcp://127.0.0.1:{port}").__enter__()
    assert not caught.value.may_pass
    with LocalCluster(n_workers=0, protocol="tcp", **PRIVATE) as cluster:
        address = cluster.scheduler_address
        worker = [sys.executable, "-c", hide, "worker", address, "--no-nanny", *private]
        with running(worker, tmp_path / "log", lambda: cluster.scheduler.workers):  # noqa: SIM117
            with pytest.raises(TideatlasError, match="worker cannot import tideatlas"):
                Workers(site, address).__enter__()
