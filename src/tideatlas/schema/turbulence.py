"""The variables of turbulence. u is along each burst's own mean flow, v to its left, and w up."""

from enum import IntEnum

from tideatlas.schema.variables import Variable, with_intervals
from tideatlas.science.turbulence.dissipation import DissipationStatus
from tideatlas.science.turbulence.statistics import Method

_SPEED, _ENERGY, _RATE, _DENSITY = "m s-1", "m2 s-2", "m2 s-3", "m2 s-2 Hz-1"
_METHODS = {"spectral": "spectrum", "structure": "structure function"}


class Realisable(IntEnum):
    """Atlases store these values: never renumber."""

    NO = 0
    YES = 1
    UNKNOWN = 9


def _flag(description: str, fill: IntEnum) -> Variable:
    return Variable(None, description, dtype="uint8", fill=fill, flags=type(fill))


AXES = {
    "frequency": Variable("Hz", "centre frequency of a third of an octave", dtype="float64"),
    "bandwidth": Variable("Hz", "width of the frequency band", dtype="float64"),
    "length": Variable(
        "m", "centre of an octave of eddy lengths; the ends are open", dtype="float64"
    ),
    "stream": Variable(None, "tidal stream: all, flood or ebb", dtype="object"),
}

_AVERAGED = {
    "mean_speed": Variable(_SPEED, "speed of the mean horizontal flow", "sea_water_speed"),
    **with_intervals(
        turbulence_intensity=Variable(
            "1",
            "turbulence intensity; streamwise standard deviation, less noise, over the mean speed",
        )
    ),
    "directional_intensity": Variable(
        "1", "directional intensity; standard deviation of direction, less noise, over 90°"
    ),
    "band_intensity": Variable("1", "turbulence intensity of the eddies within length_band"),
    "fractional_intensity": Variable(
        "1", "turbulence intensity in each octave of eddy length; the squares add"
    ),
    "doppler_noise": Variable(_SPEED, "Doppler noise in one record's streamwise velocity"),
    **{
        f"spectrum_{n}": Variable(_DENSITY, f"spectral density of {way} velocity, less noise")
        for n, way in (("u", "streamwise"), ("v", "transverse"), ("w", "vertical"))
    },
    "peak_length_scale": Variable("m", "length of the eddies with the most streamwise variance"),
    "integral_length_scale": Variable(
        "m", "integral length scale; the mean speed times the streamwise integral time scale"
    ),
    **with_intervals(
        dissipation_spectral=Variable(_RATE, "dissipation rate, from the spectrum"),
        dissipation_structure=Variable(_RATE, "dissipation rate, from the structure function"),
        **{
            f"stress_{a}{b}": Variable(_ENERGY, f"Reynolds stress {a}'{b}'")
            for a, b in ("uu", "vv", "ww", "uv", "uw", "vw")
        },
        tke=Variable(_ENERGY, "turbulent kinetic energy"),
        shear=Variable("s-1", "vertical shear du/dz"),
        production=Variable(_RATE, "production of turbulent kinetic energy by vertical shear"),
    ),
    "tke_isotropic": Variable(
        _ENERGY,
        "isotropic turbulent kinetic energy; 3/2 of the streamwise variance in isotropic_band",
    ),
    "anisotropy": Variable(
        "1", "anisotropy ratio; w'w' over u'u' plus v'v', which is 0.5 if isotropic"
    ),
    "production_log_law": Variable(
        _RATE, "production of turbulent kinetic energy by the log law; u*³ / κz"
    ),
    "budget_residual": Variable(
        _RATE, "production of turbulent kinetic energy less its spectral dissipation"
    ),
}

TURBULENCE = {
    **_AVERAGED,
    "mean_direction": Variable(
        "degree", "direction towards which the mean flow sets, clockwise from north"
    ),
    "mean_w": Variable(_SPEED, "mean upward velocity", "upward_sea_water_velocity"),
    "slack": Variable(None, "whether the mean speed is below slack_speed", dtype="bool"),
    "method": _flag("kind of velocities behind the burst's statistics", Method.COMBINED_BEAMS),
    "spike_fraction": Variable("1", "share of the samples that were taken out as spikes"),
    "turbulence_intensity_combined": Variable(
        "1", "turbulence intensity of the combined beams' velocity, less noise"
    ),
    "turbulence_intensity_raw": Variable(
        "1", "turbulence intensity of the combined beams' velocity, with the noise left in"
    ),
    "rotor_intensity": Variable("1", "turbulence intensity averaged over a turbine's disc"),
    "beam_noise": Variable(_SPEED, "Doppler noise in one record along a slanted beam"),
    "inertial_range_low": Variable("Hz", "lowest frequency of the fitted inertial range"),
    "inertial_range_high": Variable("Hz", "highest frequency of the fitted inertial range"),
    **{
        f"dissipation_{name}_status": _flag(
            f"whether the {method} gives a dissipation rate, or why not",
            DissipationStatus.NOT_APPLICABLE,
        )
        for name, method in _METHODS.items()
    },
    "positive_definite": _flag(
        "whether a real flow could have the burst's Reynolds stresses", Realisable.UNKNOWN
    ),
    "friction_velocity": Variable(
        _SPEED, "friction velocity u* of the log law through the burst's profile"
    ),
}

DISSIPATIONS = ("dissipation_spectral", "dissipation_structure")
AVERAGED = [name for name in _AVERAGED if not name.endswith("_ci")]
WITH_INTERVALS = [name for name in AVERAGED if f"{name}_ci" in _AVERAGED]

SUMMARY = {
    "bursts": Variable("1", "number of bursts in the class", dtype="int32", fill=-1),
    **{
        name: each.qualified("averaged over the bursts") if name in AVERAGED else each
        for name, each in _AVERAGED.items()
    },
    "characteristic_fluctuation": Variable(
        _SPEED,
        "characteristic velocity fluctuation; (I + 1.29 σ_I) U, for the bursts' intensities I",
    ),
    "production_over_dissipation": Variable(
        "1", "mean production over mean dissipation, in bursts that have both"
    ),
    **{
        f"dissipation_{name}_fraction": Variable(
            "1", f"share of the bursts tried whose {method} had an inertial range"
        )
        for name, method in _METHODS.items()
    },
    "positive_definite_fraction": Variable(
        "1", "share of the bursts whose Reynolds stresses a real flow could have"
    ),
}

GRID_LINKS = {
    "station": Variable(None, "name of a mooring in the grid that has turbulence", dtype="object"),
    "station_x": Variable("m", "x of the grid column that holds the mooring", dtype="float64"),
    "station_y": Variable("m", "y of the grid column that holds the mooring", dtype="float64"),
}
