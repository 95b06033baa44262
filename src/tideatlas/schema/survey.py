"""The variables of surveys. A drifter's u, v and w are along its grid's x, y and z."""

from tideatlas.schema.turbulence import TURBULENCE
from tideatlas.schema.variables import Variable, with_intervals
from tideatlas.science.surveys.peak import Fault

_SPEED, _ENERGY, _RATE, _TIME = "m s-1", "m2 s-2", "m2 s-3", "datetime64[ns]"


def _count(description: str) -> Variable:
    return Variable("1", description, dtype="int32", fill=-1)


def _text(description: str) -> Variable:
    return Variable(None, description, dtype="object")


STATION_AXES = {
    "station": _text("name of the station's target"),
    "other": _text("name of the second station of a pair"),
    "survey": _count("number of the surveyed ebb or flood, from 1"),
    "start": Variable(None, "time (UTC) of the survey's first occupation", dtype=_TIME),
}

_RATIO = with_intervals(energy_ratio=Variable("1", "energy density over the reference station's"))
_COMBINED = {
    **with_intervals(
        energy_ratio=Variable(
            "1", "energy density over the reference station's, summed over the surveys"
        )
    ),
    "long_term_error": Variable(
        "1", "half-width of the energy ratio's interval, counting the spread from tide to tide"
    ),
    "surveys": _count("number of surveys in the energy ratio"),
}

STATION_GROUPS = {
    "ranking": {
        **_COMBINED,
        "rank": _count("rank of the station by energy; 1 has the most, and 0 has no ratio"),
    },
    "convergence": _COMBINED,
    "energy": {
        **with_intervals(
            energy_density=Variable(
                "J m-2", "kinetic energy density in the best window of the tide"
            )
        ),
        **_RATIO,
        "peak_speed": Variable(
            _SPEED, "peak speed of the curve fitted to the station's occupations"
        ),
        "peak_time": Variable(None, "time (UTC) of the fitted peak speed", dtype=_TIME),
        "occupations": _count("number of occupations with data"),
        "faults": Variable(
            None, "rules that the survey breaks", dtype="uint8", fill=Fault.NO_FIT, flags=Fault
        ),
    },
    "occupations": {
        **with_intervals(speed=Variable(_SPEED, "speed of the mean flow", "sea_water_speed")),
        "direction": Variable(
            "degree", "direction towards which the mean flow sets, clockwise from north"
        ),
        "power_density": Variable("W m-2", "power density of the mean flow; ½ρU³"),
        "fitted_power_density": Variable("W m-2", "power density on the station's fitted curve"),
        "pings": _count("number of pings within the station's radius"),
        "duration": Variable("s", "duration of the occupation, from first ping to last"),
    },
    "positions": {
        "water_depth": Variable("m", "mean water depth while the station was occupied"),
        "target_offset": Variable(
            "m", "distance from the target to the mean position of the pings"
        ),
        "track_error": Variable("m", "mean distance of the pings from the mean position"),
        "beam_spread": Variable("m", "distance between opposite beams"),
        "position_error": Variable(
            "m",
            "position error; root of the summed squares of track error, GPS error and beam spread",
        ),
        "separation": Variable("m", "distance between two stations"),
        "clearance": Variable("m", "distance between two stations, less both position errors"),
        "independent": Variable(
            None, "whether two stations lie further apart than both position errors", dtype="bool"
        ),
    },
}

DRIFTER_AXES = {
    "condition": _text("state of the turbine, by its name in site.toml; empty for a drift in none"),
    "inflow": Variable(_SPEED, "centre of a class of inflow velocity along x", dtype="float64"),
    "beam": _text("direction in which the pseudo-beam points"),
}

_DISSIPATION = with_intervals(dissipation_structure=TURBULENCE["dissipation_structure"])
_DEFICIT = {
    **with_intervals(
        velocity_deficit=Variable(
            _SPEED, "velocity deficit; the baseline's downstream velocity less this condition's"
        )
    ),
    "relative_deficit": Variable("1", "velocity deficit over the inflow speed"),
    "added_stress_uu": Variable(_ENERGY, "streamwise Reynolds stress less the baseline's"),
    "added_intensity": Variable(
        "1", "added turbulence intensity; signed root of the added stress, over the inflow speed"
    ),
}

