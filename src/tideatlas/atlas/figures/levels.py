"""The tide at a gauge."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tideatlas.atlas.coverage import Place, group_of, path_of
from tideatlas.atlas.figures import places, style
from tideatlas.atlas.figures.request import Request
from tideatlas.atlas.predict import predict_level

_SHOWN, _DAYS = 12, 15


def first_day(source: xr.DataTree) -> np.datetime64:
    """The first day of a source's record: a default that does not change from day to day."""
    return np.datetime64(source.attrs.get("time_coverage_start", "2025")[:10], "m")


def draw_level(source: xr.DataTree, request: Request) -> Figure:
    tides = group_of(source, "tides").load()
    largest = tides.isel(constituent=np.argsort(-tides["amplitude"].fillna(0).values)[:_SHOWN])
    largest = largest.dropna("constituent", subset=["amplitude"])
    figure = style.new_figure(11, 4.8)
    bars, curve = figure.subplots(1, 2, width_ratios=[2, 3])
    sizes, margins = largest["amplitude"].values, largest["amplitude_ci"].values
    bars.bar(range(len(sizes)), sizes, yerr=margins, color=style.BLUE, ecolor=style.INK)
    style.named_ticks(bars.xaxis, largest["constituent"].values.tolist())
    bars.tick_params(axis="x", rotation=90)
    bars.set(xlabel="Constituent (the largest)", ylabel="Amplitude (m)")

    time = first_day(source) + np.arange(0, _DAYS * 1440, 20).astype("timedelta64[m]")
    level = predict_level(request.atlas, time, source=path_of(source), events=False)
    style.series(curve, time, level["water_level"].values, None, style.BLUE, linewidth=1)
    datum = tides["mean_level"].attrs.get("vertical_datum", "its datum")
    curve.set_ylabel(f"Predicted level above {datum} (m)")
    style.time_axis(curve)
    style.ruled(bars, curve)
    ranges = (
        f"{n} {float(tides[f'{n}_range']):.2f} m" for n in ("mean", "spring", "neap", "greatest")
    )
    return style.finish(
        figure,
        "Tide of the water level",
        style.origin(source, places.place_words(Place(source, {}))),
        f"Ranges: {', '.join(ranges)}. Bars are 95% intervals.",
    )
