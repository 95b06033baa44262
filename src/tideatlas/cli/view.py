"""`tideatlas view`."""

import contextlib
import webbrowser
from threading import Thread

from tideatlas.atlas.open import store_and_version
from tideatlas.atlas.page import INDEX
from tideatlas.atlas.page.server import PageServer
from tideatlas.cli.console import out
from tideatlas.cli.stores import existing_store, store_named
from tideatlas.errors import StoreError, TideatlasError
from tideatlas.store.filesystems import reaching
from tideatlas.store.ledger import Ledger
from tideatlas.store.versions import version_folder


def view_atlas(store_or_site: str, version: str | None, port: int, browser: bool) -> None:
    store = existing_store(location := store_named(store_or_site))
    version = store_and_version(location, version)[1]
    with reaching(store.location, StoreError):
        name = Ledger(store).named(version or "latest").version
        page = f"{version_folder(name)}/{INDEX}"
        if store.read_file(page) is None:
            raise StoreError(f"{name} is from a release that had no page. Run its site again.")
    try:
        server = PageServer(store, port)
    except OSError as error:
        raise TideatlasError(f"Port {port} cannot be used ({error}). Choose another.") from None
    with server, contextlib.suppress(KeyboardInterrupt):
        view = "".join(location.partition("#")[1:]) if store.is_on_web else ""
        url = f"{server.url}/{page if version else ''}{view}"
        out.print(f"{store} is at {url}\nPress Ctrl-C to stop.")
        if browser:
            # Some browsers hold their caller until they close.
            Thread(target=webbrowser.open, args=[url], daemon=True).start()
        server.serve_forever()
