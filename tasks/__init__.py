"""The stages of a run: a cache in the store, and a fan-out, around `tideatlas.analysis`.

`pipeline` has their order. Only `running` knows of Prefect and Dask.
"""

import os

from tideatlas.tasks.running.proxies import bypass_proxies_for_loopback

bypass_proxies_for_loopback()
# Prefect reads these once, when it is imported.
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")
# A temporary server's first start builds its database, which outlasts the default of 20 s.
os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS", "180")
