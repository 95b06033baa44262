"""Draws the explanatory figures of the methods pages from simulated data. Run by `make figures`."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Arc

import tideatlas
from tideatlas.science.arrays import from_seconds, to_seconds
from tideatlas.science.design.tidal_peaks import TIDAL_DAY
from tideatlas.simulate.channel import HEAD, Channel
from tideatlas.simulate.inlet import FRAME, synthesise
from tideatlas.simulate.turbulence import Eddies
from tideatlas.simulate.waves import Sea

START, DAY = float(to_seconds(np.datetime64("2020-01-01"))), 86400.0
PLACE = {"lat": FRAME.lat, "lon": FRAME.lon}
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"


def currents(seconds, **components):
    variables = {name: ("time", values) for name, values in components.items()}
    return xr.Dataset(variables, {"time": from_seconds(seconds)})


def ellipse(figure):
    seconds = START + np.arange(0, 30 * DAY, 1800)
    u, v = (synthesise({"M2": wave}, seconds) for wave in [(1.7, 50), (1.15, 85)])
    m2 = tideatlas.harmonic_analysis(currents(seconds, u=u, v=v), FRAME.lat).sel(constituent="M2")
    major, minor, inclination, phase = (
        m2[name].item() for name in ("semi_major", "semi_minor", "inclination", "phase")
    )

    def tip(degrees):
        """The velocity as (east, north), when the astronomical argument has this value."""
        since_peak = np.radians(degrees - phase)
        flow = major * np.cos(since_peak) + 1j * minor * np.sin(since_peak)
        flow = flow * np.exp(1j * np.radians(inclination))
        return np.array([flow.real, flow.imag])

    axes = figure.subplots()
    axes.plot(*tip(np.arange(361)), color="black")
    axes.axhline(0, color=GREY, linewidth=0.6)
    arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 16}
    for degrees, colour in [(phase, BLUE), (phase + 90, ORANGE)]:
        axes.annotate("", tip(degrees), (0, 0), arrowprops=arrow | {"color": colour, "lw": 2})
    axes.annotate("", tip(phase + 230), tip(phase + 225), arrowprops=arrow | {"color": "black"})
    axes.add_patch(Arc((0, 0), 1, 1, theta2=inclination))
    axes.plot(*tip(0), "o", color="black")
    along = {"rotation": inclination, "ha": "center", "va": "center"}
    axes.text(*np.add(tip(phase) / 2, [-0.07, 0.11]), "semi_major", color=BLUE, **along)
    axes.text(*np.add(tip(phase + 90), [-0.05, 0.05]), "semi_minor", color=ORANGE, ha="right")
    axes.text(0.5, 0.19, "inclination")
    axes.text(*np.add(tip(0), [0.1, -0.06]), "θ = 0")
    axes.text(*np.add(tip(phase), [0.08, 0]), "θ = phase")
    axes.text(*np.add(tip(phase + 228), [0.15, -0.15]), "anticlockwise, as semi_minor > 0")
    axes.set(aspect=1, xlim=(-2.2, 2.6), ylim=(-1.4, 1.4))
    axes.set(xlabel="Eastward velocity (m/s)", ylabel="Northward velocity (m/s)")


def prediction(figure):
    days, steps = 58, 150
    seconds = START + np.arange(days * steps) * TIDAL_DAY / steps
    truth, elapsed = Channel().tidal_velocity(seconds), (seconds - START) / DAY
    record = currents(seconds, u=truth, v=0 * truth).isel(time=elapsed <= 15)
    station = tideatlas.analyse(record, **PLACE)
    harmonic, frictional = (
        tideatlas.predict(station, from_seconds(seconds), events=False, harmonic=each)["u"].values
        for each in (True, False)
    )
    axes, middles = figure.subplots(), elapsed.reshape(days, steps).mean(axis=1)
    for flow, style in [
        (truth, {"label": "True flow", "color": "#bbbbbb", "linewidth": 5}),
        (harmonic, {"label": "Harmonic fit", "color": ORANGE, "linestyle": "--"}),
        (frictional, {"label": "Frictional model", "color": BLUE}),
    ]:
        axes.plot(middles, np.abs(flow).reshape(days, steps).max(axis=1), **style)
    axes.axvspan(0, 15, color="#eeeeee", label="Days fitted")
    axes.set(xlim=(0, elapsed[-1]), xlabel="Days from the start", ylabel="Peak speed (m/s)")
    figure.legend(loc="outside upper center", ncols=4)


def nodal_cycle(figure):
    years, axes = np.arange(19), figure.subplots()
    seconds = START + np.arange(0, len(years) * 365.25 * DAY, 3600)
    for flow, style in [
        (synthesise(HEAD, seconds), {"label": "Linear tide", "color": ORANGE, "linestyle": "--"}),
        (Channel().tidal_velocity(seconds), {"label": "Frictional channel", "color": BLUE}),
    ]:
        power = (np.abs(flow) ** 3).reshape(len(years), -1).mean(axis=1)
        axes.plot(2020 + years, 100 * power / power.mean(), marker="o", **style)
    axes.axhline(100, color=GREY, linewidth=0.6)
    axes.set(xticks=2020 + years[::3], xlabel="Year", ylabel="Power density (% of the mean)")
    axes.legend()


def spectrum(figure):
    speed, depth, interval, noise = 2.0, 30.0, 0.125, 0.04
    random, point = np.random.default_rng(0), np.array([[0, 0, 10.0]])
    times, bursts = START + 1200 * np.arange(24)[:, None] + np.arange(0, 300, interval), []
    for seconds in times:
        eddies = Eddies(dissipation=2e-4).burst(speed, point, len(seconds), interval, random)
        waves = Sea(height=2.5).field(speed, depth, point, seconds, random).velocity
        bursts.append(random.normal(eddies + waves, noise)[:, 0])
    u, v, w = np.concatenate(bursts).T
    station = tideatlas.analyse(currents(times.ravel(), u=speed + u, v=v, w=w), **PLACE)
    mean = station["turbulence_by_stream"].to_dataset().sel(stream="all").squeeze()
    mean = mean.sel(frequency=slice(0.005, None))
    hertz, turbulence, waves = (mean[n] for n in ("frequency", "spectrum_w", "wave_spectrum_w"))
    floor = mean["vertical_noise"].item() ** 2 * 2 * interval
    axes = figure.subplots()
    axes.loglog(hertz, turbulence + waves + floor, color="black", label="Measured")
    axes.loglog(hertz, turbulence, color=BLUE, label="Turbulence")
    axes.fill_between(hertz, turbulence, turbulence + waves, color=ORANGE, alpha=0.4, label="Waves")
    axes.axhline(floor, color=GREY, linestyle="--", label="Noise floor")
    ends = np.array([0.25, 1.5])
    law = 0.4 * turbulence.interp(frequency=0.6).item() * (ends / 0.6) ** (-5 / 3)
    axes.loglog(ends, law, color=BLUE, linestyle=":", label="Slope of the inertial range, −5/3")
    axes.set(xlabel="Frequency (Hz)", ylabel="Spectrum of w (m²/s² per Hz)")
    axes.legend()


if __name__ == "__main__":
    for draw, height in [(ellipse, 4.2), (prediction, 3.4), (nodal_cycle, 3.2), (spectrum, 4.2)]:
        figure = Figure((7, height), layout="constrained")
        draw(figure)
        name = f"method-{draw.__name__.replace('_', '-')}.png"
        figure.savefig(Path(__file__).with_name(name), dpi=100, metadata={"Software": None})
