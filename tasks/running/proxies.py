"""Keeping requests to this machine, such as those to a run's own server, from a proxy."""

import os

_LOOPBACK = ("127.0.0.1", "localhost")


def bypass_proxies_for_loopback() -> None:
    """By the environment, which Prefect's clients and every process of a run go by."""
    if not any(name.lower() in ("http_proxy", "https_proxy", "all_proxy") for name in os.environ):
        return
    given = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if given.strip() != "*":
        hosts = dict.fromkeys(filter(None, [*map(str.strip, given.split(",")), *_LOOPBACK]))
        os.environ.update(dict.fromkeys(("no_proxy", "NO_PROXY"), ",".join(hosts)))
