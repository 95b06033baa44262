"""Panels one above another on one axis of time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tideatlas.atlas.figures import style
from tideatlas.review.timeline import Timeline

_WIDTH, _BESIDE, _WORDS = 10.0, 3.8, 1.9  # inches


@dataclass(frozen=True)
class Row:
    """A panel so many `inches` high. With a `colour_label`, `draw` returns what it coloured."""

    draw: Callable[[Axes], Any]
    inches: float
    colour_label: str = ""

    def then(self, more: Callable[[Axes], None]) -> "Row":
        def draw(panel: Axes) -> Any:
            drawn = self.draw(panel)
            more(panel)
            return drawn

        return replace(self, draw=draw)


def stacked(
    rows: list[Row], line: Timeline, clock: str, beside: Callable[[Axes], None] | None = None
) -> Figure:
    """A figure of these rows over one legend. `beside` draws a panel to their right."""
    heights = [row.inches for row in rows]
    tall = max(sum(heights), 3.6 if beside else 0)
    figure = style.new_figure(_WIDTH + (_BESIDE if beside else 0), tall + _WORDS + 0.3)
    widths = [_WIDTH, *([_BESIDE] if beside else [])]
    ratios = [*heights, 0.45 * sum(heights) / tall]
    grid = figure.add_gridspec(len(ratios), len(widths), width_ratios=widths, height_ratios=ratios)
    panels: list[Axes] = []
    for number, row in enumerate(rows):
        panels.append(panel := figure.add_subplot(grid[number, 0], sharex=next(iter(panels), None)))
        drawn = row.draw(panel)
        panel.tick_params(labelbottom=row is rows[-1])
        if row.colour_label:
            label = row.colour_label.replace(" (", "\n(")
            bar = figure.colorbar(drawn, cax=panel.inset_axes((1.01, 0, 0.014, 1)))
            bar.set_label(label, size=9.5, color=style.INK)
            bar.ax.tick_params(labelsize=8.5)
    line.label(panels[-1], clock)
    if beside:
        beside(aside := figure.add_subplot(grid[:-1, 1]))
        aside.set_anchor("N")
        panels.append(aside)
    style.legend(figure, *panels)
    return figure
