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
    """`[turbulence]`"""

    burst_seconds: Annotated[Number, Field(ge=10, le=3600)] = 300.0
    """The window for turbulence statistics, and for averaging fast records."""
    min_coverage: Annotated[Number, Field(gt=0, le=1)] = 0.75
    """The share of a window that must hold good data."""
    max_interval: Annotated[Number, Field(gt=0, le=30)] = 2.0
    """Seconds between records beyond which they are too slow for turbulence."""
    slack_speed: NotNegative = 0.8
    """m/s. Slower bursts are marked as slack water."""
    despike: Switch = True
    """Whether to take out spikes by the phase-space method."""
    detrend: Switch = False
    """Whether to take a straight line out of each burst, and not just its mean."""
    separate_waves: Switch = True
    """Whether to take waves, and other peaks of the spectrum, out of the turbulence."""
    remove_rocking: Switch = True
    """Whether to take a profiler's own rocking out of its beams, by its attitude."""
    gust_seconds: Annotated[Number, Field(gt=0, le=60)] = 3.0
    """The length of a gust."""
    max_gap_seconds: Annotated[Number, Field(ge=0, le=30)] = 1.0
    """The longest gap that a spectrum may bridge. Three samples always may be."""
    inertial_range: Band | None = None
    """`[lowest, highest]` Hz for dissipation. Default: each spectrum's flattest range."""
    length_band: Band = (1.0, 20.0)
    """Metres. The eddies that `band_intensity` holds, as from a blade's chord to the rotor."""
    isotropic_band: Band = (0.1, 2.0)
    """Hz. The eddies that `tke_isotropic` holds."""


class Motion(Section):
    """`[deployments.NAME.motion]` of a moored Vector with an inertial sensor. The body's axes are
    those that a fixed head would have."""

    correct: Switch = True
    """Whether to remove the head's own velocity."""
    cut_off: Annotated[Number, Field(ge=0.001, le=1)] = 0.03
    """Hz. Slower sway cannot be told from the sensor's drift, and stays in."""
    head_position: Vector | None = None
    """`[x, y, z]` metres from the end cap's centre. Default: a fixed head's `[0, 0, -0.21]`."""
    head_axes: Rotation | None = None
    """For a head on a cable: its x, y and z as rows, in the body's axes (DOLfYN's
    `inst2head_rotmat`)."""
