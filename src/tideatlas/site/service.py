"""The tables of site.toml that say how a site is run. None of them changes a result."""

import re
from datetime import UTC, datetime
from typing import Annotated, Any, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, field_validator, model_validator

from tideatlas.errors import suggest
from tideatlas.site.fields import Number, Positive, Section, Text
from tideatlas.site.schedules import fault_of, next_time


def _check_block(name: str) -> str:
    # The text is not repeated, in case a key was pasted here.
    if not re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", name):
        raise ValueError('name a Prefect block as "type/name". `prefect block ls` lists them.')
    return name


BlockName = Annotated[str, AfterValidator(_check_block)]


class Schedule(Section):
    """`[schedule]`. These keys say when `tideatlas serve` and `tideatlas deploy` run the site."""

    cron: Text = "0 2 * * *"
    """When to run, as in cron: minute, hour, day, month and weekday; or a name such as
    `"@daily"`."""
    timezone: Text = "UTC"
    """The zone of `cron` by name, such as `"America/Los_Angeles"`."""
    time_limit_hours: Annotated[Positive, Field(le=8760)] = 12.0
    """Any run, scheduled or not, fails once it has taken this long. Its finished work is kept."""

    def next_after(self, time: datetime) -> datetime:
        """When the next run is due, in UTC."""
        return next_time(self.cron, self.timezone, time).astimezone(UTC)

    @field_validator("cron")
    @classmethod
    def _check_cron(cls, cron: str) -> str:
        if fault := fault_of(cron):
            raise ValueError(
                f'"{cron}" is not a schedule ({fault}). Give minute, hour, day, month and weekday, '
                'such as "30 2 * * *" for 02:30 each night.'
            )
        return " ".join(cron.split())

    @field_validator("timezone")
    @classmethod
    def _check_zone(cls, name: str) -> str:
        if name != "UTC" and name not in (zones := available_timezones()):
            hint = suggest(name, zones)
            hint = hint if hint.startswith("Did") else 'Use a name like "Europe/Paris".'
            raise ValueError(f'"{name}" is not the name of a time zone. {hint}')
        return name


class Notify(Section):
    """`[notify]`. These keys say how the site [reports trouble](operations.md#notifications)."""

    block: BlockName | None = None
    """A Prefect notification block, such as `"slack-webhook/ops"`. It gets a message when a run
    fails or is held back, and when anything else [needs
    attention](operations.md#what-a-run-notices)."""
    heartbeat: Text | None = None
    """The URL of a monitor that raises an alarm when requests stop. It gets a GET request after
    each run of all deployments that neither fails nor is held back."""

    @field_validator("heartbeat")
    @classmethod
    def _check_heartbeat(cls, url: str) -> str:
        # The text is not repeated, as such a URL is a secret.
        if not re.fullmatch(r"https?://[^\s/]\S*", url):
            raise ValueError("give a URL that starts with https:// or http://.")
        return url


class Versions(Section):
    """`[versions]`. These keys say when [the gate](operations.md#the-gate) holds a version back,
    and how many versions are kept."""

    max_coverage_loss: Annotated[Number, Field(gt=0, le=1)] = 0.4
    """A version is held back if a deployment or product lost more than this share of its data."""
    keep: Annotated[int, Field(strict=True, ge=1)] | None = None
    """How many published versions to keep. If it is set, each run ends by cleaning up as
    `tideatlas gc` does. A version that was the latest within the last day is kept too, as it may
    still have readers. Default: all."""


class Cluster(Section):
    """`[cluster]`. These keys say where [Dask](operations.md#dask) runs the jobs. Without them,
    worker processes start on the machine of the run."""

    scheduler: Text | None = None
    """The address of a running Dask scheduler. The option `--scheduler` overrides both this key and
    `class`."""
    class_: Annotated[str | None, Field(alias="class")] = None
    """A Dask cluster class to start for each run, such as
    `"dask_kubernetes.operator.KubeCluster"`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The keyword arguments to give that class."""
    workers: Annotated[int, Field(strict=True, ge=1)] | None = None
    """How many workers to start. Default: the class's own number, or one for each core."""
    wait_seconds: Positive = 120.0
    """How many seconds a stage waits with no worker before it fails."""
    scratch_gb: Annotated[Number, Field(ge=0)] = 8.0
    """Room in the temporary folder (`TMPDIR`) for a run's copies of remote raw files and segments,
    so that each is fetched once. A run takes at most half of the free space. 0 keeps no copies."""
    tls_ca_file: Text | None = None
    """The file with the certificate of the authority that signed the cluster's certificates.
    Setting it turns TLS on."""
    tls_cert: Text | None = None
    """The file with the certificate that the run presents to the cluster."""
    tls_key: Text | None = None
    """The file with that certificate's private key, if `tls_cert` does not hold the key too."""

    @field_validator("class_")
    @classmethod
    def _check_class(cls, name: str) -> str:
        if not re.fullmatch(r"\w+(\.\w+)+", name):
            raise ValueError('give it with its module, such as "dask_jobqueue.SLURMCluster".')
        return name

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.scheduler and (self.class_ or self.workers):
            raise ValueError(
                "a scheduler has its own workers. Remove scheduler, or class and workers."
            )
        if self.options and not self.class_:
            raise ValueError("options are those of a class. Add class, or remove them.")
        tls = (self.tls_ca_file, self.tls_cert, self.tls_key)
        if any(tls) and not all(tls[:2]):
            raise ValueError(
                "TLS needs both tls_ca_file and tls_cert. Add the one that is missing."
            )
        return self
