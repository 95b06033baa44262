"""What site.toml takes from Prefect blocks."""

import json
from typing import Any

from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.client.orchestration import get_client
from prefect.exceptions import ObjectNotFound

from tideatlas.errors import SiteError
from tideatlas.site.load import SiteFile
from tideatlas.store.credentials import Keys


def load_keys(site_file: SiteFile, name: str) -> Keys:
    """From a Secret that holds the AWS_ variables as JSON, or a block with prefect-aws's fields.

    The document is read as it is, so prefect-aws need not be installed.
    """
    kind, own = name.split("/")
    try:
        with get_client(sync_client=True) as client:
            data = client.read_block_document_by_name(own, kind).data
    except ObjectNotFound:
        raise SiteError(f"{site_file}: credentials: {_missing(name)}") from None
    fields = _fields(data["value"]) if kind == "secret" else data
    fields = {key.lower(): value for key, value in fields.items()}
    fields |= {k: v for k, v in (fields.get("aws_client_parameters") or {}).items() if v}

    def first(*names: str) -> str | None:
        return next((str(fields[each]).strip() for each in names if fields.get(each)), None)

    key = first("aws_access_key_id", "minio_root_user")
    secret = first("aws_secret_access_key", "minio_root_password")
    if not (key and secret):
        raise SiteError(
            f'{site_file}: credentials: the block "{name}" holds no keys. Give it a JSON object '
            "with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
        )
    return Keys(
        key,
        secret,
        first("aws_session_token"),
        first("aws_endpoint_url", "endpoint_url"),
        first("aws_default_region", "aws_region", "region_name"),
    )


def load_notifier(name: str) -> NotificationBlock:
    try:
        block = Block.load(name, _sync=True)  # type: ignore[call-arg]
    except ValueError:
        raise SiteError(f"notify.block: {_missing(name)}") from None
    if not isinstance(block, NotificationBlock):
        raise SiteError(
            f'notify.block: "{name}" cannot notify. Name a block such as a Slack webhook.'
        )
    return block


def _fields(value: Any) -> dict[str, Any]:
    try:
        parsed = json.loads(value) if isinstance(value, str) else value
    except ValueError:
        return {}
    return parsed if isinstance(parsed, dict) else {}


def _missing(name: str) -> str:
    return f'the Prefect server has no block "{name}". Create it, or see `prefect block ls`.'
