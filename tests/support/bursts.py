"""Turbulence statistics by the flow's own steps, without a store."""

import numpy as np

from support.archiving import archive
from tideatlas.analysis.turbulence.burst_records import FastRecords
from tideatlas.analysis.turbulence.bursts import Instrument, batch_statistics
from tideatlas.archive.levels import choose_levels, layouts
from tideatlas.science.arrays import to_seconds
from tideatlas.science.turbulence.moments import Sampling
from tideatlas.science.turbulence.samples import Options
from tideatlas.science.turbulence.statistics import Method, burst_statistics
from tideatlas.science.turbulence.windows import find_runs, windows
from tideatlas.site.deployments import Mooring
from tideatlas.site.turbulence import Turbulence


def of_streams(streams, turbulence=None, **settings):
    """With `time`, `height` and `method` beside the statistics."""
    mooring = Mooring(kind="mooring", files="x", lat=48, lon=-122, declination=0, **settings)
    records, chosen = archive(streams, mooring).records, Turbulence(**turbulence or {})
    levels = choose_levels("test", layouts([records]))[0]
    time = records.time.values[(records.qc_flag == 1).any("bin").values]
    fast = FastRecords([records], -np.inf, np.inf)
    bursts = [
        fast.burst(*window, levels)
        for run in find_runs(to_seconds(np.unique(time)))
        for window in windows(run, chosen.burst_seconds, chosen.min_coverage * chosen.burst_seconds)
    ]
    found = [batch_statistics([burst], levels, chosen, Instrument.of(mooring)) for burst in bursts]
    return {name: np.concatenate([each[name] for each in found]) for name in found[0]} | {
        "time": np.array([burst.centre for burst in bursts]),
        "height": np.array(levels.centres),
        "method": {burst.method for burst in bursts},
        "edges": Sampling(bursts[0].interval, chosen.burst_seconds, 0).edges,
    }


def of_point(velocity, interval, **options):
    """From (burst, 3, time) east, north and up."""
    sampling = Sampling(interval, velocity.shape[-1] * interval, 3)
    chosen = Options(sampling, least_samples=0.75 * velocity.shape[-1], **options)
    found = burst_statistics(
        velocity[:, None].astype(np.float32), np.zeros(1), None, Method.POINT, chosen
    )
    return {name: each[:, 0] for name, each in found.items()} | {"edges": sampling.edges}
