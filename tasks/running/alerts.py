"""Telling an operator, through a Prefect notification block."""

import contextlib
from typing import Any

from prefect.exceptions import MissingContextError
from prefect.logging import get_logger, get_run_logger

from tideatlas.errors import TideatlasError
from tideatlas.site.load import SiteFile, load_site
from tideatlas.store.credentials import redacted
from tideatlas.store.filesystems import without_secrets
from tideatlas.tasks.running.blocks import load_notifier

_ANNOUNCED = "quiet.json"


def announce_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """A flow's hook. The `notify` parameter stands in when site.toml itself is what is broken."""
    name, block = without_secrets(flow_run.parameters["site"]), flow_run.parameters.get("notify")
    with contextlib.suppress(TideatlasError):
        site = load_site(flow_run.parameters["site"]).site
        name, block = site.name, site.notify.block or block
    cause = state.data if isinstance(state.data, TideatlasError) else state.message
    if block:
        outcome = "crashed" if state.is_crashed() else "failed"
        _send(block, f"tideatlas: a run of {name} {outcome}", f"{cause}\nRun: {flow_run.name}")


def announce_quiet(site_file: SiteFile, quiet: dict[str, str]) -> None:
    """Once for each silence, and again the next run if the message could not be sent."""
    if (block := site_file.site.notify.block) is None:
        return
    store = site_file.store
    before = store.read_json(_ANNOUNCED, or_remake=True) or {}
    new = [message for name, message in quiet.items() if before.get(name) != message]
    subject = f"tideatlas: a source of {site_file.site.name} has gone quiet"
    if quiet != before and (not new or _send(block, subject, "\n".join(new))):
        store.write_json(_ANNOUNCED, quiet)


def _send(block: str, subject: str, body: str) -> bool:
    """A message that cannot be sent must not fail a run, nor hide why one failed."""
    try:
        notifier = load_notifier(block)
        with notifier.raise_on_failure():
            notifier.notify(redacted(body), subject, _sync=True)  # type: ignore[call-arg, unused-coroutine]
    except Exception as error:
        # The block's own errors may quote its address, which is a secret.
        cause = error if isinstance(error, TideatlasError) else type(error).__name__
        try:
            logger: Any = get_run_logger()
        except MissingContextError:
            logger = get_logger("tideatlas")
        logger.error("Could not notify through %s: %s", block, cause)
        return False
    return True
