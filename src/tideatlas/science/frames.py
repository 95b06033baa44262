"""The beam → instrument → earth chain of an acoustic current meter.

Vectors lie on the last axis and records on the first. Angles are degrees. Headings are clockwise
from north. Each maker has its own axes, beam order and sign of beam velocity, in its matrix.
"""

import numpy as np

from tideatlas.science.arrays import Booleans, Complexes, Floats, Integers

_STEEPEST_MAPPED_TILT = 45.0


def trdi_matrix(beam_angle: float, convex: bool = True) -> Floats:
    """Four beams to x, y, z and error velocity."""
    angle = np.radians(beam_angle)
    across, along = (1 if convex else -1) / (2 * np.sin(angle)), 1 / (4 * np.cos(angle))
    error = abs(across) / np.sqrt(2) * np.array([1, 1, -1, -1])
    return np.array([[across, -across, 0, 0], [0, 0, -across, across], [along] * 4, error])


def signature_matrix(beam_angle: float) -> Floats:
    """Four beams to x, y, and a z from each pair of beams."""
    a, b = 1 / (2 * np.sin(np.radians(beam_angle))), 1 / (2 * np.cos(np.radians(beam_angle)))
    return np.array([[a, 0, -a, 0], [0, -a, 0, a], [b, 0, b, 0], [0, b, 0, b]])


def merge_verticals(vectors: Floats) -> Floats:
    """Nortek's (x, y, z1, z2) as (x, y, z, error): their mean and their difference."""
    z1, z2 = vectors[..., 2], vectors[..., 3]
    return np.stack([vectors[..., 0], vectors[..., 1], (z1 + z2) / 2, z1 - z2], axis=-1)


def beam_to_instrument(beams: Floats, matrix: Floats) -> Floats:
    """Apply a matrix whose rows give x, y, z and, with four beams, error velocity.

    With one of four beams missing, this is a three-beam solution and the error is NaN.
    """
    matrix = matrix.astype(beams.dtype)
    vectors = (beams.reshape(-1, len(matrix)) @ matrix.T).reshape(beams.shape)
    if len(matrix) == 4 and matrix[3].all():
        incomplete = np.isnan(vectors[..., 3])
        vectors[incomplete, :3] = _complete_three_beams(beams[incomplete], matrix[3]) @ matrix[:3].T
    return vectors


def _complete_three_beams(beams: Floats, error_weights: Floats) -> Floats:
    """The missing beam is the one that leaves no error velocity."""
    missing = np.isnan(beams)
    imbalance = np.nansum(beams * error_weights, axis=-1, keepdims=True)
    alone = missing & (missing.sum(axis=-1, keepdims=True) == 1)
    return np.where(alone, -imbalance / error_weights, beams)


def level_bins(matrix: Floats, attitude: Floats, first: Floats, bins: int) -> Integers:
    """For each (record, bin, beam), the tilted beam's bin nearest to the bin's nominal height.

    `attitude` turns instrument axes to the earth's, and `first` is the range to the first bin in
    units of bins. The result is -1 where the beam has no bin at that height.
    """
    directions = np.linalg.pinv(matrix)[:, :3]
    vertical = attitude[:, 2]
    upright = np.abs(vertical[:, 2]) > np.cos(np.radians(_STEEPEST_MAPPED_TILT))
    with np.errstate(invalid="ignore", divide="ignore"):
        stretch = np.abs(directions[:, 2] / (vertical @ directions.T))
    stretch = np.where(upright[:, None] & np.isfinite(stretch), stretch, 1).astype(np.float32)
    nominal = (first[:, None] + np.arange(bins)).astype(np.float32)[..., None]
    source = np.rint(nominal * stretch[:, None] - nominal[:, :1]).clip(-1, bins).astype(np.int16)
    source[source == bins] = -1
    return source


def nortek_attitude(heading: Floats, pitch: Floats, roll: Floats, z_down: Booleans) -> Floats:
    """Instrument to earth, where the heading is that of x and positive pitch lifts x."""
    return _rotation(90 - heading, 2) @ _rotation(-pitch, 1) @ _rotation(roll + 180 * z_down, 0)


def heading_matrix(heading: Floats) -> Floats:
    """Rotations that turn vectors clockwise, seen from above."""
    return _rotation(-np.asarray(heading, float), axis=2)


def tilt_matrix(pitch: Floats, roll: Floats) -> Floats:
    """Rotations that level a TRDI instrument, from the readings of its two pendulum sensors."""
    # A pendulum overstates pitch once the instrument also rolls.
    gimbal_pitch = np.degrees(np.arctan(np.tan(np.radians(pitch)) * np.cos(np.radians(roll))))
    return _rotation(gimbal_pitch, axis=0) @ _rotation(roll, axis=1)


def facing_matrix(upward: Booleans) -> Floats:
    """Half a turn about y for a TRDI instrument that looks up."""
    return _rotation(np.where(upward, 180.0, 0.0), axis=1)


def rotate(vectors: Floats, matrix: Floats) -> Floats:
    """Apply one matrix per record to (record, bin, axis) vectors. Error velocity is unchanged."""
    rotated = vectors.copy()
    rotated[..., :3] = vectors[..., :3] @ matrix.astype(vectors.dtype).swapaxes(-1, -2)
    return rotated


def by_component(vectors: Floats) -> Floats:
    """The vectors, stored with each component whole in memory, which is quicker to work on."""
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(vectors, -1, 0)), 0, -1)


def turn_clockwise(vectors: Floats, angle: Floats) -> Floats:
    """Turn (record, bin, axis) vectors about the vertical. They need no vertical component."""
    if not np.any(angle):
        return vectors
    radians = np.radians(angle).astype(vectors.dtype)[:, None]
    cos, sin = np.cos(radians), np.sin(radians)
    turned = vectors.copy()
    turned[..., 0] = vectors[..., 0] * cos + vectors[..., 1] * sin
    turned[..., 1] = vectors[..., 1] * cos - vectors[..., 0] * sin
    return turned


def bearing_vector(bearing: float) -> Floats:
    """The (east, north) unit vector of a bearing in degrees clockwise from north."""
    return np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])


def towards(bearing: float) -> complex:
    """The unit vector east + i north of a bearing in degrees clockwise from north."""
    return complex(*bearing_vector(bearing))


def bearing_of(flow: Complexes, period: float = 360) -> Floats:
    """Degrees clockwise from north of east + i north vectors; of axes with a `period` of 180."""
    return wrapped_angle(90 - np.angle(flow, deg=True), period)


def wrapped_angle(degrees: Floats, period: float) -> Floats:
    """From 0 up to the period, even as stored: else 359.999999° would be published as 360°."""
    wrapped = degrees - period * np.floor(degrees / period)  # as `%`, which is slow
    return np.where(wrapped.astype(np.float32) == period, 0, wrapped)


def along_bearing(u: Floats, v: Floats, bearing: float) -> Floats:
    """The component of an east and north velocity along a compass bearing."""
    return u * np.sin(np.radians(bearing)) + v * np.cos(np.radians(bearing))


def _rotation(angle: Floats, axis: int) -> Floats:
    """Right-handed rotations about one axis."""
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.zeros((*np.shape(angle), 3, 3))
    matrix[..., axis, axis] = 1
    matrix[..., first, first] = matrix[..., second, second] = cos
    matrix[..., second, first] = sin
    matrix[..., first, second] = -sin
    return matrix
