"""The variables of the resource: speed, power, direction, shear and the yield of turbines."""

from dataclasses import replace

from tideatlas.schema.variables import Variable, laid_out, with_intervals
from tideatlas.science.resource.rotor import RotorStatus

_SPEED, _POWER, _ENERGY = "m s-1", "W m-2", "MW h"


def _with_observed(table: dict[str, Variable]) -> dict[str, Variable]:
    """Figures of the predicted year, and twins of them from the samples."""
    return table | {
        f"observed_{name}": replace(each.qualified("from the samples"), standard_name=None)
        for name, each in table.items()
        if not name.endswith("_ci")
    }


def _stream(side: str) -> dict[str, Variable]:
    return {
        f"{side}_speed_mean": Variable(_SPEED, f"mean speed during the {side}"),
        f"{side}_speed_max": Variable(_SPEED, f"greatest speed of the {side}"),
        f"{side}_power_density": Variable(_POWER, f"mean power density during the {side}"),
        f"{side}_power_density_max": Variable(_POWER, f"greatest power density of the {side}"),
        f"{side}_direction": Variable(
            "degree", f"direction towards which the {side} sets; clockwise from north"
        ),
        f"{side}_direction_spread": Variable("degree", f"directional spread of the {side}"),
    }


_FLOW = {
    **with_intervals(
        power_density=Variable(_POWER, "mean power density; the mean of ½ρU³"),
        speed_mean=Variable(_SPEED, "mean speed", "sea_water_speed"),
    ),
    "power_density_max": Variable(_POWER, "greatest power density"),
    "speed_p95": Variable(_SPEED, "95th percentile of speed"),
    "speed_max": Variable(_SPEED, "greatest speed"),
    "principal_axis": Variable(
        "degree", "principal axis of the current; clockwise from north, in [0, 180)"
    ),
    "direction_spread": Variable("degree", "directional spread about the ebb and the flood"),
    "direction_asymmetry": Variable("degree", "angle between the flood and the reversed ebb"),
    "speed_asymmetry": Variable("1", "mean speed of the ebb over that of the flood"),
    "power_asymmetry": Variable("1", "mean power density of the ebb over that of the flood"),
    **_stream("flood"),
    **_stream("ebb"),
}

_COLUMN = {
    **_with_observed(
        {
            "shear_exponent": Variable(
                "1", "power-law exponent of the mean speed profile; a in U ∝ z^a"
            ),
            "shear_r2": Variable("1", "R² of the power law through the mean speed profile"),
            "friction_velocity": Variable(
                _SPEED, "friction velocity u* of the log law through the mean speed profile"
            ),
            "roughness_length": Variable(
                "m", "roughness length z₀ of the log law through the mean speed profile"
            ),
            "log_law_r2": Variable("1", "R² of the log law through the mean speed profile"),
        }
    ),
    "bed": Variable("m", "median height of the bed, on the axis of z or height"),
    "surface": Variable("m", "mean height of the surface, on the axis of z or height"),
}

RESOURCE = {
    **_with_observed(_FLOW),
    "power_density_nodal_min": Variable(
        _POWER, "mean power density in the nodal cycle's poorest year"
    ),
    "power_density_nodal_mean": Variable(_POWER, "mean power density over the whole nodal cycle"),
    "power_density_nodal_max": Variable(
        _POWER, "mean power density in the nodal cycle's best year"
    ),
    "power_density_unexplained": Variable(
        _POWER, "power density that the variance outside the tidal fit would add"
    ),
    "unexplained_speed": Variable(_SPEED, "root mean square of the flow outside the tidal fit"),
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
    **with_intervals(mean_power=Variable("W", "turbine's mean power over the predicted year")),
    "observed_mean_power": Variable("W", "turbine's mean power, from the samples"),
    "capacity_factor": Variable("1", "capacity factor; mean power over rated power"),
    "operating_time": Variable("1", "share of the time that the turbine gives power"),
    "annual_energy_p50": Variable(_ENERGY, "annual energy, P50; 8,766 hours of the mean power"),
    "annual_energy_p90": Variable(
        _ENERGY, "annual energy, P90; a year exceeds it with a chance of 90%"
    ),
    "annual_energy_nodal_min": Variable(_ENERGY, "annual energy in the nodal cycle's poorest year"),
    "annual_energy_nodal_mean": Variable(_ENERGY, "mean annual energy over the whole nodal cycle"),
    "annual_energy_nodal_max": Variable(_ENERGY, "annual energy in the nodal cycle's best year"),
    "annual_energy_unexplained": Variable(
        _ENERGY, "annual energy that the variance outside the tidal fit would add"
    ),
    "rotor_speed_mean": Variable(_SPEED, "mean of the power-weighted speed through the rotor"),
    "rotor_bearing": Variable(
        "degree", "bearing of the axis of a turbine that does not yaw, in [0, 180)"
    ),
    "rotor_coverage": Variable("1", "share of the rotor's disc that lies in well-sampled levels"),
    "hub": Variable("m", "height of the hub, on the axis of z or height"),
    "turbine_status": Variable(
        None,
        "whether the turbine has a yield, or why not",
        dtype="uint8",
        fill=RotorStatus.NOT_MEASURED,
        flags=RotorStatus,
    ),
}
TURBINES = laid_out(_YIELD, "turbine", per_column=True)
