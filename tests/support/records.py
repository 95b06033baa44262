"""Small simulated files with simple flows."""

from dataclasses import replace

import numpy as np

from tideatlas.instruments.files import find_file, recognise
from tideatlas.instruments.format import ReadOptions, Window
from tideatlas.instruments.layout import join_streams
from tideatlas.instruments.pd0 import PD0
from tideatlas.science.gridding import RotatedFrame
from tideatlas.simulate.pd0 import BottomTrack, Ensembles, Navigation, Setup, encode

START = np.datetime64("2021-03-01T12:00:00", "ns")
CURRENT = 1.0 - 0.5j
SHIP = 3.0 + 2.0j


def times(count, step=1.0, start=START):
    return start + np.round(np.arange(count) * step * 1000).astype("timedelta64[ms]")


def vectors(horizontal, count, bins=None):
    """East + i north, repeated as (record, bin, 4) or (record, 4)."""
    values = np.zeros((count, bins or 1, 4))
    values[..., 0] = np.reshape(horizontal, (-1, 1)).real
    values[..., 1] = np.reshape(horizontal, (-1, 1)).imag
    return values if bins else values[:, 0]


def crossing(count=40, bins=30, bed=50.0, step=15.0, start=START, ship=SHIP, **changes):
    """A vessel at `ship` over `CURRENT`, in the earth frame, with a gyro, GPS and bottom track."""
    time = times(count, step, start)
    fixes = np.column_stack([time, time + np.timedelta64(round(step * 1000), "ms")])
    ship = np.broadcast_to(ship, count).astype(complex)
    edges = np.r_[0, np.cumsum(ship * step)]
    position = np.column_stack([edges[:-1], edges[1:]])
    lat, lon = RotatedFrame(48.1, -122.7, 90).to_lat_lon(position.real, position.imag)
    ensembles = Ensembles(
        time,
        vectors(CURRENT - ship, count, bins),
        depth=3.0,
        bottom_track=BottomTrack(vectors(-ship, count), np.full((count, 4), bed)),
        navigation=Navigation(fixes, lat, lon, ship, heading=np.zeros(count)),
    )
    return replace(ensembles, **changes)


def noise(count, bins=6, seed=0, start=START):
    random = np.random.default_rng(seed)
    shape = (count, bins, 4)
    # Counts near 127 put many false sync words in the data, as real correlations do.
    counts = random.integers(126, 129, shape)
    return Ensembles(times(count, start=start), random.normal(size=shape), counts, counts)


def decode(data):
    return PD0.decode(Window(data, 0, len(data)), ReadOptions())


def read_in_windows(path, window_bytes):
    """As ingest does: each span on its own, from the last to the first."""
    file = find_file(path)
    format = replace(recognise(file), window_bytes=window_bytes)
    parts = [format.load(file, span, ReadOptions()) for span in reversed(list(format.spans(file)))]
    return join_streams(stream for part in reversed(parts) for stream in part.streams)


def stream_of(ensembles, **setup):
    (stream,) = decode(encode(Setup(**setup), ensembles)).streams
    return stream


def tide_table(days=40, step_minutes=30, amplitude=1.2, start="2021-01-01"):
    """A table of one wave at M2's period, flowing north-east and back."""
    minutes = np.arange(0, days * 1440, step_minutes)
    speed = amplitude * np.cos(2 * np.pi * minutes / 60 / 12.4206012)
    time = np.datetime64(start, "m") + minutes
    rows = (f"{t},{0.6 * s:.5f},{0.8 * s:.5f}\n" for t, s in zip(time, speed, strict=True))
    return "time (UTC),u (m/s),v (m/s)\n" + "".join(rows)
