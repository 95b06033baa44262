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
    """`[schedule]`. When `tideatlas serve` and `tideatlas deploy` have the site run."""

    cron: Text = "0 2 * * *"
    """Minute, hour, day, month and weekday; or a name such as `"@daily"`."""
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
    """`[notify]`"""

    block: BlockName | None = None
    """The Prefect notification block, such as `"slack-webhook/ops"`, to tell of a run that fails
    or is held back, and of anything else that [needs you](operations.md#what-a-run-notices)."""
    heartbeat: Text | None = None
    """A URL that gets a GET after each run that neither fails nor is held back, for a monitor that
    raises the alarm when those stop."""

    @field_validator("heartbeat")
    @classmethod
    def _check_heartbeat(cls, url: str) -> str:
        # The text is not repeated, as such a URL is a secret.
        if not re.fullmatch(r"https?://[^\s/]\S*", url):
            raise ValueError("give a URL that starts with https:// or http://.")
        return url


class Versions(Section):
    """`[versions]`"""

    max_coverage_loss: Annotated[Number, Field(gt=0, le=1)] = 0.4
    """A version is held back if a deployment or product lost more than this share of its data."""
    keep: Annotated[int, Field(strict=True, ge=1)] | None = None
    """How many published versions to keep. With it, each run ends as `tideatlas gc` would. Any that
    was the latest in the last day stays too, as it may have readers. Default: all."""


class Cluster(Section):
    """`[cluster]`. Without it, worker processes start on the machine of the run."""

    scheduler: Text | None = None
    """The address of a Dask scheduler. `--scheduler` overrides it, and `class`."""
    class_: Annotated[str | None, Field(alias="class")] = None
    """A Dask cluster class to start for each run, such as
    `"dask_kubernetes.operator.KubeCluster"`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The class's keyword arguments."""
    workers: Annotated[int, Field(strict=True, ge=1)] | None = None
    """How many workers to start. Default: the class's own number, or one for each core."""
    wait_seconds: Positive = 120.0
    """How long to go without any worker before a stage fails."""
    tls_ca_file: Text | None = None
    """The certificate of the authority that signed the cluster's. It turns TLS on."""
    tls_cert: Text | None = None
    """The run's own certificate."""
    tls_key: Text | None = None
    """The file with its private key, if `tls_cert` does not hold that too."""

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
