"""Long-term figures and their intervals against real days that the fit has not seen."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import utide
import xarray as xr

import tideatlas
from benchmarks import real_records as real
from benchmarks.decoding import DATA
from benchmarks.real_records import Coverage, Record
from benchmarks.timing import Row
from tideatlas.science.arrays import Complexes, from_seconds

_MEASURES: dict[str, Callable[[Complexes], float]] = {
    "energy": real.energy,
    "power": real.power,
    "peak": lambda flow: float(np.abs(flow).max()),
}
_PRINCIPAL = ["M2", "S2", "N2", "K1", "O1"]


def measure(folder: Path) -> Iterator[Row]:
    channels = [real.read(DATA, name) for name in real.PETIT_PASSAGE]
    pairs = [pair for record in channels for pair in real.fortnights_and_the_rest(record)]
    yield from _predictions("Petit Passage 2, 3 and 4", pairs, ["energy", "peak"])
    rows = [(*_power(_analysed(seen)), real.power(unseen.values)) for seen, unseen in pairs]
    yield Row("Their power against the unseen days'", str(Coverage.of(rows)), "", f"{len(rows)}")
    for name in ("jersey_point", "cache_slough"):
        pairs = list(real.dry_fortnights_and_the_next(real.read(DATA, name), every=31))
        yield from _predictions(name, pairs, ["power", "peak"])
    for days, count in ((15, 60), (30, 60), (90, 40), (365, 24)):
        yield from _rivers(days, count)
    for name in real.GAUGES:
        yield from _gauge(name)


def _analysed(record: Record) -> xr.DataTree:
    parts = {"u": ("time", record.values.real), "v": ("time", record.values.imag)}
    currents = xr.Dataset(parts, {"time": from_seconds(record.seconds)})
    place = {"lat": record.lat, "lon": 0, "instrument_height": 10}
    return tideatlas.analyse(
        currents, turbines={"t": real.TURBINE | {"min_coverage": 0.1}}, **place
    )


def _power(station: xr.DataTree) -> tuple[float, float]:
    return station["resource/power_density"].item(), station["resource/power_density_ci"].item()


def _by_utide(seen: Record, time: np.ndarray) -> Complexes:
    """Its default fit, but with no trend, which it would extrapolate."""
    series = from_seconds(seen.seconds), seen.values.real, seen.values.imag
    fit = utide.solve(*series, lat=seen.lat, trend=False, conf_int="none", verbose=False)
    found = utide.reconstruct(time, fit, verbose=False, min_SNR=0)
    return found.u + 1j * found.v


def _predictions(name: str, pairs: list[tuple[Record, Record]], shown: list[str]) -> Iterator[Row]:
    truths, ours, theirs = [unseen.values for _, unseen in pairs], [], []
    for seen, unseen in pairs:
        time = from_seconds(unseen.seconds)
        flow = tideatlas.predict(_analysed(seen), time, events=False)
        ours.append(flow["u"].values + 1j * flow["v"].values)
        theirs.append(_by_utide(seen, time))

    def errors(flows: list[Complexes]) -> str:
        both = list(zip(flows, truths, strict=True))
        shares = {
            n: real.rms([_MEASURES[n](a) / _MEASURES[n](b) - 1 for a, b in both]) for n in shown
        }
        vector = real.rms([real.rms(np.abs(a - b)) for a, b in both])
        return ", ".join(
            [*(f"{n} {share:.1%}" for n, share in shares.items()), f"{vector:.2f} m/s"]
        )

    yield Row(f"{name}: 15 days predict", errors(ours), f"UTide: {errors(theirs)}", f"{len(pairs)}")


def _rivers(days: int, count: int) -> Iterator[Row]:
    """Against each station's whole record."""
    found = []
    for name in real.RIVERS:
        whole = real.read(DATA, name)
        m2 = _analysed(whole)["tides/semi_major"].sel(constituent="M2").item()
        for window in real.windows(whole, days, count):
            station = _analysed(window)
            if np.isnan(_power(station)[0]):  # gaps at its ends leave it too short
                continue
            own = station["tides"].to_dataset().sel(constituent="M2")
            of_m2 = own["semi_major"].item(), own["semi_major_ci"].item(), m2
            warned = any("river" in text for text in station.attrs["warnings"])
            of_power = *_power(station), real.power(whole.values)
            found.append((name, window.has_flood, warned, of_power, of_m2))

    def row(what: str, rows: Iterable[tuple[float, float, float]]) -> Row:
        rows = list(rows)
        return Row(f"{days} days: {what}", str(Coverage.of(rows)), "", f"{len(rows)}")

    yield row("power, all USGS", (each[3] for each in found))
    yield row("power, with no flood", (each[3] for each in found if not each[1]))
    for name in real.RIVERS:
        yield row(f"power, {name}", (each[3] for each in found if each[0] == name))
    yield row("M2, all USGS", (each[4] for each in found))
    flooded, dry = ([each[2] for each in found if each[1] == flood] for flood in (True, False))
    said = f"{sum(flooded)} of {len(flooded)} with a flood, {sum(dry)} of {len(dry)} without"
    yield Row(f"{days} days: flagged as a river's", said, "", "")


def _gauge(name: str) -> Iterator[Row]:
    def amplitudes(record: Record) -> xr.Dataset:
        level = xr.DataArray(record.values.real, {"time": from_seconds(record.seconds)})
        return tideatlas.harmonic_analysis(level, lat=record.lat).sel(constituent=_PRINCIPAL)

    truth = amplitudes(whole := real.read(DATA, name))["amplitude"].values
    for days in (30, 90):
        fits = [amplitudes(window) for window in real.windows(whole, days, 36)]
        for n, constituent in enumerate(_PRINCIPAL):
            rows = [(f["amplitude"].values[n], f["amplitude_ci"].values[n], truth[n]) for f in fits]
            yield Row(
                f"{name}, {days} days: {constituent}", str(Coverage.of(rows)), "", f"{len(rows)}"
            )
