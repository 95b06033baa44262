"""Each check passes on the files, and fails once a mistake is put in."""

import re
import shlex
import subprocess
import tempfile
import tomllib
from pathlib import Path

import pytest
from infra.files import COMPOSE, GUIDE, Files, container

from support.sites import ROOT

SECRET = re.compile(r"PASSWORD|SECRET|AUTH_STRING|SIGNING_KEY")


def passes(command, text, suffix=""):
    with tempfile.NamedTemporaryFile("w", suffix=suffix) as file:
        Path(file.name).write_text(text)
        done = subprocess.run([*command, file.name], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def folders_are_absolute(files):
    assert all(folder.startswith("/") for (folder,) in files.instructions("WORKDIR"))


def compose_schema(files):
    passes(["check-jsonschema", "--builtin-schema=compose-spec"], files.text(COMPOSE), ".yaml")


def nothing_runs_as_root(files):
    image = files.instructions("USER")[-1][0]
    for name, service in files.services.items():
        user = service.get("user", image if service["image"] == "tideatlas:local" else "root")
        assert re.fullmatch(r"[1-9]\d*:[1-9]\d*", user), name
        assert service["cap_drop"] == ["ALL"], name


def everything_is_pinned(files):
    images = {each["image"] for each in files.services.values()} - {"tideatlas:local"}
    for image in images | {words[0] for words in files.instructions("FROM")}:
        assert re.search(r":\d+\.\d+", image), image
    (install,) = (words for words in files.instructions("RUN") if "install" in words)
    assert "PIP_CONSTRAINT=/build/constraints.txt" in install
    project = tomllib.loads(files.text("pyproject.toml"))["project"]
    pinned = re.findall(r"^([\w-]+)==", files.text("constraints.txt"), re.M)
    for needed in project["dependencies"] + project["optional-dependencies"]["kubernetes"]:
        assert re.match(r"[\w-]+", needed)[0].lower() in pinned


def the_build_sees_what_it_copies_and_no_more(files):
    rules = [line for line in files.text(".dockerignore").splitlines() if line[0] != "#"]
    allowed = {rule[1:] for rule in rules if rule.startswith("!")}
    copies = [words for words in files.instructions("COPY") if not words[0].startswith("--from")]
    assert rules[0] == "*"
    assert {path.split("/")[0] for path in allowed} == {w for words in copies for w in words[:-1]}
    packages = tomllib.loads(files.text("pyproject.toml"))["tool"]["setuptools"]["package-dir"]
    assert set(packages.values()) <= allowed


def ports_are_on_loopback_and_none_is_dasks(files):
    for name, service in files.services.items():
        assert "network_mode" not in service, name
        for port in service.get("ports", []):
            assert port.startswith("127.0.0.1:"), name
            assert service["command"][0] != "dask", name


def no_password_has_a_default(files):
    asked = set()
    for service in files.services.values():
        for name, value in service.get("environment", {}).items():
            if SECRET.search(name):
                given = re.fullmatch(r"(?:admin:)?\$\{(\w+):\?.+\}", value)
                assert given, name
                asked.add(given[1])
    example = re.findall(r"^(\w+)=(.*)", files.text("docker/.env.example"), re.M)
    assert dict(example) == dict.fromkeys(asked, "")
    for identity in files.json("infra/s3/identities.json")["identities"]:
        (keys,) = identity["credentials"]
        assert keys["secretKey"] in {f"${{{name}}}" for name in asked}


def telemetry_is_off(files):
    assert files.image_environment["PREFECT_SERVER_ANALYTICS_ENABLED"] == "false"
    assert files.image_environment["DO_NOT_TRACK"] == "1"
    assert "-master.telemetry=false" in files.services["s3"]["command"]


def servers_are_watched_and_restarted(files):
    for name, service in files.services.items():
        if name != "bucket":
            assert service["restart"] == "unless-stopped", name
            assert service.get("healthcheck", {}).get("test"), name


def services_can_reach_the_hosts_that_they_name(files):
    """The processes of test_topology.py share one network, so they cannot show this."""
    services = files.services
    for name, service in services.items():
        environment = service.get("environment", {})
        called = [value for key, value in environment.items() if "ALLOWED_ORIGINS" not in key]
        hosts = re.findall(r"//([a-z][\w-]*):\d", str([service["command"], called]))
        hosts += [value for key, value in environment.items() if key.endswith("DATABASE_HOST")]
        for host in hosts:
            ours, theirs = (set(s.get("networks", ["default"])) for s in (service, services[host]))
            assert ours & theirs, (name, host)
            assert "0.0.0.0" in " ".join(services[host]["command"]), host


def dask_shares_no_folder(files):
    assert not any(s.get("volumes") for s in files.services.values() if s["command"][0] == "dask")


def commands_parse(files):
    from distributed.cli import dask_scheduler, dask_worker
    from typer.main import get_command

    from tideatlas.cli import app

    cluster = files.manifest("DaskCluster", "tideatlas")["spec"]
    lines = [service["command"] for service in files.services.values()]
    lines += [container(files.manifest("Job", "register"))["args"]]
    lines += [part["spec"]["containers"][0]["args"] for part in cluster.values()]
    shown = "".join(re.findall(r"```sh\n(.*?)```", files.text(GUIDE), re.S))
    lines += map(shlex.split, re.findall(r"(?:^|flows )(tideatlas .*)", shown, re.M))
    programs = {
        "tideatlas": get_command(app).commands,
        "dask": {"scheduler": dask_scheduler.main, "worker": dask_worker.main},
    }
    for program, name, *arguments in (line for line in lines if line[0] in programs):
        try:
            parsed = programs[program][name].make_context(name, arguments)
        except Exception as error:
            raise AssertionError(f"{program} {name} {arguments}: {error!r}") from error
        # Dask takes an option that it does not know for one of these.
        assert not parsed.params.get("preload_argv")
        assert not (parsed.params.get("scheduler") or "").startswith("-")


MISTAKES = [
    (folders_are_absolute, "Dockerfile", "WORKDIR /build", "WORKDIR build"),
    (compose_schema, "compose.yaml", "stop_grace_period", "stop_grace"),
    (nothing_runs_as_root, "Dockerfile", "USER 10001:10001", "USER tideatlas"),
    (nothing_runs_as_root, "compose.yaml", 'user: "999:999"', ""),
    (everything_is_pinned, "compose.yaml", "postgres:15.18-bookworm", "postgres:latest"),
    (everything_is_pinned, "Dockerfile", "PIP_CONSTRAINT=/build/constraints.txt", ""),
    (everything_is_pinned, "constraints.txt", "dask-kubernetes==", "# "),
    (the_build_sees_what_it_copies_and_no_more, ".dockerignore", "!flows\n", ""),
    (the_build_sees_what_it_copies_and_no_more, ".dockerignore", "!flows", "!flows\n!docker"),
    (ports_are_on_loopback_and_none_is_dasks, "compose.yaml", "127.0.0.1:4200:4200", "4200:4200"),
    (
        ports_are_on_loopback_and_none_is_dasks,
        "compose.yaml",
        "    deploy:",
        '    ports: ["127.0.0.1:8790:8790"]\n    deploy:',
    ),
    (no_password_has_a_default, "compose.yaml", "POSTGRES_PASSWORD:?", "POSTGRES_PASSWORD:-"),
    (no_password_has_a_default, ".env.example", "PREFECT_PASSWORD=", "PREFECT_PASSWORD=tide"),
    (no_password_has_a_default, "identities.json", "${S3_ADMIN_SECRET}", "tide"),
    (telemetry_is_off, "compose.yaml", "telemetry=false", "telemetry=true"),
    (telemetry_is_off, "Dockerfile", "ANALYTICS_ENABLED=false", "ANALYTICS_ENABLED=true"),
    (servers_are_watched_and_restarted, "compose.yaml", "test: [CMD, curl", "x-test: [CMD, curl"),
    (services_can_reach_the_hosts_that_they_name, "compose.yaml", "[default, api]", "[api]"),
    (services_can_reach_the_hosts_that_they_name, "compose.yaml", "bind=0.0.0.0", "bind=127.0.0.1"),
    (dask_shares_no_folder, "compose.yaml", "    deploy:", '    volumes: ["s3:/s3"]\n    deploy:'),
    (commands_parse, "compose.yaml", "--scheduler,", "--cluster,"),
    (commands_parse, "register.yaml", "- --pool=tideatlas", ""),
    (commands_parse, "dask-cluster.yaml", "--nthreads", "--threads"),
    (commands_parse, "deploying.md", "tideatlas status", "tideatlas state"),
]


@pytest.mark.parametrize("check", dict.fromkeys(row[0] for row in MISTAKES))
def test_the_files_pass(check):
    check(Files())


@pytest.mark.parametrize(("check", "name", "old", "new"), MISTAKES)
def test_a_mistake_is_caught(check, name, old, new):
    with pytest.raises(AssertionError):
        check(Files(name, old, new))


def test_git_ignores_the_secrets_but_not_their_example():
    asked = ["git", "check-ignore", "--no-index", "docker/.env", "docker/.env.example"]
    assert subprocess.run(asked, cwd=ROOT, capture_output=True, text=True).stdout == "docker/.env\n"
