"""The settings of turbulence, and of a moored velocimeter's motion."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from tideatlas.site.fields import NotNegative, Number, Positive, Section


def _check_rising(band: tuple[float, float]) -> tuple[float, float]:
    if band[1] <= band[0]:
        raise ValueError(
            f"write it as [lowest, highest], such as [{min(band):g}, {2 * max(band):g}]."
        )
    return band


def _check_rotation(rows: tuple["Vector", ...]) -> tuple["Vector", ...]:
    matrix = np.array(rows)
    if np.abs(matrix @ matrix.T - np.eye(3)).max() > 0.05 or np.linalg.det(matrix) < 0:
        raise ValueError(
            "these are not right-handed unit vectors at right angles. Check the signs."
        )
    return rows


def _shaped(shape: tuple[int, ...], form: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if np.array(value, object).shape != shape:
            raise ValueError(f"write it as {form}.")
        return value

    return BeforeValidator(check)


Band = Annotated[
    tuple[Positive, Positive], _shaped((2,), "[lowest, highest]"), AfterValidator(_check_rising)
]
Switch = Annotated[bool, Field(strict=True)]
Vector = Annotated[tuple[Number, Number, Number], _shaped((3,), "[x, y, z]")]
Rotation = Annotated[
    tuple[Vector, Vector, Vector],
    _shaped((3, 3), "three rows of three numbers, such as [[1, 0, 0], [0, 1, 0], [0, 0, 1]]"),
    AfterValidator(_check_rotation),
]


class Turbulence(Section):
    """`[turbulence]`. These keys control the [turbulence statistics](turbulence.md) of moorings."""

    burst_seconds: Annotated[Number, Field(ge=10, le=3600)] = 300.0
    """The length, in seconds, of the window over which turbulence statistics are taken and fast
    records are averaged."""
    min_coverage: Annotated[Number, Field(gt=0, le=1)] = 0.75
    """The share of a window that must hold good data."""
    max_interval: Annotated[Number, Field(gt=0, le=30)] = 2.0
    """The most seconds between records for which turbulence is computed."""
    slack_speed: NotNegative = 0.8
    """Bursts slower than this, in m/s, are marked as slack water."""
    despike: Switch = True
    """Whether to take out spikes by the phase-space method."""
    detrend: Switch = False
    """Whether to take a straight line out of each burst, and not just its mean."""
    separate_waves: Switch = True
    """Whether to take waves, and other peaks of the spectrum, out of the turbulence."""
    remove_rocking: Switch = True
    """Whether to remove the effect of a profiler's rocking from its beams, using its recorded
    attitude."""
    gust_seconds: Annotated[Number, Field(gt=0, le=60)] = 3.0
    """The seconds over which speed is averaged to find a gust."""
    max_gap_seconds: Annotated[Number, Field(ge=0, le=30)] = 1.0
    """The longest gap, in seconds, that is filled before a spectrum is taken. A gap of up to three
    samples is always filled."""
    inertial_range: Band | None = None
    """The frequencies from which dissipation is fitted, as `[lowest, highest]` in Hz. Default: each
    spectrum's flattest range."""
    length_band: Band = (1.0, 20.0)
    """The sizes of the eddies that `band_intensity` includes, as `[lowest, highest]` in metres; for
    example, from a blade's chord to the rotor's diameter."""
    isotropic_band: Band = (0.1, 2.0)
    """The frequencies of the eddies that `tke_isotropic` includes, as `[lowest, highest]` in Hz."""


class Motion(Section):
    """`[deployments.NAME.motion]` of a moored Vector with an inertial sensor. These keys control
    the [removal of its motion](turbulence.md#motion). The axes of the Vector's body are those that
    a fixed head would have."""

    correct: Switch = True
    """Whether to remove the velocity of the head from the measurements."""
    cut_off: Annotated[Number, Field(ge=0.001, le=1)] = 0.03
    """The lowest frequency of motion to remove, in Hz. Slower sway cannot be told from the sensor's
    drift, so it stays in the measurements."""
    head_position: Vector | None = None
    """The head's position, as `[x, y, z]` in metres from the centre of the end cap. Default: that
    of a fixed head, `[0, 0, -0.21]`."""
    head_axes: Rotation | None = None
    """For a head on a cable: the head's x, y and z axes as three rows, each in the body's axes.
    This is DOLfYN's `inst2head_rotmat`."""
