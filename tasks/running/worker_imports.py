"""Imported only by the process that local workers are forked from, as it starts."""

import signal

from tideatlas.tasks.running.garbage import lasting_objects

signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run reports an interrupt, and ends its workers

with lasting_objects():
    import dask.array  # noqa: F401  (xarray would, at its first array)
    import distributed.nanny  # noqa: F401  (each worker would, as it starts)

    import tideatlas.tasks.analyse.by_kind
    import tideatlas.tasks.analyse.grid
    import tideatlas.tasks.ingest.archiving  # noqa: F401
    from tideatlas.science.compiled import load_compiler

    load_compiler()
