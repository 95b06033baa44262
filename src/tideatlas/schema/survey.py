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
    "station": _text("name of the target"),
    "other": _text("the station that it is tested against"),
    "survey": _count("number of the ebb or flood, from 1"),
    "start": Variable(None, "UTC of its first occupation", dtype=_TIME),
}

_RATIO = with_intervals(energy_ratio=Variable("1", "energy density over the reference station's"))
_COMBINED = {
    **with_intervals(energy_ratio=Variable("1", "ratio of the energies, summed over the surveys")),
    "long_term_error": Variable("1", "as its interval, with the spread from tide to tide in it"),
    "surveys": _count("surveys in the mean"),
}

STATION_GROUPS = {
    "ranking": {**_COMBINED, "rank": _count("1 for the most energy; 0 for no ratio")},
    "convergence": _COMBINED,
    "energy": {
        **with_intervals(energy_density=Variable("J m-2", "kinetic energy in the best window")),
        **_RATIO,
        "peak_speed": Variable(_SPEED, "of the fitted curve"),
        "peak_time": Variable(None, "UTC of that peak", dtype=_TIME),
        "occupations": _count("occupations with data"),
        "faults": Variable(
            None, "rules that the survey breaks", dtype="uint8", fill=Fault.NO_FIT, flags=Fault
        ),
    },
    "occupations": {
        **with_intervals(speed=Variable(_SPEED, "speed of the mean flow", "sea_water_speed")),
        "direction": Variable("degree", "where it sets, clockwise from north"),
        "power_density": Variable("W m-2", "½ρ times its cube"),
        "fitted_power_density": Variable("W m-2", "the station's curve at that time"),
        "pings": _count("pings within the radius"),
        "duration": Variable("s", "from the first to the last"),
    },
    "positions": {
        "water_depth": Variable("m", "mean while the vessel was there"),
        "target_offset": Variable("m", "from the target to the mean position of the pings"),
        "track_error": Variable("m", "mean distance of the pings from that position"),
        "beam_spread": Variable("m", "between opposite beams"),
        "position_error": Variable("m", "root of the squares of track, GPS and beam spread"),
        "separation": Variable("m", "between two stations"),
        "clearance": Variable("m", "separation less both position errors"),
        "independent": Variable(None, "whether the clearance is positive", dtype="bool"),
    },
}

DRIFTER_AXES = {
    "condition": _text("state of the turbine, by its name in site.toml; empty for a drift in none"),
    "inflow": Variable(_SPEED, "centre of a class of inflow, along x", dtype="float64"),
    "beam": _text("where the pseudo-beam points"),
}

_DISSIPATION = with_intervals(dissipation_structure=TURBULENCE["dissipation_structure"])
_DEFICIT = {
    **with_intervals(
        velocity_deficit=Variable(_SPEED, "the baseline's downstream velocity less this one")
    ),
    "relative_deficit": Variable("1", "velocity_deficit over inflow_speed"),
    "added_stress_uu": Variable(_ENERGY, "stress_uu less the baseline's"),
    "added_intensity": Variable("1", "its root over inflow_speed, with its sign"),
}

DRIFTER_GROUPS = {
    "flow": {
        **with_intervals(
            u=Variable(_SPEED, "mean velocity along x", "sea_water_x_velocity"),
            v=Variable(_SPEED, "mean velocity along y", "sea_water_y_velocity"),
            w=Variable(_SPEED, "mean upward velocity", "upward_sea_water_velocity"),
            speed=Variable(_SPEED, "speed of the mean horizontal flow", "sea_water_speed"),
            **{f"shear_{axis}": Variable("s-1", f"du/d{axis}") for axis in "xyz"},
            **{
                f"vorticity_{axis}": Variable("s-1", f"about {axis}, right-handed")
                for axis in "xyz"
            },
        ),
        "samples": _count("pings"),
        "drifts": _count("drifts that they came from"),
        "bed": Variable("m", "height of the bed, from all drifts"),
        "pseudo_beam_variance": Variable(_ENERGY, "along a pseudo-beam, less noise"),
        "pseudo_intensity": Variable("1", "root of the mean of the five, over speed"),
        "turbulence_intensity": Variable("1", "root of stress_uu, over speed"),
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
            inflow_speed=Variable(_SPEED, "mean of the drifts upstream of the rotor"),
            dissipation_loss=Variable("W", "ρε summed over the volume behind the rotor"),
            observed_dissipation_loss=Variable("W", "the same over the observed cells alone"),
            added_dissipation_loss=Variable("W", "dissipation_loss less the baseline's"),
        ),
        "observed_fraction": Variable("1", "share of the volume that was observed"),
        "volume": Variable("m3", "of the water that the loss covers"),
        "power_extracted": Variable("W", "as site.toml gives it"),
        "power_removed": Variable("W", "power_extracted plus added_dissipation_loss"),
        "loss_coefficient": Variable("1", "added_dissipation_loss over ½ρAU³"),
        **with_intervals(
            wake_length=Variable("m", "to where the rotor's mean deficit falls to `recovery`")
        ),
        "wake_recovered": Variable(None, "if false, the wake outruns wake_length", dtype="bool"),
    },
    "wake_profile": {
        **with_intervals(u=Variable(_SPEED, "mean velocity along x, over the rotor's outline")),
        "stress_uu": TURBULENCE["stress_uu"],
        **_DISSIPATION,
        **_DEFICIT,
        "wake_width": Variable("m", "across, at half of the greatest deficit"),
        "wake_height": Variable("m", "the same in the vertical"),
    },
    "drifts": {
        "duration": Variable("s", "within the grid"),
        "pings": _count("good pings within the grid"),
        "lane": Variable("m", "mean y, upstream where there is a rotor"),
        "inflow_velocity": Variable(_SPEED, "mean u upstream at the rotor's heights, or in all"),
    },
}
