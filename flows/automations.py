"""Having Prefect's server tell of a run that cannot tell of itself.

A flow's hooks run in the run's own process. In a work pool there may be none: its pod was killed
for its memory, or its image could not be pulled.
"""

from collections.abc import Sequence
from datetime import timedelta
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.events.actions import SendNotification
from prefect.events.schemas.automations import AutomationCore, EventTrigger, Posture

from tideatlas.site.model import Site

TIME_TO_START = timedelta(minutes=30)
_EVENT = "prefect.flow-run.{}"
_BEGUN_OR_ENDED = ("Running", "Completed", "Failed", "Crashed", "Cancelling", "Cancelled")


def watch_from_server(site: Site, deployments: Sequence[UUID]) -> None:
    """Replace the site's automations. Without a notification block it has none."""
    of_site = {
        "match": {"prefect.resource.id": _EVENT.format("*")},
        "match_related": {
            "prefect.resource.id": [f"prefect.deployment.{each}" for each in deployments],
            "prefect.resource.role": "deployment",
        },
        "for_each": ["prefect.resource.id"],
        "threshold": 1,
    }
    crashed = of_site | {"posture": Posture.Reactive, "expect": _events("Crashed")}
    # Late if no worker takes it, and pending for as long as its pod cannot start.
    not_started = of_site | {
        "posture": Posture.Proactive,
        "after": _events("Late", "Pending"),
        "expect": _events(*_BEGUN_OR_ENDED),
        "within": TIME_TO_START,
    }
    with get_client(sync_client=True) as client:
        for outcome, trigger in {"crashed": crashed, "has not started": not_started}.items():
            name = f"tideatlas: a run of {site.slug} {outcome}"
            for earlier in client.read_automations_by_name(name):
                client.delete_automation(earlier.id)
            if site.notify.block:
                kind, own = site.notify.block.split("/")
                action = SendNotification(
                    block_document_id=client.read_block_document_by_name(own, kind).id,
                    subject=name,
                    body="{{ flow_run.state.message }}\nRun: {{ flow_run.name }}",
                )
                when = EventTrigger.model_validate(trigger)
                client.create_automation(AutomationCore(name=name, trigger=when, actions=[action]))


def _events(*states: str) -> list[str]:
    return [_EVENT.format(state) for state in states]
