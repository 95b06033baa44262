"""Telling an operator, through a Prefect notification block."""

import contextlib
from typing import Any

from prefect.exceptions import MissingContextError
from prefect.logging import get_logger, get_run_logger

from tideatlas.errors import TideatlasError
from tideatlas.site.load import SiteFile, load_site
from tideatlas.store.credentials import redacted
from tideatlas.store.filesystems import without_secrets
from tideatlas.tasks.results import RunSummary
from tideatlas.tasks.running.blocks import load_notifier

_ANNOUNCED = "quiet.json"


def announce_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """A flow's hook."""
    cause = state.data if isinstance(state.data, TideatlasError) else state.message
    outcome = "crashed" if state.is_crashed() else "failed"
    given = flow_run.parameters
    announce_end(given["site"], given.get("notify"), outcome, f"{cause}\nRun: {flow_run.name}")


def announce_end(location: str, block: str | None, outcome: str, text: str) -> None:
    """Of a run that did not end well. `block` stands in when site.toml itself is what is broken."""
    name = without_secrets(location)
    with contextlib.suppress(TideatlasError):
        site = load_site(location).site
        name, block = site.name, site.notify.block or block
    if block:
        _send(block, f"tideatlas: a run of {name} {outcome}", text)


def announce_notices(site_file: SiteFile, summary: RunSummary, block: str | None) -> list[str]:
    """Once for as long as each lasts. If it cannot be sent, that is a notice too.

    A run that is held back fails, and the message on that has its notices.
    """
    if (block := site_file.site.notify.block or block) is None or summary.held:
        return []
    store, name = site_file.store, site_file.site.name
    before = store.read_json(_ANNOUNCED, or_remake=True) or {}
    standing = {text: text for text in summary.notices} | summary.quiet
    if new := [message for key, message in standing.items() if before.get(key) != message]:
        subject = f"tideatlas: {name} needs attention"
        if set(new) <= set(summary.quiet.values()):
            subject = f"tideatlas: a source of {name} has gone quiet"
        if not _send(block, subject, "\n".join([*new, "", summary.verdict, *summary.notes])):
            return [f'The notification could not be sent. Check the block "{block}".']
    if standing != before:
        store.write_json(_ANNOUNCED, standing)
    return []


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
