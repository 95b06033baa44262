"""The variables of a mooring's design conditions."""

from tideatlas.schema.turbulence import SUMMARY
from tideatlas.schema.variables import Variable, with_intervals
from tideatlas.science.design.return_levels import ReturnStatus

_SPEED = "m s-1"

DESIGN_AXES = {
    "return_period": Variable(
        "year", "mean time between the spells that pass a speed", dtype="float64"
    ),
}

BY_SPEED = (
    *("turbulence_intensity", "characteristic_intensity"),
    *("integral_length_scale", "characteristic_length_scale"),
    *("gust_factor", "characteristic_gust_factor"),
)

_BY_HEIGHT = {
    **{name: SUMMARY[name] for name in (*BY_SPEED, "gust_speed_max")},
    **with_intervals(
        astronomical_speed_max=Variable(_SPEED, "greatest speed of the tide alone in 18.61 years"),
        return_speed=Variable(_SPEED, "return level of the mean speed; of tide and residual flow"),
        return_gust=Variable(
            _SPEED, "return level of gusts; of tide, residual flow and turbulence"
        ),
    ),
    **{name: SUMMARY[name] for name in ("wave_orbital_velocity", "wave_orbital_velocity_max")},
}
AT_HUBS = tuple(_BY_HEIGHT)

DESIGN = {
    "bursts": SUMMARY["bursts"],
    **_BY_HEIGHT,
    "return_status": Variable(
        None,
        "whether the record supports a return level",
        dtype="uint8",
        fill=ReturnStatus.NO_TIDAL_FIT,
        flags=ReturnStatus,
    ),
    "measured_years": Variable("year", "length of the whole days behind the return levels"),
    "shear": Variable("s-1", "mean vertical shear of the speed, outside slack water"),
    "veer": Variable("degree m-1", "mean veer, outside slack water; clockwise with height"),
    **{name: SUMMARY[name] for name in ("wave_height", "wave_height_max", "wave_period")},
    "hub": Variable("m", "height of the turbine's hub, on the axis of `height`"),
    **{f"hub_{name}": each.qualified("at the hub") for name, each in _BY_HEIGHT.items()},
    "rotor_shear": Variable("s-1", "mean vertical shear of the speed across the rotor"),
    "rotor_shear_p95": Variable("s-1", "95th percentile of the size of the shear across the rotor"),
    "rotor_shear_exponent": Variable("1", "mean exponent of a power law across the rotor"),
    "rotor_veer": Variable("degree", "mean veer from the rotor's bottom to its top; clockwise"),
    "rotor_veer_p95": Variable(
        "degree", "95th percentile of the size of the veer across the rotor"
    ),
}
