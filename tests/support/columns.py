"""The fit and assessment of some water columns, without the rest of a source's groups."""

from typing import NamedTuple

import numpy as np

from tideatlas.analysis.assessment import assess_columns
from tideatlas.analysis.profiles import FittedColumns, fit_columns
from tideatlas.analysis.ratios import default_ratios
from tideatlas.analysis.record import Record
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings
from tideatlas.analysis.water import Samples, WaterColumns
from tideatlas.science.arrays import from_seconds
from tideatlas.science.tides.best import BestTide
from tideatlas.site.model import Site


class Assessed(NamedTuple):
    values: dict
    fitted: FittedColumns

    def predict(self, seconds, harmonic=False):
        """As (time, level)."""
        fit = self.fitted.fit
        tide = fit if harmonic else BestTide(fit, self.fitted.friction)
        return tide.flow(from_seconds(seconds))[:, self.fitted.is_level]


def one_level_each(columns):
    """Each is 10 m above the bed in 30 m of water, and thick enough to hold a rotor of 10 m."""
    heights = np.full((columns, 1), 10.0), np.tile([[[5.0, 15]]], (columns, 1, 1))
    return WaterColumns(*heights, *np.outer([0.0, 30, 30], np.ones(columns)))


def assessed(seconds, flow, lat, water=None, passing=False, **tables):
    """`flow` is (time, series). Without `water`, each series is a column of its own."""
    deployments = {"m": {"kind": "mooring", "files": "x", "lat": 0, "lon": 0}}
    site, time = Site(name="test", deployments=deployments, **tables), from_seconds(seconds)
    flow = flow.reshape(len(seconds), -1).astype(complex)
    water = water or one_level_each(flow.shape[1])
    samples = Samples(time, flow.real, flow.imag, water, passing=passing)
    record = Record.of(time, lat)[0]
    fitted = fit_columns(samples, record, ColumnFitSettings.of(site, default_ratios(site.tides)))
    columns = assess_columns(fitted, samples, record, AssessmentSettings.of(site))
    return Assessed(columns.levels.values, fitted)
