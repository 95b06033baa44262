"""The deployment files, as they are or with one mistake put in."""

import json
import re
import shlex
from dataclasses import dataclass

import yaml

from support.sites import ROOT

DOCKERFILE, COMPOSE, GUIDE = "docker/Dockerfile", "docker/compose.yaml", "docs/deploying.md"


def load_yaml(text):
    return list(yaml.load_all(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))


@dataclass(frozen=True)
class Files:
    """In the file whose path ends with `name`, the first `old` reads as `new`."""

    name: str | None = None
    old: str = ""
    new: str = ""

    def text(self, path):
        text = (ROOT / path).read_text()
        if self.name is None or not str(path).endswith(self.name):
            return text
        if self.old not in text:
            raise LookupError(f"{path} no longer has {self.old!r}")
        return text.replace(self.old, self.new, 1)

    def json(self, path):
        return json.loads(self.text(path))

    @property
    def services(self):
        return load_yaml(self.text(COMPOSE))[0]["services"]

    def instructions(self, keyword):
        """The words of each such instruction in the Dockerfile."""
        text = self.text(DOCKERFILE).replace("\\\n", " ")
        return [shlex.split(line) for line in re.findall(rf"^{keyword} (.*)", text, re.M)]

    @property
    def image_environment(self):
        return dict(word.split("=", 1) for words in self.instructions("ENV") for word in words)

    @property
    def manifests(self):
        paths = sorted((ROOT / "infra" / "kubernetes").glob("*.yaml"))
        return [each for path in paths for each in load_yaml(self.text(path))]

    def manifest(self, kind, name):
        (found,) = (m for m in self.manifests if (m["kind"], m["metadata"]["name"]) == (kind, name))
        return found


def container(workload):
    (only,) = workload["spec"]["template"]["spec"]["containers"]
    return only
