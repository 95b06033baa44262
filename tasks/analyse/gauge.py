"""The tidal constants, ranges and form number of a gauge."""

from functools import partial

import numpy as np
import xarray as xr

from tideatlas.schema.products import COORDINATES, GAUGE_TIDES
from tideatlas.schema.variables import describe
from tideatlas.science.tides import constituents
from tideatlas.science.tides.ranges import tidal_ranges
from tideatlas.site.deployments import Gauge
from tideatlas.site.model import Site
from tideatlas.store.keys import content_key
from tideatlas.store.root import Store
from tideatlas.store.segments import Segment, write_segment
from tideatlas.tasks.analyse import series
from tideatlas.tasks.analyse.groups import CHUNKS
from tideatlas.tasks.analyse.ratios import Ratios
from tideatlas.tasks.reduce.gauge_levels import GaugeLevels
from tideatlas.tasks.results import Archive, Product
from tideatlas.tasks.run import Run

# Raise when the same archive and settings would give other constants.
_VERSION = 2
_STAGE = "products"


def analyse_gauge(run: Run, archive: Archive, gauge: Gauge, ratios: Ratios) -> Product:
    levels = GaugeLevels.of(run.site, archive)
    key = content_key(
        gauge_version=_VERSION,
        levels=levels.key,
        **series.settings_key(run.site, ratios, currents=False),
    )
    job = partial(_analyse, run.store, key, levels, gauge, run.site, ratios)
    (segment,), _ = run.ensure(f"Fit {archive.name}", _STAGE, {key: job})
    return Product(f"gauges/{archive.name}", segment, [archive.name])


def _analyse(
    store: Store, key: str, levels: GaugeLevels, gauge: Gauge, site: Site, ratios: Ratios
) -> Segment:
    time, level = levels.observed(store)
    how, kept = series.station_analysis(time, gauge.lat, site, ratios)
    time, level = time[kept], level[kept]
    # A level is a current with no north.
    fit = how.fit(time, level[:, None], 0 * level[:, None])
    waves = fit.waves(0)
    per_constituent = waves._asdict() | series.constituent_quality(fit, fit.ellipses())
    single = series.outcome(fit) | tidal_ranges(fit, how.year)._asdict()
    single |= {"mean_level": fit.mean[:, 0], "mean_level_ci": fit.mean_ci[:, 0]}
    group = xr.Dataset(
        {name: ("constituent", values[0]) for name, values in per_constituent.items()},
        {"constituent": list(fit.names), "lat": gauge.lat, "lon": gauge.lon},
        {"inference": ratios.source, "predicted_year": how.year},
    ).assign({name: values[0] for name, values in single.items()})

    fitted = group["constituent"].values[np.isfinite(waves.amplitude[0])]
    names = constituents.by_frequency({*fitted, *how.always_listed})
    group = group.reindex(
        constituent=names, fill_value={"resolution": GAUGE_TIDES["resolution"].fill}
    ).assign_coords(frequency=("constituent", constituents.frequencies(names)))
    root = xr.Dataset(attrs={"nodal_lat": how.lat} | how.coverage)
    tree = xr.DataTree.from_dict({"/": root, "tides": describe(group, COORDINATES | GAUGE_TIDES)})
    return write_segment(store, _STAGE, key, tree, series.report(group, how), CHUNKS)
