"""The variables of the resource: speed, power, direction, shear and the yield of turbines."""

from dataclasses import replace

from tideatlas.schema.variables import Variable, laid_out, with_intervals
from tideatlas.science.resource.rotor import RotorStatus

_SPEED, _POWER, _ENERGY = "m s-1", "W m-2", "MW h"

# The attribute `period` of figures that are long-term means, and not those of one calendar year.
NODAL_PERIOD = "the 18.61-year nodal cycle"
# In percent: the levels of annual energy that are published, P50 to P99.
EXCEEDANCE_CHANCES = (50, 75, 90, 99)


def _with_observed(table: dict[str, Variable]) -> dict[str, Variable]:
    """Long-term figures, and twins of them from the samples."""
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
        _POWER, "part of the mean power density that the flow outside the tide model adds"
    ),
    "power_density_local_ci": Variable(
        _POWER, "half-width of the 95% interval of mean power density, from the cell's own samples"
    ),
    "slow_flow_share": Variable(
        "1", "share of the sampled power that is due to flow slower than the tides"
    ),
    "slow_flow_variation": Variable(
        "1", "variation of the daily mean flow outside the tide model; RMS, over the RMS speed"
    ),
    "unexplained_speed": Variable(_SPEED, "root mean square of the flow outside the tide model"),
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


def _exceeded(name: str, subject: str, who: str) -> dict[str, Variable]:
    return {
        f"{name}_p{chance}": Variable(
            _ENERGY, f"{subject}, P{chance}; {who} exceeds it with a chance of {chance}%"
        )
        for chance in EXCEEDANCE_CHANCES
    }


_YIELD = {
    **with_intervals(mean_power=Variable("W", "turbine's mean net power")),
    "mean_power_local_ci": Variable(
        "W", "half-width of the 95% interval of mean net power, from the column's own samples"
    ),
    "speed_elasticity": Variable("1", "relative change of the yield over that of the speed"),
    "observed_mean_power": Variable("W", "turbine's mean power, from the samples"),
    "capacity_factor": Variable("1", "capacity factor; mean power over rated power"),
    "operating_time": Variable("1", "share of the time that the turbine gives power"),
    "annual_energy_gross": Variable(_ENERGY, "gross annual energy; facing the flow, with no loss"),
    **_exceeded("annual_energy", "net annual energy", "a year"),
    **_exceeded("lifetime_energy", "net annual energy over the project's life", "the life's mean"),
    "annual_energy_nodal_min": Variable(_ENERGY, "annual energy in the nodal cycle's poorest year"),
    "annual_energy_nodal_mean": Variable(_ENERGY, "mean annual energy over the whole nodal cycle"),
    "annual_energy_nodal_max": Variable(_ENERGY, "annual energy in the nodal cycle's best year"),
    "annual_energy_unexplained": Variable(
        _ENERGY, "part of the annual energy that the flow outside the tide model adds"
    ),
    "rotor_speed_mean": Variable(_SPEED, "mean of the power-weighted speed through the rotor"),
    "rotor_bearing": Variable(
        "degree", "bearing of the axis of a turbine that does not yaw, in [0, 180)"
    ),
    "rotor_coverage": Variable("1", "share of the rotor's disc that lies in well-sampled levels"),
    "rotor_shear_exponent": Variable(
        "1", "exponent of the power law that carried one level to the rotor; NaN if none did"
    ),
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

_LOSSES = {
    "loss_share": Variable(
        "1", "share of the energy that the loss takes; of what earlier losses have left"
    ),
    "loss_energy": Variable(_ENERGY, "annual energy that the loss takes"),
}
LOSSES = laid_out(_LOSSES, "turbine", "loss", per_column=True)

_ERRORS = {
    "annual_energy_error": Variable("1", "relative standard error of one year's energy, by cause"),
    "lifetime_energy_error": Variable(
        "1", "relative standard error of the mean annual energy of the project's life, by cause"
    ),
}
UNCERTAINTY = laid_out(_ERRORS, "turbine", "cause", per_column=True)
