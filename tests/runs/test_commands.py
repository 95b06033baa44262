import json
import os
import signal

import psutil
import pytest

from support.records import noise, tide_table
from support.services import free_ports, running
from support.sites import command, mooring, write_site
from tideatlas.simulate.pd0 import Setup, encode
from tideatlas.site.load import load_site
from tideatlas.tasks.preview import preview_run

pytestmark = pytest.mark.slow


def with_a_dead_server():
    return os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{free_ports()}/api"}


def assert_refused(result, message):
    assert result.returncode == 1
    assert message in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (mooring("buoy", "a.csv", extra="timzone = 'UTC'"), [], 'Did you mean "timezone"?'),
        (mooring("buoy", "*.000"), [], "deployments.buoy.files: no file matches"),
        (mooring("buoy", "a.csv"), ["--deployment", "bouy"], 'Did you mean "buoy"?'),
    ],
)
def test_a_mistake_stops_the_run_before_anything_starts(tmp_path, table, arguments, message):
    (tmp_path / "a.csv").touch()
    result = command("run", write_site(tmp_path, table), *arguments, env=with_a_dead_server())
    assert_refused(result, message)
    assert len(result.stderr.splitlines()) == 1
    assert not (tmp_path / "store").exists()


def test_a_missing_site_file():
    assert_refused(command("run", "nowhere.toml"), "There is no site file at nowhere.toml")


def test_a_prefect_server_that_is_down(tmp_path):
    (tmp_path / "a.csv").touch()
    result = command("run", write_site(tmp_path, mooring("m", "a.csv")), env=with_a_dead_server())
    assert_refused(result, "No Prefect server answers")


@pytest.mark.exhaustive
def test_a_scheduler_address_that_is_not_one(tmp_path, prefect_api):
    (tmp_path / "a.csv").touch()
    site = write_site(tmp_path, mooring("m", "a.csv"))
    assert_refused(command("run", site, "--scheduler", "tcp://127.0.0.1:x"), "No Dask scheduler")


@pytest.mark.exhaustive
def test_with_every_file_set_aside_nothing_is_published(tmp_path, prefect_api, scheduler):
    (tmp_path / "a.csv").write_text(tide_table().replace(" (m/s)", ""))
    result = command("run", write_site(tmp_path, mooring("m", "a.csv")), "--scheduler", scheduler)
    assert_refused(result, 'm: a.csv: "u" does not give its units')
    assert not (tmp_path / "store" / "atlas").exists()


def test_the_summary_names_a_file_that_was_set_aside(tmp_path, prefect_api, scheduler):
    (tmp_path / "good.csv").write_text(tide_table())
    (tmp_path / "[bold]bad.csv").touch()
    write_site(tmp_path, mooring("m", "*.csv"))
    result = command("run", "site.toml", "--scheduler", scheduler, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "m: 1 file read, 0 unchanged, 1 set aside" in result.stdout
    assert "Set aside [bold]bad.csv: The file is empty" in result.stdout
    assert "stations/m: 1 of 1 height fitted" in result.stdout


def test_inspect(tmp_path):
    path = tmp_path / "two.000"
    path.write_bytes(encode(Setup(), noise(30)) + b"junk" + encode(Setup(), noise(5, bins=9)))
    found = json.loads(command("inspect", path, "--json").stdout)
    assert found["bytes_skipped"] == 4
    assert [(s["name"], s["records"], s["start"], s["end"]) for s in found["streams"]] == [
        ("currents", 30, "2021-03-01T12:00:00.000", "2021-03-01T12:00:29.000"),
        ("currents-2", 5, "2021-03-01T12:00:00.000", "2021-03-01T12:00:04.000"),
    ]
    assert "9 bins of 2 m" in command("inspect", path).stdout
    assert_refused(command("inspect", tmp_path / "three.000"), "three.000")


def test_inspect_says_what_is_wrong(tmp_path):
    (tmp_path / "a.csv").write_text("time,level\n2021-01-02 00:00,1\n2021-01-01 00:00,2\n")
    found = json.loads(command("inspect", tmp_path / "a.csv", "--json").stdout)
    assert found["streams"][0]["records"] == 2
    assert "Set level_units" in found["problems"][0]
    assert "runs back at 1 record" in found["problems"][1]


def test_ctrl_c_ends_the_run_and_all_that_it_started(tmp_path, no_set_up):
    (tmp_path / "a.csv").write_text(tide_table(days=400, step_minutes=5))
    site, log = write_site(tmp_path, mooring("m", "a.csv")), tmp_path / "log"
    with running(
        ["tideatlas", "run", site], log, lambda: "Check m" in log.read_text(), env=no_set_up
    ) as run:
        children = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(timeout=60) == 130
        gone, alive = psutil.wait_procs(children, timeout=2)
        assert len(gone + alive) >= 3
        assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
    assert log.read_text().endswith("finished work is kept.\n")
    assert "Traceback" not in log.read_text()


def test_a_run_that_is_refused_never_opens_its_server_s_database(tmp_path, no_set_up):
    site, home = write_site(tmp_path, mooring("m", "none.csv")), tmp_path / "prefect"
    result = command("run", site, env=no_set_up | {"PREFECT_HOME": str(home)})
    assert_refused(result, "no file matches")
    assert not (home / "prefect.db").exists()


def test_with_nothing_new_no_server_is_opened_and_the_run_is_stamped(run, tmp_path, no_set_up):
    (tmp_path / "a.csv").write_text(tide_table(days=16, step_minutes=60))
    site, home = write_site(tmp_path, mooring("m", "a.csv")), tmp_path / "prefect"
    run(site)
    (stamp := tmp_path / "store/last-run.json").unlink()
    result = command("run", site, env=no_set_up | {"PREFECT_HOME": str(home)})
    assert result.returncode == 0
    assert "Nothing new" in result.stdout
    assert stamp.exists()
    assert not (home / "prefect.db").exists()

    site.write_text(f"water_density = 1000\n{site.read_text()}")
    assert not preview_run(load_site(site), None, full=False, force=False).is_idle
