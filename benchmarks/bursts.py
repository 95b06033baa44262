"""The statistics of a five-beam profiler's bursts, against DOLfYN's `ADPBinner`.

Each side starts from its own records in memory, along the beams and in earth coordinates, and gives
means, shear, intensity, three spectra, noise, two rates of dissipation, stresses, TKE and
production in every cell. Ours, with its defaults, also takes out spikes, waves and rocking, fits
each beam's noise, seeks each inertial range, and gives gusts, length scales and intervals.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import tideatlas
from benchmarks.decoding import dolfyn_read
from benchmarks.timing import Row, faster, timed
from tideatlas.analysis.turbulence.bursts import Instrument, burst_rows
from tideatlas.archive.levels import choose_levels, layouts
from tideatlas.archive.notes import Notes
from tideatlas.archive.records import join_records
from tideatlas.archive.standardise import standardise
from tideatlas.science.arrays import Floats, to_seconds
from tideatlas.science.turbulence.dissipation import ACROSS
from tideatlas.science.turbulence.disturbances import MotionStatus, WaveStatus
from tideatlas.science.turbulence.windows import find_runs, windows
from tideatlas.simulate.five_beam import FiveBeam, Rocking
from tideatlas.simulate.turbulence import Eddies
from tideatlas.simulate.waves import Sea
from tideatlas.site.deployments import Mooring
from tideatlas.site.turbulence import Turbulence

# Level, with x along the flow, as DOLfYN's stresses assume.
_INSTRUMENT = FiveBeam(heading=90, cells=20)
_SPEED, _EDDIES = 2.0, Eddies()
_MOORING = Mooring(kind="mooring", files="*", lat=48, lon=-122, declination=0)
_START, _BURSTS, _SECONDS, _BETWEEN = 1.6e9, 72, 300, 1200
_SAMPLES = round(_SECONDS / _INSTRUMENT.interval)
_INERTIAL_RANGE = [0.2, 0.8]  # Hz
_REPEATS = 5
# How far any burst and cell may differ where the estimators are the same, in SI units and degrees.
_SAME = {
    "mean_speed": 1e-5,
    "mean_direction": 1e-3,
    "mean_w": 1e-5,
    "shear": 1e-5,
    "stress_uw": 5e-5,
    "stress_vw": 5e-5,
}
# How far the medians may differ, as a share, where only the estimates of the noise are unlike.
_ALIKE = {"turbulence_intensity_combined": 0.03, "stress_uu": 0.03, "production": 0.03}


def measure(folder: Path) -> Iterator[Row]:
    """A day of bursts, in calm water and in a rough sea. Each side has its best of five."""
    work = f"{_BURSTS} five-beam bursts of {_SAMPLES:,} pings in {_INSTRUMENT.cells} cells"
    for sea in (None, Sea(2.0)):
        path = _simulate(folder / "day.ad2cp", sea)
        streams = list(tideatlas.read(path).values())
        records = join_records(standardise(streams, _MOORING, Notes(), None))
        ours, found = timed(partial(_ours, records, Turbulence()), _REPEATS)
        theirs, peer = _peer(path)
        if sea:
            assert (found["scalars"].sel(name="wave_status") == WaveStatus.SEPARATED).all()
            assert (found["scalars"].sel(name="motion_status") == MotionStatus.REMOVED).all()
            work = "The same under waves, on a frame that rocks"
        else:
            _require_agreement(_ours(records, Turbulence(despike=False)), peer)
        yield faster(work, ours, "DOLfYN", theirs)


def _peer(path: Path) -> tuple[float, dict[str, Any]]:
    beams = dolfyn_read(path)
    earth = beams.velds.rotate2("earth", inplace=False)
    copies = [beams.copy(deep=True) for _ in range(_REPEATS)]  # its stresses rotate their input
    return timed(lambda: _dolfyn(copies.pop(), earth), _REPEATS)


def _simulate(path: Path, sea: Sea | None) -> Path:
    def flow(height: Floats) -> Any:
        return _SPEED + 0.01 * (height - _INSTRUMENT.middle) + 0j

    random, starts = np.random.default_rng(0), _START + _BETWEEN * np.arange(_BURSTS)
    instrument = replace(_INSTRUMENT, depth=30, rocking=Rocking()) if sea else _INSTRUMENT
    bursts = (instrument.burst(start, _SECONDS, flow, _EDDIES, random, sea) for start in starts)
    path.write_bytes(instrument.header() + b"".join(bursts))
    return path


def _ours(records: xr.Dataset, settings: Turbulence) -> xr.Dataset:
    """As a run's job does, between reading the archive and writing its result."""
    levels = choose_levels("day", layouts([records]))[0]
    runs = find_runs(to_seconds(records["time"].values))
    planned = [window for run in runs for window in windows(run, _SECONDS, _SECONDS)]
    rows = burst_rows([records], planned, levels, settings, Instrument.of(_MOORING)).content
    assert rows is not None
    return rows


