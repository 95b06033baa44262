"""The tides, resource and yields of some rows of a map, from the estimate of their cells."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from tideatlas.analysis.grid import grid_coordinates
from tideatlas.analysis.layout import layout_of_many_columns, product_tree
from tideatlas.analysis.maps.estimate import Cells
from tideatlas.analysis.maps.model_columns import ModelColumns
from tideatlas.analysis.maps.points import Streams
from tideatlas.analysis.profiles import Columns, Profile, with_depth_averages
from tideatlas.analysis.record import Record
from tideatlas.analysis.resource import (
    long_term_distribution,
    long_term_resource,
    observed_resource,
    shear_of_columns,
)
from tideatlas.analysis.settings import AssessmentSettings, ColumnFitSettings
from tideatlas.analysis.tide_model import model_values
from tideatlas.analysis.tides import Values
from tideatlas.analysis.water import Samples, WaterColumns
from tideatlas.analysis.yields import Flows, turbine_yields
from tideatlas.science.arrays import Floats, components, finite_mean, from_components
from tideatlas.science.gridding import bounds_of
from tideatlas.science.maps.crossings import M2_RATE
from tideatlas.science.resource.budget import SpeedErrors, between_years
from tideatlas.science.resource.long_term import LongTerm
from tideatlas.science.resource.statistics import principal_axis
from tideatlas.science.resource.unexplained import Observations
from tideatlas.science.tides import constituents
from tideatlas.science.tides.best import BestTide
from tideatlas.science.tides.choosing import Trials
from tideatlas.science.tides.constants import Constants
from tideatlas.science.tides.ellipses import Z_95, ellipses, waves
from tideatlas.science.tides.friction import LINES, TERMS, FrictionalTide, ModelStatus, terms_at
from tideatlas.science.tides.periods import NODAL_CYCLE
from tideatlas.science.tides.result import FitStatus, Resolution
from tideatlas.site.model import Grid

# What a difference between the flood and the ebb adds to any tide.
_OVERTIDES = ("MM", "MSF", "MF", "MO3", "MK3", "MN4", "M4", "MS4", "S4", "M6", "2MS6", "M8")
_SERIES_AT_ONCE = 160


class Pattern(NamedTuple):
    """How a flow goes in time: the parts of one signed speed that run back and that run forward.

    Each has a speed of 1 as `Streams` has it. `coefficients` and `weights` are (stream, …), as one
    component of `Constants` and of `FrictionalTide`.
    """

    names: list[str]
    lat: float
    coefficients: Floats
    forcing: np.ndarray
    exponent: float
    weights: Floats
    phase: float

    @classmethod
    def of(cls, tide: BestTide, forward_phase: float) -> Self:
        flow, lat = tide.over(NODAL_CYCLE), tide.harmonic.lat
        axis = principal_axis(flow)
        axis = axis * np.sign(np.cos(Streams.of(flow, lat, axis).phase - forward_phase))
        along = (flow * axis.conj()).real
        streams = Streams.of(along + 0j, lat, np.ones(1, complex))
        parts = np.hstack([np.maximum(-along, 0), np.maximum(along, 0)]) / streams.speed.T
        fitted = np.array(tide.harmonic.names)[np.isfinite(tide.harmonic.as_waves[0, :, 0])]
        lines = LINES if tide.friction.used[0] else ()
        names = constituents.by_frequency(
            {*fitted.tolist(), *lines, *_OVERTIDES, *constituents.PRINCIPAL}
        )
        coefficients = np.linalg.lstsq(NODAL_CYCLE.basis(names, lat).astype(float), parts, 1e-3)[0]
        forcing, exponent = tide.friction.forcing[0], float(tide.friction.exponent[0])
        weights = np.full((len(TERMS), 2), np.nan)
        if lines:
            terms = terms_at(NODAL_CYCLE.basis(LINES, lat), forcing, exponent)
            weights = np.linalg.lstsq(terms.astype(float), parts)[0]
        return cls(
            names, lat, coefficients.T, forcing, exponent, weights.T, float(streams.phase[0])
        )

    def tides(self, cells: Cells) -> BestTide:
        streams = components(cells.speed * cells.direction[..., None])
        coefficients, weights = (
            np.einsum("sclk,st->cltk", streams, each) for each in (self.coefficients, self.weights)
        )
        count = len(cells.bed)
        tide = BestTide(
            Constants(self.names, self.lat, coefficients.reshape(-1, *coefficients.shape[2:])),
            FrictionalTide(
                np.tile(self.forcing, (count, 1)), np.full(count, self.exponent), weights
            ),
        )
        return tide.delayed((cells.phase - self.phase) / M2_RATE)


def _corrected(model: BestTide, cells: Cells) -> BestTide:
    """A model's tides at the cells, with their size and timing put right."""
    factor, harmonic, friction = cells.speed[0][..., None, None], model.harmonic, model.friction
    coefficients = harmonic.coefficients * factor.reshape(-1, 1, 1)
    tide = BestTide(
        Constants(harmonic.names, harmonic.lat, coefficients),
        FrictionalTide(friction.forcing, friction.exponent, friction.weights * factor),
    )
    return tide.delayed(cells.phase / M2_RATE)


