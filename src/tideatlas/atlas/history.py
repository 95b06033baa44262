"""The versions of an atlas."""

import pandas as pd

from tideatlas.atlas.open import AtlasOrStore, store_of
from tideatlas.errors import StoreError
from tideatlas.store.ledger import Ledger


def versions(atlas: AtlasOrStore) -> pd.DataFrame:
    """List a store's versions, newest first.

    Parameters
    ----------
    atlas : str, path or xarray.DataTree
        A store, or what `open_atlas` gave.

    Returns
    -------
    pandas.DataFrame
        By name: when each was `created` (UTC), its `state`, and which is the `latest`. Readers are
        given only those that are "published". The others are "withdrawn", "held" back, or
        "unpublished".

    Raises
    ------
    StoreError
        If the store cannot be reached, or has no version.

    Examples
    --------
    >>> import tideatlas
    >>> tideatlas.versions("demo/store").query("latest")["state"].tolist()
    ['published']
    """
    with store_of(atlas) as store:
        ledger = Ledger(store)
    if not ledger.entries:
        raise StoreError(f"{store} has no version. Give the `store` of a site.toml that has run.")
    rows = {
        each.version: (pd.Timestamp(each.created), each.state, each.version == ledger.latest)
        for each in reversed(ledger.entries)
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["created", "state", "latest"])
    return table.rename_axis("version")
