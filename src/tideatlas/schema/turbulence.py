"""The variables of turbulence. u is along each burst's own mean flow, v to its left, and w up."""

from enum import IntEnum

from tideatlas.schema.variables import Variable, with_intervals
from tideatlas.science.turbulence.dissipation import DissipationStatus
from tideatlas.science.turbulence.disturbances import MotionStatus, WaveStatus
from tideatlas.science.turbulence.rates import Agreement
from tideatlas.science.turbulence.statistics import Method

_SPEED, _ENERGY, _RATE, _DENSITY = "m s-1", "m2 s-2", "m2 s-3", "m2 s-2 Hz-1"
_WAYS = {"u": "streamwise", "v": "transverse", "w": "vertical"}
_PAIRS = [(pair[0], pair[1]) for pair in ("uu", "vv", "ww", "uv", "uw", "vw")]
_METHODS = {"spectral": "spectrum", "structure": "structure function"}


class Realisable(IntEnum):
    """Atlases store these values: never renumber."""

    NO = 0
    YES = 1
    UNKNOWN = 9


class IntensityStatus(IntEnum):
    """Atlases store these values: add to them, never renumber."""

    COMPUTED = 1
    NEAR_SLACK = 2
    HIDDEN_BY_WAVES = 3
    MOTION_LEFT_IN = 4
    NOT_RESOLVED = 5
    NO_DATA = 9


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
            "turbulence intensity; streamwise standard deviation, less noise and waves, over the "
            "mean speed",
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
    "vertical_noise": Variable(_SPEED, "Doppler noise in one record's vertical velocity"),
    "gust_factor": Variable("1", "gust factor; a burst's gust over its mean speed, outside slack"),
    **{
        f"spectrum_{n}": Variable(_DENSITY, f"spectral density of {way} velocity, less noise")
        for n, way in _WAYS.items()
    },
    "peak_length_scale": Variable("m", "length of the eddies with the most streamwise variance"),
    "integral_length_scale": Variable(
        "m", "integral length scale; the mean speed times the streamwise integral time scale"
    ),
    **with_intervals(
        dissipation_spectral=Variable(_RATE, "dissipation rate, from the spectrum"),
        dissipation_structure=Variable(_RATE, "dissipation rate, from the structure function"),
        **{f"stress_{a}{b}": Variable(_ENERGY, f"Reynolds stress {a}'{b}'") for a, b in _PAIRS},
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
    "inertial_range_low": Variable("Hz", "lowest frequency of the fitted inertial range"),
    "inertial_range_high": Variable("Hz", "highest frequency of the fitted inertial range"),
    "wave_intensity": Variable(
        "1", "wave intensity; the waves' streamwise standard deviation over the mean speed"
    ),
    "wave_kinetic_energy": Variable(_ENERGY, "kinetic energy of the waves' orbital motion"),
    "wave_orbital_velocity": Variable(
        _SPEED, "significant orbital velocity of the waves; twice its horizontal root mean square"
    ),
    **{
        f"wave_spectrum_{n}": Variable(_DENSITY, f"spectral density of the waves' {way} velocity")
        for n, way in _WAYS.items()
    },
    "wave_band_low": Variable("Hz", "lowest frequency from which waves were taken out"),
    "wave_band_high": Variable("Hz", "highest frequency from which waves were taken out"),
    "wave_height": Variable("m", "significant wave height; of the bursts in which it was found"),
    "wave_period": Variable("s", "peak wave period; at a fixed point"),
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
    "gust_speed": Variable(_SPEED, "gust speed; the fastest gust_seconds of the burst, with waves"),
    "turbulence_intensity_status": _flag(
        "whether the turbulence intensity has a meaning, or why not", IntensityStatus.NO_DATA
    ),
    "wave_status": _flag("whether waves were found and separated", WaveStatus.NOT_SOUGHT),
    "motion_status": _flag("whether the frame's own motion was removed", MotionStatus.UNKNOWN),
    **{
        f"wave_stress_{a}{b}": Variable(_ENERGY, f"wave stress {a}{b}; the waves' covariance")
        for a, b in _PAIRS
    },
    "wave_height_ci": Variable(
        "m", "half-width of the 95% interval of the significant wave height"
    ),
    "dissipation_agreement": _flag(
        "whether spectral and structural dissipation agree; within the intervals",
        Agreement.NOT_BOTH,
    ),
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

SPECTRA = [f"{part}spectrum_{name}" for part in ("", "wave_") for name in "uvw"]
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
    "characteristic_intensity": Variable(
        "1", "characteristic turbulence intensity; the bursts' mean plus 1.29 deviations"
    ),
    "characteristic_length_scale": Variable(
        "m", "characteristic integral length scale; the bursts' mean plus 1.29 deviations"
    ),
    "characteristic_gust_factor": Variable(
        "1", "characteristic gust factor; the bursts' mean plus 1.29 deviations"
    ),
    "gust_speed_max": Variable(_SPEED, "greatest gust speed that was measured"),
    "wave_orbital_velocity_max": Variable(
        _SPEED, "greatest significant orbital velocity of the waves in any burst"
    ),
    "wave_height_max": Variable("m", "greatest significant wave height of any burst"),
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