def assess_rows(
    shape: Pattern | ModelColumns,
    cells: Cells,
    rows: range,
    grid: Grid,
    fit: ColumnFitSettings,
    assessment: AssessmentSettings,
) -> xr.DataTree:
    """The groups of these rows of the whole map's `cells`. Rows past its last are padding."""
    x, y, z = grid.axes
    cells = cells.of(slice(rows.start * x.size, rows.stop * x.size))
    filled, tide = np.flatnonzero(np.isfinite(cells.error).any(axis=1)), None
    if len(filled) and isinstance(shape, Pattern):
        tide = shape.tides(cells.of(filled))
    elif len(filled) and isinstance(shape, ModelColumns):
        modelled = shape.tides(
            cells.cell[filled], cells.bed[filled], assessment.resource.shear_exponent
        )
        tide = _corrected(modelled, cells.of(filled))
    columns, record, names = dict[int, Columns](), Record(shape.lat, None), shape.names
    for part in np.array_split(
        np.arange(len(filled)), len(filled) * (z.size + 1) // _SERIES_AT_ONCE + 1
    ):
        if tide and len(part):
            found = _assessed(tide.of_columns(part), cells.of(filled[part]), grid, fit, assessment)
            columns |= _apart(found, filled[part])
    place = grid_coordinates(grid, "surface").isel(y=np.array(rows).clip(max=y.size - 1))
    groups = layout_of_many_columns(place, ("z", "y", "x")).resource_groups(
        columns, record, fit, assessment, names
    )
    bed = np.resize(cells.bed, (len(rows), x.size)).astype(np.float32)
    groups["resource"]["bed"][:], groups["resource"]["surface"][:] = bed, 0
    return product_tree(groups)