def _dolfyn(beams: xr.Dataset, earth: xr.Dataset) -> dict[str, Any]:
    """With the least work that gives them all: the fifth beam serves for w, and for every beam's
    noise, and a spectrum is one transform of the whole burst.
    """
    from mhkit.dolfyn.adp.api import ADPBinner

    binner = ADPBinner(_SAMPLES, beams.fs, diff_style="centered")
    means = binner.bin_average(earth, names=["vel"])
    speed, velocity = means.velds.U_mag, earth["vel"][:3].copy()
    velocity[2] = beams["vel_b5"].values
    spectra, horizontal_noise, beam_noise, spectral = [], [], [], []
    for cell in range(_INSTRUMENT.cells):
        spectra.append(each := binner.power_spectral_density(velocity[:, cell], "Hz"))
        horizontal_noise.append(binner.doppler_noise_level(each[0]).values)
        beam_noise.append(noise := binner.doppler_noise_level(each[2]))
        spectral.append(
            binner.dissipation_rate_LT83(each[2], speed[cell], _INERTIAL_RANGE, ACROSS, noise)
        )
    normal, shearing = binner.stress_tensor_5beam(beams, np.array(beam_noise), "up", 25)
    shear = [each(means["vel"]).values for each in (binner.dudz, binner.dvdz, binner.dwdz)]
    fluxes = np.array([shearing[1], shearing[2], normal[2]])
    intensity = partial(binner.turbulence_intensity, earth.velds.U_mag)
    return {
        "mean_speed": speed,
        "mean_direction": means.velds.U_dir,
        "mean_w": means["vel"][2:].mean("dir"),  # one from each pair of beams
        "shear": shear[0],
        "turbulence_intensity_combined": intensity(np.array(horizontal_noise)),
        "doppler_noise": horizontal_noise,
        "beam_noise": beam_noise,
        "spectra": spectra,
        "dissipation_spectral": spectral,
        "dissipation_structure": binner.dissipation_rate_SF(beams["vel_b5"], [1, 4])[0],
        "stress_uu": normal[0],
        "stress_uw": shearing[1],
        "stress_vw": shearing[2],
        "tke": normal.sum("tke") / 2,
        "production": -(fluxes[:, 1:-1] * shear).sum(axis=0),
    }


def _require_agreement(found: xr.Dataset, peer: dict[str, Any]) -> None:
    """DOLfYN's TKE and dissipation miss the simulated flow's, so ours are held to that instead."""

    def pair(name: str) -> tuple[Floats, Floats]:
        ours, theirs = found["scalars"].sel(name=name).values.T, np.array(peer[name])
        return ours if len(ours) == len(theirs) else ours[1:-1], theirs  # no shear at the ends

    for name, tolerance in _SAME.items():
        np.testing.assert_allclose(*pair(name), rtol=0, atol=tolerance, err_msg=name)
    for name, share in _ALIKE.items():
        ours, theirs = map(np.median, pair(name))
        np.testing.assert_allclose(ours, theirs, rtol=share, err_msg=name)
    truths = {
        "tke": np.trace(_EDDIES.stresses(_SPEED, _SAMPLES, _INSTRUMENT.interval)) / 2,
        "dissipation_spectral": _EDDIES.dissipation,
        "dissipation_structure": _EDDIES.dissipation,
        "beam_noise": _INSTRUMENT.noise,
    }
    for name, truth in truths.items():
        np.testing.assert_allclose(np.nanmedian(pair(name)[0]), truth, rtol=0.08, err_msg=name)
