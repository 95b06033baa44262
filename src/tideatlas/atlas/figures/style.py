"""The look that all figures share. It is set on each artist, so no global setting changes."""

import io
from collections.abc import Sequence
from textwrap import wrap
from typing import Any

import cmocean
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tideatlas.atlas.coverage import path_of
from tideatlas.science.arrays import Floats

INK, FAINT, MISSING, BED = "#1c2430", "#5d6673", "#cfd2d6", "#6b6054"
BLUE, RED = cmocean.cm.balance(0.2), cmocean.cm.balance(0.8)
GREEN, GOLD = cmocean.cm.speed(0.6), cmocean.cm.thermal(0.78)
_SERIES = (BLUE, RED, GREEN, GOLD, cmocean.cm.thermal(0.35), cmocean.cm.haline(0.55), FAINT)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARGIN, _LINE = 0.14, 0.18  # inches


class AtlasFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return AtlasFigure(figsize=(width, height), dpi=130, facecolor="white", layout="constrained")


def colour(number: int) -> Any:
    return _SERIES[number % len(_SERIES)]


def flag_colour(number: int) -> Any:
    """The first flag is the good one, so no other is green."""
    faults = (BLUE, MISSING, GOLD, RED, cmocean.cm.thermal(0.35), INK, FAINT)
    return faults[number % len(faults)]


def part_of(colours: Colormap, start: float, end: float) -> Colormap:
    return ListedColormap(colours(np.linspace(start, end, 256)), colours.name)


def origin(source: xr.DataTree, *details: str) -> str:
    """The line under a title: the site, the source and the place in it."""
    return "  ·  ".join(filter(None, [source.root.attrs.get("title"), path_of(source), *details]))


def finish(figure: Figure, title: str, subtitle: str, *notes: str) -> Figure:
    """Add the words above and below, and lay the panels out between them."""
    width, height = figure.get_size_inches()
    left, top = _MARGIN / width, height - _MARGIN
    heading = wrap(title, int(8.5 * width))
    above = wrap(subtitle, int(13 * width))
    below = wrap(" ".join(filter(None, notes)), int(15 * width))
    words: dict[str, Any] = {"x": left, "ha": "left", "va": "top", "linespacing": 1.3}
    figure.suptitle("\n".join(heading), y=top / height, size=13, weight="bold", color=INK, **words)
    top -= 0.27 * len(heading)
    figure.text(y=top / height, s="\n".join(above), size=9.5, color=FAINT, **words)
    top -= _LINE * len(above) + 0.04
    bottom = _LINE * len(below) + 0.04
    figure.text(y=bottom / height, s="\n".join(below), size=8.5, color=FAINT, **words)
    room = (0.005, (bottom + 0.04) / height, 0.99, (top - bottom - 0.04) / height)
    figure.set_layout_engine(ConstrainedLayoutEngine(rect=room, h_pad=0.06, w_pad=0.06))
    for panel in figure.axes:
        _tidy(panel)
    # Names come from users. No label of ours needs mathtext either.
    for text in figure.findobj(Text):
        text.set_parse_math(False)
        text.set_usetex(False)
    return figure


def _tidy(panel: Axes) -> None:
    panel.tick_params(which="both", labelsize=8.5, color=FAINT, labelcolor=INK)
    for axis in (panel.xaxis, panel.yaxis):
        axis.label.set(size=9.5, color=INK)
    for spine in panel.spines.values():
        spine.set(color=FAINT, linewidth=0.6)
        spine.set_facecolor("none")


def name_panel(panel: Axes, name: str) -> None:
    panel.set_title(name, loc="left", size=10, color=INK)


def ruled(*panels: Axes) -> None:
    """Give panels of lines a faint grid, and no top or right edge."""
    for panel in panels:
        panel.grid(color="0.91", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)


