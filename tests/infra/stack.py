"""docker/compose.yaml as processes on loopback. Only hosts, ports and folders are changed."""

import contextlib
import itertools
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from string import Template

from infra.files import Files

from support.services import listens, running
from support.sites import ROOT

_PORT = re.compile(r"\b(?:5432|4200|8081|878[67]|8790|1?(?:8333|9333|8080|8888))\b")
_HOME = "/home/tideatlas"
_WEED_HELP = ["weed", "server", "-h"]


def postgres_programs():
    """Debian keeps them off the PATH."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    return found[0] and Path(found[0]).parent


def _unused_ports():
    """Below those of `free_ports`, which other tests hold in reserve without listening."""
    for port in itertools.count(10000 + os.getpid() % 300 * 30):
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            probe.close()
            yield port


class Container:
    """One replica of a service, with its own folder and only the variables that it is given."""

    def __init__(self, stack, name, replica):
        self.stack, self.service = stack, stack.services[name]
        self.folder = stack.folder / f"{name}-{replica}"
        self.log = self.folder.with_suffix(".log")
        self.ports = stack.ports if replica == 1 else stack.ports | {"8790": next(stack.unused)}
        self.mounts = {_HOME: self.folder}
        for source, target, *_ in (each.split(":") for each in self.service.get("volumes", [])):
            bound = stack.binds.get(source, ROOT / "docker" / source)
            self.mounts[target] = bound if source.startswith(".") else self.folder / "volume"
        (self.folder / "volume").mkdir(parents=True)

        ours = self.service["image"] == "tideatlas:local"
        given = (Files().image_environment if ours else {}) | self.service.get("environment", {})
        self.environment = {
            key: self.local(value, key.endswith("_HOST")) for key, value in given.items()
        }
        self.environment |= {
            "PATH": f"{os.environ['PATH']}{os.pathsep}{postgres_programs()}",
            "HOME": str(self.folder),
            "TMPDIR": str(self.folder),
        }
        self.options = {"env": self.environment, "cwd": self.folder}
        if name == "postgres" and os.geteuid() == 0:  # it refuses root
            self.options["user"] = "nobody"
            for folder in (self.folder, self.folder / "volume"):
                shutil.chown(folder, "nobody")

    def local(self, text, is_host=False):
        text = "127.0.0.1" if is_host and text in self.stack.services else text
        text = re.sub(r"(?<=//)[\w-]+(?=:\d)|0\.0\.0\.0", "127.0.0.1", text)
        text = _PORT.sub(lambda port: str(self.ports[port[0]]), text)
        text = re.sub("|".join(self.mounts), lambda path: str(self.mounts[path[0]]), text)
        return re.sub(r"\$\{(\w+):\?.*?\}", lambda name: self.stack.secrets[name[1]], text)

    def attempt(self, command, **options):
        """As `docker compose exec` would."""
        options |= {"capture_output": True, "text": True, "timeout": 300}
        return subprocess.run(list(map(self.local, command)), **self.options, **options)

    def run(self, command, **options):
        done = self.attempt(command, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def is_healthy(self):
        _, *test = self.service["healthcheck"]["test"]
        port = self.ports[_PORT.search(" ".join(test))[0]]
        return listens(port) and self.attempt(test).returncode == 0

    @contextlib.contextmanager
    def started(self):
        command = [*self.service.get("entrypoint", []), *self.service["command"]]
        if self.service["restart"] == "no":
            self.run(command)
            yield
            return
        if is_postgres := command[0] == "postgres":
            self._make_database()
        if command[0] == "weed" and "s3.port.lance" not in self.attempt(_WEED_HELP).stderr:
            command = self._for_older_seaweedfs(command)
        command = list(map(self.local, command))
        # Dask listens on every interface unless it is told otherwise.
        assert command[0] != "dask" or "--host=127.0.0.1" in command
        with running(command, self.log, self.is_healthy, **self.options) as self.process:
            try:
                yield
            finally:
                if is_postgres:  # killed, it would leave its shared memory behind
                    self.process.send_signal(signal.SIGQUIT)
                    self.process.wait(60)

    def _for_older_seaweedfs(self, command):
        """conda-forge's has no Lance flag, and does not fill variables into its identities."""
        identities = (ROOT / "infra" / "s3" / "identities.json").read_text()
        filled = self.folder / "identities.json"
        filled.write_text(Template(identities).substitute(self.environment))
        kept = [each for each in command if not each.startswith(("-s3.port.lance", "-s3.config"))]
        return [*kept, f"-s3.config={filled.name}"]

    def _make_database(self):
        """What the entry point of PostgreSQL's image does."""
        given, password = self.environment, self.folder / "password"
        password.write_text(given["POSTGRES_PASSWORD"])
        password.chmod(0o644)
        initdb = ["initdb", "--no-sync", "--auth=scram-sha-256", "--encoding=UTF8"]
        self.run([*initdb, "--pwfile=password", f"--username={given['POSTGRES_USER']}"])
        with Path(given["PGDATA"], "postgresql.conf").open("a") as settings:
            settings.write("unix_socket_directories = ''\n")
        create = f"CREATE DATABASE {given['POSTGRES_DB']}\n"
        self.run(["postgres", "--single", "postgres"], input=create)


class Stack(contextlib.ExitStack):
    """`binds` gives other folders in place of those that the file mounts."""

    def __init__(self, folder, binds):
        super().__init__()
        files = Files()
        self.folder, self.binds, self.services = folder, binds, files.services
        names = re.findall(r"^(\w+)=", files.text("docker/.env.example"), re.M)
        self.secrets = {name: secrets.token_hex(24) for name in names}
        self.unused = _unused_ports()
        self.ports = {port: next(self.unused) for port in set(_PORT.findall(str(self.services)))}
        self.containers = [
            (name, Container(self, name, replica + 1))
            for name, service in self.services.items()
            for replica in range(service.get("deploy", {}).get("replicas", 1))
        ]

    def __getitem__(self, name):
        return next(each for service, each in self.containers if service == name)

    def up(self, after):
        """Each starts once those that it depends on are ready. `after` has a step for some."""
        ready = {name: Future() for name in self.services}

        def start(name, container):
            try:
                for needed in container.service.get("depends_on", {}):
                    ready[needed].result()
                with contextlib.ExitStack() as cleanup:
                    cleanup.enter_context(container.started())
                    after.get(name, lambda: None)()
                    self.push(cleanup.pop_all())
            except BaseException as error:
                if container is self[name]:
                    ready[name].set_exception(error)
                raise
            if container is self[name]:
                ready[name].set_result(None)

        with ThreadPoolExecutor(len(self.containers)) as threads:
            list(threads.map(start, *zip(*self.containers, strict=True)))

    def logs(self):
        logs = (each.log for _, each in self.containers if each.log.exists())
        return {log.stem: log.read_text() for log in logs}
