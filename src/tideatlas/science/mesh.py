"""Finding positions among the cells of a model's mesh. All are in degrees."""

import numpy as np
import scipy

from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers

_CANDIDATES, _HAIR, _AT_ONCE = 24, 1e-9, 2**20


class Mesh:
    """Cells whose (cell, corner) corners run round them either way."""

    def __init__(self, corner_lat: Floats, corner_lon: Floats) -> None:
        self._lat, self._lon = corner_lat, corner_lon
        self._centres = scipy.spatial.KDTree(_on_sphere(corner_lat, corner_lon).mean(axis=1))

    def holding(self, lat: Floats, lon: Floats) -> Integers:
        """The cell that holds each position; -1 for none."""
        cells, corners = self._around(lat, lon)
        return _first(cells, surrounds_zero(corners))

    def beside(self, lat: Floats, lon: Floats) -> Integers:
        """As `holding`, or else the nearest cell that is within its own width, as for a pier."""
        cells, corners = self._around(lat, lon)
        centres = corners.mean(axis=-1)
        close = np.abs(centres) <= 2 * np.abs(corners - centres[..., None]).max(axis=-1)
        held = self.holding(lat, lon)
        return np.where(held >= 0, held, _first(cells, close))

    def _around(self, lat: Floats, lon: Floats) -> tuple[Integers, Complexes]:
        """The nearest cells in order, and their corners as east + i north of each position."""
        ranks = np.arange(min(_CANDIDATES, len(self._lat))) + 1
        cells = self._centres.query(_on_sphere(lat, lon), ranks)[1]
        lat, lon = lat[:, None, None], lon[:, None, None]
        east = ((self._lon[cells] - lon + 180) % 360 - 180) * np.cos(np.radians(lat))
        return cells, east + 1j * (self._lat[cells] - lat)


def surrounds_zero(corners: Complexes) -> Booleans:
    """Whether 0 lies in each (…, corner) polygon, or on its edge."""
    turns = np.conj(corners) * np.roll(corners, -1, axis=-1)
    on_an_edge = (np.abs(turns.imag) <= _HAIR * np.abs(turns.real)) & (turns.real <= 0)
    return on_an_edge.any(axis=-1) | (np.abs(np.angle(turns).sum(axis=-1)) > np.pi)


def encloses(outline: Complexes, points: Complexes) -> Booleans:
    """Whether each of many points lies in one polygon."""
    parts = np.array_split(points, len(points) * len(outline) // _AT_ONCE + 1)
    return np.concatenate([surrounds_zero(outline - part[:, None]) for part in parts])


def _first(cells: Integers, suitable: np.ndarray) -> Integers:
    return np.where(suitable.any(axis=1), cells[np.arange(len(cells)), suitable.argmax(axis=1)], -1)


def _on_sphere(lat: Floats, lon: Floats) -> Floats:
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
