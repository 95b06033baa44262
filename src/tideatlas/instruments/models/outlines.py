"""The outlines of cells: a mesh's faces, the water round each of its nodes, or a grid's boxes."""

import numpy as np

from tideatlas.errors import UnreadableFileError
from tideatlas.instruments.models.stream import Cells, near
from tideatlas.science.arrays import Complexes, Floats, Integers

_JUST_BEFORE = 1e-9  # radians


def checked_faces(stored: Floats | Integers, nodes: int, first: int | None, name: str) -> Integers:
    """A mesh's faces as (face, corner) node numbers from 0. A small face repeats its last corner.

    In the file they count from `first`, or else as they show. A lower number, or NaN, is no corner.
    """
    faces: Integers = np.where(np.isfinite(stored), stored, -1).astype(int)
    if first is None:
        first = int(faces.max(initial=0) == nodes or not (faces == 0).any())
    faces -= first
    if not len(faces) or faces.shape[1] < 3 or faces.max() >= nodes or (faces[:, :3] < 0).any():
        raise UnreadableFileError(
            f'"{name}" names nodes that the file lacks, as in a subset that was not renumbered. '
            "Subset it with a tool that knows meshes."
        )
    for corner in range(3, faces.shape[1]):
        faces[:, corner] = np.where(faces[:, corner] < 0, faces[:, corner - 1], faces[:, corner])
    return faces


def over_faces(values: np.ndarray, faces: Integers) -> np.ndarray:
    """The mean of each face's own corners, from values whose last axis is over nodes."""
    own = np.diff(faces, axis=1, prepend=-1) != 0
    total = values.take(faces[:, 0], axis=-1)
    for corner, counts in zip(faces.T[1:], own.T[1:], strict=True):
        at_corner = values.take(corner, axis=-1)
        total += at_corner if counts.all() else np.where(counts, at_corner, 0)
    return total / own.sum(axis=1, dtype=total.dtype)


def of_faces(nodes: Complexes, faces: Integers, projected: bool, crs: str = "") -> Cells:
    corners = _together(nodes[faces], nodes[faces[:, :1]], projected)
    own = np.diff(faces, axis=1, prepend=-1) != 0
    centres = np.where(own, corners, 0).sum(axis=1) / own.sum(axis=1)
    return Cells(centres, corners, projected, {"element": np.arange(1, len(faces) + 1)}, crs)


def round_nodes(nodes: Complexes, faces: Integers, projected: bool, crs: str = "") -> Cells:
    """Each node's cell joins the centres of its faces, and follows the mesh's edge where it meets
    it. So the cells tile the mesh, and no value is averaged.
    """
    whole = of_faces(nodes, faces, projected)
    offsets = whole.corners - whole.centres[:, None]
    clockwise = (offsets.conj() * np.roll(offsets, -1, axis=1)).imag.sum(axis=1) < 0
    following = np.roll(faces, -1, axis=1)
    face, corner = np.nonzero(faces != following)
    one, other = faces[face, corner], following[face, corner]
    start, end = np.where(clockwise[face], [other, one], [one, other])
    # An edge of the mesh is run in one direction only, with the water on its left.
    outer = ~np.isin(start * len(nodes) + end, end * len(nodes) + start)
    start, end = start[outer], end[outer]
    half = (_together(nodes[end], nodes[start], projected) - nodes[start]) / 2
    inward = _together(whole.centres[face], nodes[one], projected) - nodes[one]

    owner = np.concatenate([one, start, end, start])
    offset = np.concatenate([inward, half, -half, 0 * half])
    angle = np.concatenate([*map(np.angle, (inward, half, -half)), np.angle(half) - _JUST_BEFORE])
    order = np.lexsort((angle, owner))
    counts = np.bincount(owner, minlength=len(nodes))
    slots = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    picked = order[((np.cumsum(counts) - counts)[:, None] + slots).clip(0, len(order) - 1)]
    corners = nodes[:, None] + np.where(counts[:, None] > 0, offset[picked], 0)
    return Cells(nodes, corners, projected, {"node": np.arange(1, len(nodes) + 1)}, crs)


def grid_corners(points: Complexes) -> Complexes:
    """The (row, column, corner) corners of a grid's cells, midway between its centre `points`."""
    padded = np.pad(points, 1, mode="reflect", reflect_type="odd")
    psi = (padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4
    return np.stack([psi[:-1, :-1], psi[:-1, 1:], psi[1:, 1:], psi[1:, :-1]], axis=-1)


def grid_angle(points: Complexes, projected: bool) -> Floats:
    """Radians anticlockwise from the positions' x to the rows of a (row, column) grid."""
    step = np.gradient(points, axis=1)
    return np.arctan2(step.imag, step.real * (1 if projected else np.cos(np.radians(points.imag))))


def _together(points: Complexes, to: Complexes, projected: bool) -> Complexes:
    """So that no cell spans the globe at the date line."""
    return points if projected else near(points.real, to.real) + 1j * points.imag
