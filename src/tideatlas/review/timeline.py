"""Many records as the few columns of a picture."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.dates import date2num

from tideatlas.atlas.figures import style
from tideatlas.science.arrays import Booleans, Floats, Integers, Times, run_starts, to_seconds

MOST_COLUMNS = 1200
LONGEST_MEAN = 600.0  # s; a longer one would begin to average the tide away
_GAP = 6  # usual steps
_LEAST_FILLED = 0.02  # of the axis, or the records would not be seen


@dataclass(frozen=True)
class Timeline:
    """Column n spans `edges[n]`. Its mean is of the records from `starts[n]` up to `stops[n]`, and
    `middles[n]` is the one record that can stand for it.

    `places` is each record's position on the axis. That is its date, or its number from 1 if the
    dates cannot be drawn, as when the clock runs back.
    """

    places: Floats
    starts: Integers
    stops: Integers
    middles: Integers
    edges: Floats
    dated: bool

    @classmethod
    def of(cls, time: Times, stretches: Integers | None = None) -> Self:
        """`stretches` numbers each record's part of a sampled file; each part is one column."""
        if not np.isnat(time).any() and (np.diff(time) >= np.timedelta64(0)).all():
            line = cls._along(date2num(time), to_seconds(time), stretches, dated=True)
            if np.ptp(line.edges, axis=1).sum() >= _LEAST_FILLED * np.ptp(line.edges):
                return line
        return cls._along(np.arange(len(time)) + 1.0, None, stretches, dated=False)

    @classmethod
    def _along(
        cls, places: Floats, seconds: Floats | None, stretches: Integers | None, dated: bool
    ) -> Self:
        span = np.ptp(places) or 1.0
        column = (places - places[0]) * MOST_COLUMNS // span if stretches is None else stretches
        starts = run_starts(column)
        stops = np.r_[starts[1:], len(places)]
        first, last, middles = places[starts], places[stops - 1], (starts + stops) // 2
        gaps = first[1:] - last[:-1]
        steps = gaps if len(gaps) > _GAP else np.diff(np.unique(places))
        usual = np.median(steps) if len(steps) else 1 / 1440 if dated else 1
        # A pause that is too narrow to be drawn would only make stripes.
        is_pause = gaps > _GAP * max(usual, span / MOST_COLUMNS)
        reach = np.r_[usual, np.where(is_pause, usual, gaps), usual] / 2
        if seconds is not None:
            stops = np.minimum(stops, seconds.searchsorted(seconds[starts] + LONGEST_MEAN))
        edges = np.column_stack([first - reach[:-1], last + reach[1:]])
        return cls(places, starts, stops, middles, edges, dated)

    @property
    def centres(self) -> Floats:
        return self.edges.mean(axis=1)

    def means(self, values: np.ndarray) -> Any:
        """Of each column's finite values, along the first axis."""
        known = np.isfinite(values)
        bounds = np.column_stack([self.starts, self.stops]).ravel()
        total, number = (
            np.add.reduceat(np.concatenate([each, each[:1]]), bounds)[::2]
            for each in (np.where(known, values, 0.0), known.astype(np.int32))
        )
        return np.where(number > 0, total / number.clip(min=1), np.nan)

    def paint(self, panel: Axes, levels: Floats, values: Floats, **colouring: Any) -> QuadMesh:
        """`values` are (column, level), and `levels` are the centres, in either order."""
        step = np.diff(levels) if len(levels) > 1 else np.ones(1)
        bounds = np.r_[levels[0] - step[0] / 2, (levels[1:] + levels[:-1]) / 2]
        with_gaps = np.full((2 * len(values) - 1, len(levels)), np.nan)
        with_gaps[::2] = values
        return panel.pcolormesh(
            np.maximum.accumulate(self.edges.ravel()),
            np.r_[bounds, levels[-1] + step[-1] / 2],
            np.ma.masked_invalid(with_gaps.T),
            rasterized=True,
            **colouring,
        )

    def line(self, panel: Axes, values: Floats, **look: Any) -> None:
        """A value for each column, with the pauses left open."""
        pauses = np.flatnonzero(self.edges[1:, 0] > self.edges[:-1, 1] + 1e-9) + 1
        x, y = (np.insert(each.astype(float), pauses, np.nan) for each in (self.centres, values))
        style.series(panel, x, y, None, look.pop("color"), **{"linewidth": 1} | look)

    def shade(self, panel: Axes, chosen: Booleans, **look: Any) -> None:
        """From the panel's bottom to its top, in the chosen columns."""
        runs = np.split(np.arange(len(chosen)), run_starts(chosen)[1:])
        ends = [(self.edges[run[0], 0], self.edges[run[-1], 1]) for run in runs if chosen[run[0]]]
        spans = [(start, stop - start) for start, stop in ends]
        panel.broken_barh(spans, (0, 1), transform=panel.get_xaxis_transform(), **look)

    def label(self, panel: Axes, clock: str) -> None:
        panel.set_xlim(self.edges[0, 0], self.edges[-1, 1])
        if self.dated:
            style.time_axis(panel)
        panel.set_xlabel(f"Time ({clock})" if self.dated else "Record (number)")
