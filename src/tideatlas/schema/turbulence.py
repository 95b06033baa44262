"""The variables of turbulence. u is along each burst's own mean flow, v to its left, and w up."""

from dataclasses import replace
from enum import IntEnum

from tideatlas.schema.variables import Variable, with_intervals
from tideatlas.science.turbulence.dissipation import DissipationStatus
from tideatlas.science.turbulence.statistics import Method

_SPEED, _ENERGY, _RATE, _DENSITY = "m s-1", "m2 s-2", "m2 s-3", "m2 s-2 Hz-1"


class Realisable(IntEnum):
    """Atlases store these values: never renumber."""

    NO = 0
    YES = 1
    UNKNOWN = 9


def _flag(description: str, fill: IntEnum) -> Variable:
    return Variable(None, description, dtype="uint8", fill=fill, flags=type(fill))


AXES = {
    "frequency": Variable("Hz", "centre of a third of an octave", dtype="float64"),
    "bandwidth": Variable("Hz", "its width", dtype="float64"),
    "length": Variable("m", "centre of an octave of eddies; the ends are open", dtype="float64"),
    "stream": Variable(None, "all, flood or ebb", dtype="object"),
}

_AVERAGED = {
    "mean_speed": Variable(_SPEED, "speed of the mean horizontal flow", "sea_water_speed"),
    **with_intervals(
        turbulence_intensity=Variable("1", "standard deviation of u, less noise, over mean_speed")
    ),
    "directional_intensity": Variable("1", "standard deviation of direction, less noise, over 90°"),
    "band_intensity": Variable("1", "the part of turbulence_intensity within length_band"),
    "fractional_intensity": Variable("1", "the part in each octave of length; their squares add"),
    "doppler_noise": Variable(_SPEED, "noise in one record's u"),
    **{f"spectrum_{n}": Variable(_DENSITY, f"spectral density of {n}, less noise") for n in "uvw"},
    "peak_length_scale": Variable("m", "length of the eddies with the most of u's variance"),
    "integral_length_scale": Variable("m", "mean_speed times the integral time scale of u"),
    **with_intervals(
        dissipation_spectral=Variable(_RATE, "dissipation rate, from the spectrum"),
        dissipation_structure=Variable(_RATE, "dissipation rate, from the structure function"),
        **{
            f"stress_{a}{b}": Variable(_ENERGY, f"Reynolds stress: the mean of {a}'{b}'")
            for a, b in ("uu", "vv", "ww", "uv", "uw", "vw")
        },
        tke=Variable(_ENERGY, "turbulent kinetic energy"),
        shear=Variable("s-1", "du/dz"),
        production=Variable(_RATE, "production of turbulent kinetic energy by vertical shear"),
    ),
    "tke_isotropic": Variable(_ENERGY, "3/2 of u's variance within isotropic_band"),
    "anisotropy": Variable("1", "stress_ww over stress_uu plus stress_vv; 0.5 is isotropic"),
    "production_log_law": Variable(_RATE, "u*³ / κz"),
    "budget_residual": Variable(_RATE, "production less dissipation_spectral"),
}

TURBULENCE = {
    **_AVERAGED,
    "mean_direction": Variable("degree", "where the mean flow sets, clockwise from north"),
    "mean_w": Variable(_SPEED, "mean upward velocity", "upward_sea_water_velocity"),
    "slack": Variable(None, "whether the mean speed is below slack_speed", dtype="bool"),
    "method": _flag("what the burst's statistics come from", Method.COMBINED_BEAMS),
    "spike_fraction": Variable("1", "share of the samples that were taken out as spikes"),
    "turbulence_intensity_combined": Variable(
        "1", "the intensity of u, v and w as archived, less noise"
    ),
    "turbulence_intensity_raw": Variable("1", "the same with the noise left in"),
    "rotor_intensity": Variable("1", "turbulence_intensity averaged over a turbine's disc"),
    "beam_noise": Variable(_SPEED, "noise in one record along a slanted beam"),
    "inertial_range_low": Variable("Hz", "lowest frequency behind dissipation_spectral"),
    "inertial_range_high": Variable("Hz", "highest frequency behind it"),
    **{
        f"dissipation_{name}_status": _flag(
            "whether there is such a rate, or why not", DissipationStatus.NOT_APPLICABLE
        )
        for name in ("spectral", "structure")
    },
    "positive_definite": _flag("whether a real flow could have these stresses", Realisable.UNKNOWN),
    "friction_velocity": Variable(_SPEED, "u* of the log law through the burst's profile"),
}

DISSIPATIONS = ("dissipation_spectral", "dissipation_structure")
AVERAGED = [name for name in _AVERAGED if not name.endswith("_ci")]
WITH_INTERVALS = [name for name in AVERAGED if f"{name}_ci" in _AVERAGED]

SUMMARY = {
    "bursts": Variable("1", "bursts in the class", dtype="int32", fill=-1),
    **{
        name: replace(each, description=f"its mean: {each.description}")
        if name in AVERAGED
        else each
        for name, each in _AVERAGED.items()
    },
    "characteristic_fluctuation": Variable(
        _SPEED, "(I + 1.29 σ_I) U, for the bursts' intensities I"
    ),
    "production_over_dissipation": Variable("1", "ratio of their means, in bursts that have both"),
    **{
        f"{name}_fraction": Variable("1", "share of the bursts tried that had an inertial range")
        for name in DISSIPATIONS
    },
    "positive_definite_fraction": Variable(
        "1", "share of the stresses that a real flow could have"
    ),
}

GRID_LINKS = {
    "station": Variable(None, "a mooring in the grid that has turbulence", dtype="object"),
    "station_x": Variable("m", "x of the column that holds it", dtype="float64"),
    "station_y": Variable("m", "y of the column that holds it", dtype="float64"),
}
