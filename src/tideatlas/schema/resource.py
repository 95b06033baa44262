"""The variables of the resource: speed, power, direction, shear and the yield of turbines."""

from dataclasses import replace

from tideatlas.schema.variables import Variable, laid_out, with_intervals
from tideatlas.science.resource.rotor import RotorStatus

_SPEED, _POWER, _ENERGY = "m s-1", "W m-2", "MW h"


def _with_observed(table: dict[str, Variable]) -> dict[str, Variable]:
    """Figures of the predicted year, and twins of them from the samples."""
    return table | {
        f"observed_{name}": replace(
            each, description=f"{each.description}, from the samples", standard_name=None
        )
        for name, each in table.items()
        if not name.endswith("_ci")
    }


def _stream(side: str) -> dict[str, Variable]:
    return {
        f"{side}_speed_mean": Variable(_SPEED, f"mean speed during the {side}"),
        f"{side}_speed_max": Variable(_SPEED, f"greatest speed of the {side}"),
        f"{side}_power_density": Variable(_POWER, f"mean of ½ρU³ during the {side}"),
        f"{side}_power_density_max": Variable(_POWER, f"greatest ½ρU³ of the {side}"),
        f"{side}_direction": Variable("degree", f"where the {side} sets, clockwise from north"),
        f"{side}_direction_spread": Variable("degree", f"spread of the {side} about its direction"),
    }


_FLOW = {
    **with_intervals(
        power_density=Variable(_POWER, "mean of ½ρU³"),
        speed_mean=Variable(_SPEED, "mean speed", "sea_water_speed"),
    ),
    "power_density_max": Variable(_POWER, "greatest ½ρU³"),
    "speed_p95": Variable(_SPEED, "95th percentile of speed"),
    "speed_max": Variable(_SPEED, "greatest speed"),
    "principal_axis": Variable(
        "degree", "axis of most variance, clockwise from north, in [0, 180)"
    ),
    "direction_spread": Variable("degree", "spread about the directions of ebb and flood"),
    "direction_asymmetry": Variable("degree", "angle between the flood and the ebb reversed"),
    "speed_asymmetry": Variable("1", "mean speed of the ebb over that of the flood"),
    "power_asymmetry": Variable("1", "mean power density of the ebb over that of the flood"),
    **_stream("flood"),
    **_stream("ebb"),
}

_COLUMN = {
    **_with_observed(
        {
            "shear_exponent": Variable("1", "a in U ∝ z^a, for the column's mean speeds"),
            "shear_r2": Variable("1", "R² of that power law"),
            "friction_velocity": Variable(
                _SPEED, "u* of the log law, for the column's mean speeds"
            ),
            "roughness_length": Variable("m", "z₀ of that log law"),
            "log_law_r2": Variable("1", "R² of that log law"),
        }
    ),
    "bed": Variable("m", "median height of the bed, on the axis of z or height"),
    "surface": Variable("m", "mean height of the surface, on the axis of z or height"),
}

RESOURCE = {
    **_with_observed(_FLOW),
    "power_density_nodal_min": Variable(_POWER, "power_density in the nodal cycle's poorest year"),
    "power_density_nodal_mean": Variable(_POWER, "power_density over the whole nodal cycle"),
    "power_density_nodal_max": Variable(_POWER, "power_density in the nodal cycle's best year"),
    "power_density_unexplained": Variable(_POWER, "what the variance outside the fit would add"),
    "unexplained_speed": Variable(_SPEED, "root mean square of the flow outside the fit"),
    "observed_mean_u": Variable(_SPEED, "mean eastward velocity of the samples"),
    "observed_mean_v": Variable(_SPEED, "mean northward velocity of the samples"),
    **laid_out(_COLUMN, per_column=True),
}

DISTRIBUTION = _with_observed(
    {
        "exceedance": Variable("1", "share of the time at or above each speed", dims=("speed",)),
        "speed_direction": Variable(
            "1",
            "share of the time in each class of speed and direction",
            dims=("speed_class", "direction"),
        ),
    }
)

_YIELD = {
    **with_intervals(mean_power=Variable("W", "mean output over the predicted year")),
    "observed_mean_power": Variable("W", "mean output, from the samples"),
    "capacity_factor": Variable("1", "mean_power over rated_power"),
    "operating_time": Variable("1", "share of the time that it gives power"),
    "annual_energy_p50": Variable(_ENERGY, "8,766 hours of mean_power"),
    "annual_energy_p90": Variable(_ENERGY, "energy that a year exceeds with a chance of 90%"),
    "annual_energy_nodal_min": Variable(_ENERGY, "energy in the nodal cycle's poorest year"),
    "annual_energy_nodal_mean": Variable(_ENERGY, "yearly energy over the whole nodal cycle"),
    "annual_energy_nodal_max": Variable(_ENERGY, "energy in the nodal cycle's best year"),
    "annual_energy_unexplained": Variable(_ENERGY, "what the variance outside the fit would add"),
    "rotor_speed_mean": Variable(_SPEED, "mean of the power-weighted speed through the rotor"),
    "rotor_bearing": Variable("degree", "axis of a turbine that does not yaw, in [0, 180)"),
    "rotor_coverage": Variable("1", "share of the disc that lies in well-sampled levels"),
    "hub": Variable("m", "height of the hub, on the axis of z or height"),
    "turbine_status": Variable(
        None,
        "whether there is a yield, or why not",
        dtype="uint8",
        fill=RotorStatus.NOT_MEASURED,
        flags=RotorStatus,
    ),
}
TURBINES = laid_out(_YIELD, "turbine", per_column=True)