def _apart(found: Columns, numbers: np.ndarray) -> dict[int, Columns]:
    """By the first number of each run of neighbours."""
    edges = np.r_[0, np.flatnonzero(np.diff(numbers) > 1) + 1, len(numbers)].tolist()

    def cut(profile: Profile, first: int, last: int) -> Profile:
        steps = {name: len(each) // len(numbers) for name, each in profile.values.items()}
        values = {n: each[first * steps[n] : last * steps[n]] for n, each in profile.values.items()}
        return Profile(profile.constituents, values, last - first)

    runs = pairwise(edges)
    return {int(numbers[a]): Columns(*(cut(each, a, b) for each in found)) for a, b in runs}


def _assessed(
    tide: BestTide, cells: Cells, grid: Grid, fit: ColumnFitSettings, settings: AssessmentSettings
) -> Columns:
    count, z = len(cells.bed), grid.axes[2]
    centres, bounds = (
        np.broadcast_to(each, (count, *each.shape)) for each in (z.centres, bounds_of(z.edges))
    )
    water = WaterColumns(centres, bounds, cells.bed, np.zeros(count), np.zeros(count))
    tide, is_level = (
        _with_depth_average(tide, water, fit),
        np.tile(np.arange(z.size + 1) < z.size, count),
    )
    # A logarithm's interval reaches farther up than down, and the half-width must hold that.
    whole, local = (
        np.expm1(3 * Z_95 * np.c_[each, finite_mean(each, axis=1)].ravel()) / (3 * Z_95)
        for each in (cells.error, cells.local_error)
    )
    long_term, none = (
        LongTerm(tide, settings.resource.year),
        np.zeros((0, len(whole)), np.complex64),
    )
    varying = between_years(np.sqrt(finite_mean(np.abs(long_term.cycle[::16]) ** 2, axis=0)))
    shared, nil = np.sqrt((whole**2 - local**2).clip(min=0)), 0 * whole
    errors = SpeedErrors(shared, local, nil, nil, nil, varying)
    observations = Observations(np.zeros(0), none, none)
    values = long_term_resource(long_term, observations, errors, settings) | _constants(tide, whole)
    values |= observed_resource(none, settings) | _without_samples(tide)
    levels, averages = ({n: v[rows] for n, v in values.items()} for rows in (is_level, ~is_level))
    levels |= long_term_distribution(long_term, observations, is_level, settings)

    known = tide.predicts[is_level].reshape(count, -1)
    status = np.where(tide.friction.used, ModelStatus.FRICTIONAL_UNTESTED, ModelStatus.TURNED_OFF)
    untried = (np.full((count, width), np.nan) for width in (3, 2))
    levels |= model_values(tide.friction, Trials(status, np.full(count, np.nan), *untried))
    levels |= shear_of_columns(levels, known.astype(int), water, settings.resource.log_layer)
    flows = Flows(long_term, observations, errors, none, known, known)
    levels |= turbine_yields(flows, water, settings, by_power_law=False)
    names, heights = tide.harmonic.names, {"bed": water.bed, "surface": water.surface}
    return Columns(
        Profile(names, levels | heights, count), Profile(names, averages | heights, count)
    )


def _with_depth_average(tide: BestTide, water: WaterColumns, fit: ColumnFitSettings) -> BestTide:
    """As each column's last level. A mean over depth is linear, so it is that of the weights."""

    def extended(weights: Floats) -> Floats:
        """From (series, term, 2)."""
        u, v = weights.transpose(2, 1, 0)
        flow = with_depth_averages(
            Samples(np.zeros(len(u), "M8[ns]"), u, v, water), fit.depth_average
        )
        return components(flow).swapaxes(0, 1)

    harmonic, friction = tide.harmonic, tide.friction
    weights = extended(friction.weights.reshape(-1, len(TERMS), 2))
    return BestTide(
        Constants(harmonic.names, harmonic.lat, extended(harmonic.coefficients)),
        FrictionalTide(
            friction.forcing, friction.exponent, weights.reshape(len(water.bed), -1, len(TERMS), 2)
        ),
    )


def _without_samples(tide: BestTide) -> Values:
    """The variables of a fit to a cell's own samples, of which a map's has none."""
    waves = tide.harmonic.as_waves[..., 0]
    whole = "variance_explained", "condition_number", "slow_flow_share", "slow_flow_variation"
    return {
        **dict.fromkeys(
            [*whole, "observed_mean_u", "observed_mean_v"], np.full(len(waves), np.nan)
        ),
        **dict.fromkeys(["snr", "variance_inflation"], np.full(waves.shape, np.nan)),
        "resolution": np.where(np.abs(waves) > 0, Resolution.INFERRED, Resolution.UNRESOLVED),
        "samples": np.zeros(len(waves), int),
    }


def _constants(tide: BestTide, error: Floats) -> Values:
    """The variables of `tides`. A constituent's error is the speed's, the same in every
    direction.
    """
    own = tide.harmonic.coefficients
    parts = own[:, 1:].reshape(len(own), -1, 4)
    parts = np.where(parts.any(axis=2, keepdims=True), parts, np.nan)
    covariance = (error[:, None] ** 2 * (parts**2).sum(axis=2))[..., None, None] * np.eye(4)
    values = ellipses(parts, covariance)._asdict()
    margin = Z_95 * error * np.abs(from_components(own[:, 0]))
    for component, name in enumerate("uv"):
        values |= {
            f"{name}_{key}": each
            for key, each in waves(parts, covariance, component)._asdict().items()
        }
        values |= {f"mean_{name}": own[:, 0, component], f"mean_{name}_ci": margin}
    return values | {"fit_status": np.where(tide.predicts, FitStatus.FITTED, FitStatus.NO_DATA)}