DRIFTER_GROUPS = {
    "flow": {
        **with_intervals(
            u=Variable(_SPEED, "mean velocity along x", "sea_water_x_velocity"),
            v=Variable(_SPEED, "mean velocity along y", "sea_water_y_velocity"),
            w=Variable(_SPEED, "mean upward velocity", "upward_sea_water_velocity"),
            speed=Variable(_SPEED, "speed of the mean horizontal flow", "sea_water_speed"),
            **{f"shear_{axis}": Variable("s-1", f"shear du/d{axis}") for axis in "xyz"},
            **{
                f"vorticity_{axis}": Variable("s-1", f"vorticity about {axis}; right-handed")
                for axis in "xyz"
            },
        ),
        "samples": _count("number of pings in the cell"),
        "drifts": _count("number of drifts through the cell"),
        "bed": Variable("m", "height of the bed, from all drifts"),
        "pseudo_beam_variance": Variable(
            _ENERGY, "velocity variance along a pseudo-beam, less noise"
        ),
        "pseudo_intensity": Variable(
            "1",
            "pseudo turbulence intensity; root of the five pseudo-beams' mean variance, over speed",
        ),
        "turbulence_intensity": Variable(
            "1", "turbulence intensity; root of the streamwise stress, over speed"
        ),
        **{
            f"stress_{each}": TURBULENCE[f"stress_{each}"]
            for each in ("uu", "vv", "ww", "uw", "vw")
        },
        **_DISSIPATION,
        "dissipation_structure_status": TURBULENCE["dissipation_structure_status"],
    },
    "wake": {
        **_DEFICIT,
        **with_intervals(
            inflow_speed=Variable(_SPEED, "mean speed of the drifts upstream of the rotor"),
            dissipation_loss=Variable(
                "W", "power dissipated behind the rotor; ρε summed over the volume"
            ),
            observed_dissipation_loss=Variable(
                "W", "power dissipated in the observed cells behind the rotor"
            ),
            added_dissipation_loss=Variable(
                "W", "power dissipated behind the rotor, less the baseline's"
            ),
        ),
        "observed_fraction": Variable(
            "1", "share of the volume behind the rotor that was observed"
        ),
        "volume": Variable("m3", "volume of water over which dissipation is summed"),
        "power_extracted": Variable("W", "power extracted by the turbine, from site.toml"),
        "power_removed": Variable(
            "W", "power removed from the flow; that extracted plus the added dissipation"
        ),
        "loss_coefficient": Variable(
            "1", "wake loss coefficient; the added dissipation over ½ρAU³"
        ),
        **with_intervals(
            wake_length=Variable(
                "m", "length of the wake; to where the rotor's mean deficit falls to `recovery`"
            )
        ),
        "wake_recovered": Variable(
            None,
            "whether the wake recovers within the grid; if not, wake_length is a lower bound",
            dtype="bool",
        ),
    },
    "wake_profile": {
        **with_intervals(u=Variable(_SPEED, "mean velocity along x, over the rotor's outline")),
        "stress_uu": TURBULENCE["stress_uu"],
        **_DISSIPATION,
        **_DEFICIT,
        "wake_width": Variable("m", "width of the wake at half of the greatest deficit"),
        "wake_height": Variable("m", "height of the wake at half of the greatest deficit"),
    },
    "drifts": {
        "duration": Variable("s", "duration of the drift within the grid"),
        "pings": _count("number of the drift's good pings within the grid"),
        "lane": Variable("m", "mean y of the drift; upstream, where there is a rotor"),
        "inflow_velocity": Variable(
            _SPEED,
            "mean velocity of the drift along x; upstream at the rotor's heights, if there is one",
        ),
    },
}