def legend(figure: Figure, *panels: Axes) -> None:
    """One for the whole figure, beneath the panels' data and clear of it."""
    found = {
        label: handle
        for panel in panels
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if not found:
        return
    # An empty panel holds it, as the layout makes no room for a figure's legend beside our notes.
    rows = figure.axes[0].get_subplotspec().get_topmost_subplotspec().get_gridspec()  # type: ignore[union-attr]
    holder = figure.add_subplot(rows[-1, :], label="legend")
    holder.set_axis_off()
    letters = 13 * figure.get_figwidth()
    fits = sum(len(label) + 8 for label in found) <= letters
    across = len(found) if fits else max(1, int(letters / (max(map(len, found)) + 8)))
    holder.legend(found.values(), found, loc="center", ncols=across, frameon=False, fontsize=9)


def panels_over_legend(figure: Figure, rows: int, columns: int, **options: Any) -> np.ndarray:
    """As `subplots`, always in two dimensions, with a strip left for `legend`."""
    heights = options.pop("heights", [1] * rows)
    strip = 0.3 * sum(heights) / (figure.get_figheight() - 2)
    grid = figure.add_gridspec(
        rows + 1, columns, height_ratios=[*heights, strip], width_ratios=options.pop("widths", None)
    )
    found = np.empty((rows, columns), object)
    for at in np.ndindex(rows, columns):
        shared = {name: found[0, 0] for name, wanted in options.items() if wanted}
        found[at] = panel = figure.add_subplot(grid[at], **shared)
        panel.tick_params(
            labelleft=not (options.get("sharey") and at[1]),
            labelbottom=not (options.get("sharex") and at[0] < rows - 1),
        )
    return found


def series(panel: Axes, x: Any, y: Floats, ci: Floats | None, tint: Any, **line: Any) -> None:
    """A line in its interval. Gaps stay open, and a value alone between gaps is a dot."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    dots = {"marker": "o", "markersize": 3, "markevery": alone.tolist()} if alone.any() else {}
    line = {"linewidth": 1.4} | dots | line
    panel.plot(x, y, color=tint, **line)
    if ci is not None:
        panel.fill_between(x, y - ci, y + ci, color=tint, alpha=0.2, linewidth=0)
        panel.vlines(x[alone], (y - ci)[alone], (y + ci)[alone], color=tint, alpha=0.4)


def profile(panel: Axes, x: Floats, z: Floats, ci: Floats | None, tint: Any, **line: Any) -> None:
    """Values against height, each with its interval as a bar."""
    if not np.isfinite(x).any():
        return
    dotted: dict[str, Any] = {"linewidth": 1.4, "marker": "o", "markersize": 3}
    panel.plot(x, z, color=tint, **dotted | line)
    if ci is not None:
        panel.hlines(z, x - ci, x + ci, color=tint, linewidth=1.1, alpha=0.55)


def time_axis(panel: Axes) -> None:
    ticks = AutoDateLocator(minticks=4, maxticks=9, tz="UTC")
    labels = ConciseDateFormatter(ticks, tz="UTC")
    labels.formats[2] = labels.zero_formats[2] = labels.zero_formats[3] = "%d %b"
    labels.offset_formats[2:] = ["%Y", *["%d %b %Y"] * 3]
    panel.xaxis.set(major_locator=ticks, major_formatter=labels)
    panel.xaxis.get_offset_text().set(size=8.5, color=INK)
    panel.set_xlabel("Time (UTC)")


def log_ticks(axis: Axis) -> None:
    """In plain text. A short range has ticks between the powers of ten."""
    low, high = sorted(axis.get_view_interval())
    between = (1,) if high > 200 * low else (1, 3) if high > 12 * low else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=between))
    axis.set(major_formatter=FuncFormatter(_power_of_ten), minor_formatter=NullFormatter())


def _power_of_ten(value: float, _: int) -> str:
    digit, exponent = f"{value:.0e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if digit == "1" else f"{digit}×{power}"


def named_ticks(axis: Axis, names: Sequence[Any]) -> None:
    axis.set_ticks(np.arange(len(names)), [str(name) for name in names], parse_math=False)


def signed(value: float) -> str:
    """A number as text, with the minus sign that ticks have."""
    return f"{value:g}".replace("-", "−")


def round_number(most: float) -> float:
    """The greatest 1, 2 or 5 times a power of ten that does not exceed `most`."""
    power = 10 ** np.floor(np.log10(most))
    return float(max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9)))
