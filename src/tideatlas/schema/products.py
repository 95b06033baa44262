"""Every variable of the atlas. The store's metadata and the manual's table both come from here."""

from tideatlas.schema.resource import DISTRIBUTION, RESOURCE, TURBINES
from tideatlas.schema.turbulence import SUMMARY, TURBULENCE
from tideatlas.schema.variables import MESH, Variable, laid_out, with_intervals
from tideatlas.science.tides.result import FitStatus, Resolution

_SPEED = "m s-1"


COORDINATES = {
    "constituent": Variable(None, "tidal constituent, by UTide's name", dtype="object"),
    "frequency": Variable("h-1", "frequency of the constituent", dtype="float64"),
    "x": Variable("m", "cell centre along the grid's x_bearing", dtype="float64"),
    "y": Variable("m", "cell centre 90° anticlockwise from x", dtype="float64"),
    "z": Variable("m", "cell centre above its `reference`", dtype="float64", positive="up"),
    "height": Variable("m", "bin centre above its `reference`", dtype="float64", positive="up"),
    "lat": Variable("degree_north", "latitude (WGS 84)", "latitude", "float64"),
    "lon": Variable("degree_east", "longitude (WGS 84)", "longitude", "float64"),
    "months": Variable("1", "length of the record from its start, in months of 30.44 days"),
    "vessel": Variable(None, "name of the deployment", dtype="object"),
    "speed": Variable(_SPEED, "threshold of exceedance", dtype="float64"),
    "speed_class": Variable(_SPEED, "its centre; the last holds all faster too", dtype="float64"),
    "direction": Variable("degree", "centre of a sector, clockwise from north", dtype="float64"),
    "cell": Variable("1", "number of a model's wet cell, from 0", dtype="int32", fill=-1),
    "layer": Variable("1", "number of its layer, from 0 at the bed", dtype="int32", fill=-1),
    "turbine": Variable(None, "its name in site.toml", dtype="object"),
    "rated_power": Variable("W", "the turbine's greatest output", dtype="float64"),
    "time": Variable(None, "UTC", "time", "datetime64[ns]"),
}

_ELLIPSE = with_intervals(
    semi_major=Variable(_SPEED, "semi-major axis of the current ellipse"),
    semi_minor=Variable(_SPEED, "semi-minor axis; negative if the current turns clockwise"),
    inclination=Variable("degree", "major axis anticlockwise from east, in [0, 180)"),
    phase=Variable("degree", "Greenwich phase lag of the peak along the inclination"),
)

ELLIPSES = laid_out(_ELLIPSE, "constituent")

_MEAN_FLOW = with_intervals(
    mean_u=Variable(_SPEED, "eastward mean flow", "eastward_sea_water_velocity"),
    mean_v=Variable(_SPEED, "northward mean flow", "northward_sea_water_velocity"),
)

_OUTCOME = {
    "samples": Variable("1", "good samples", "number_of_observations", "int32", fill=-1),
    "fit_status": Variable(
        None, "outcome of the tidal fit", dtype="uint8", fill=FitStatus.NO_DATA, flags=FitStatus
    ),
    "variance_explained": Variable("1", "share of the samples' variance that the fit holds"),
    "condition_number": Variable("1", "of the design matrix, columns scaled alike; 1 is ideal"),
}

_CONSTITUENT_QUALITY = {
    "resolution": Variable(
        None,
        "whether the constituent was fitted, inferred or left out",
        dtype="uint8",
        fill=Resolution.UNRESOLVED,
        flags=Resolution,
    ),
    "snr": Variable("1", "signal-to-noise ratio: squared amplitude over its variance"),
    "variance_inflation": Variable("1", "a free fit's variance over that with ideal sampling"),
}

_COMPONENTS = with_intervals(
    u_amplitude=Variable(_SPEED, "amplitude of the eastward velocity"),
    u_phase=Variable("degree", "its Greenwich phase lag"),
    v_amplitude=Variable(_SPEED, "amplitude of the northward velocity"),
    v_phase=Variable("degree", "its Greenwich phase lag"),
)

TIDES = (
    laid_out(_ELLIPSE | _COMPONENTS | _CONSTITUENT_QUALITY, "constituent") | _MEAN_FLOW | _OUTCOME
)

GAUGE_TIDES = {
    **with_intervals(
        amplitude=Variable("m", "amplitude of the constituent", dims=("constituent",)),
        phase=Variable("degree", "Greenwich phase lag of high water", dims=("constituent",)),
        mean_level=Variable("m", "mean water level above the datum"),
    ),
    "form_number": Variable("1", "(K1 + O1) / (M2 + S2)"),
    "mean_range": Variable("m", "mean fall from high to low water over a predicted year"),
    "spring_range": Variable("m", "2 (M2 + S2)"),
    "neap_range": Variable("m", "twice the difference of M2 and S2"),
    "greatest_range": Variable("m", "highest less lowest level of a predicted year"),
    **laid_out(_CONSTITUENT_QUALITY, "constituent"),
    **_OUTCOME,
}

SAMPLING = {
    "sampling_distance": Variable(
        "1", "largest gap between the sampled and the true distribution of the predicted current"
    ),
    "sampling_bias_u": Variable(_SPEED, "error that the sample times put in a plain mean of u"),
    "sampling_bias_v": Variable(_SPEED, "the same for v"),
    "sampling_bias_power": Variable("1", "the same for power density, as a share of it"),
}

CONVERGENCE = {
    name: ELLIPSES[name] for name in ("semi_major", "semi_major_ci", "phase", "phase_ci")
}

DEPTH_AVERAGE = {
    **ELLIPSES,
    **_MEAN_FLOW,
    **{name: _OUTCOME[name] for name in ("samples", "fit_status")},
    **{
        name: RESOURCE[name]
        for name in (
            *("speed_mean", "speed_max", "flood_speed_max", "ebb_speed_max"),
            *("power_density", "power_density_max", "bed"),
        )
    },
}

RESIDUAL = {
    **with_intervals(
        residual_u=Variable(_SPEED, "eastward flow slower than the diurnal tides"),
        residual_v=Variable(_SPEED, "the same, northward"),
        residual_along=Variable(_SPEED, "the same along flood_bearing; moorings only"),
    ),
    "barotropic_u": Variable(_SPEED, "the part of residual_u with the tide's vertical shape"),
    "barotropic_v": Variable(_SPEED, "the same of residual_v"),
    "baroclinic_u": Variable(_SPEED, "the rest of residual_u"),
    "baroclinic_v": Variable(_SPEED, "the rest of residual_v"),
}

EXCHANGE = {
    **with_intervals(
        inflow=Variable("m3 s-1", "residual transport towards `inward_bearing`"),
        outflow=Variable("m3 s-1", "residual transport away from it; positive"),
        net_transport=Variable("m3 s-1", "inflow less outflow"),
    ),
    "measured_fraction": Variable("1", "share of the section's area that was not extrapolated"),
    "section_area": Variable("m2", "wet area between the outermost columns visited"),
}


def _line(name: str, units: str, pair: str) -> dict[str, Variable]:
    return {
        f"{name}_samples": Variable("1", f"pairs of {pair}", dtype="int64", fill=-1),
        f"{name}_slope": Variable("1", "slope of the first on the second"),
        f"{name}_intercept": Variable(units, "intercept of that line"),
        f"{name}_correlation": Variable("1", "their correlation"),
        f"{name}_rms_difference": Variable(units, "root mean square of their difference"),
    }


NAVIGATION = {
    **_line("speed", _SPEED, "the vessel's speed by bottom track and by GPS"),
    **_line("depth", "m", "the bed's depth by bottom track and by chart"),
}

COMPARISON = {
    "cell_z": Variable("m", "z of the cell that holds this height"),
    "cell_semi_major": Variable(_SPEED, "that cell's semi-major axis"),
    **with_intervals(
        semi_major_difference=Variable(_SPEED, "the cell's less the mooring's"),
        inclination_difference=Variable("degree", "the same, in [-90, 90)"),
        phase_difference=Variable("degree", "the same, along the same end of the axis"),
        mean_u_difference=Variable(_SPEED, "the same for the eastward mean flow"),
        mean_v_difference=Variable(_SPEED, "the same for the northward mean flow"),
    ),
}

# What any water level's fit gives, with no prediction.
LEVEL_TIDES = {
    name: variable
    for name, variable in GAUGE_TIDES.items()
    if not name.endswith(("_range", "form_number"))
}

MODEL_LEVELS = {
    name: variable
    for name, variable in GAUGE_TIDES.items()
    if name.startswith(("amplitude", "phase", "mean_level")) or name in _OUTCOME
} | {"wet_fraction": Variable("1", "share of the time that the cell was wet")}

SKILL = {
    "model_cell": Variable("1", "the model's cell that is compared", dtype="int32", fill=-1),
    "model_semi_major": Variable(_SPEED, "the model's semi-major axis at this height"),
    "semi_major_difference": Variable(_SPEED, "the model's less the measured"),
    "semi_minor_difference": Variable(_SPEED, "the same for the semi-minor axis"),
    **{
        f"{name}_difference": COMPARISON[f"{name}_difference"]
        for name in ("inclination", "phase", "mean_u", "mean_v")
    },
    "vector_difference": Variable(_SPEED, "root mean square over a cycle of the two's difference"),
    "model_speed_mean": Variable(_SPEED, "the model's mean speed over the predicted year"),
    "measured_speed_mean": Variable(_SPEED, "the measured speed_mean"),
    "speed_mean_error": Variable("1", "the first over the second, less 1"),
    "model_power_density": Variable("W m-2", "the model's power density over the predicted year"),
    "measured_power_density": Variable("W m-2", "the measured power_density"),
    "power_density_error": Variable("1", "the first over the second, less 1"),
    "model_amplitude": Variable("m", "at a gauge: the amplitude of the model's level"),
    "amplitude_difference": Variable("m", "the model's less the gauge's"),
    "level_difference": Variable("m", "root mean square over a cycle of the two's difference"),
}

PREDICTION = {
    "u": Variable(_SPEED, "eastward velocity", "eastward_sea_water_velocity", "float64"),
    "v": Variable(_SPEED, "northward velocity", "northward_sea_water_velocity", "float64"),
    "speed": Variable(_SPEED, "speed", "sea_water_speed", "float64"),
    "direction": Variable("degree", "where it sets, clockwise from north", dtype="float64"),
    "water_level": Variable("m", "height of the surface above the datum", dtype="float64"),
    "event": Variable(None, "slack, flood, ebb or peak; or high or low", dtype="object"),
    "event_time": Variable(None, "UTC of the event", dtype="datetime64[ns]"),
    "event_speed": Variable(_SPEED, "speed at the event", dtype="float64"),
    "event_direction": Variable("degree", "direction at the event", dtype="float64"),
    "event_level": Variable("m", "water level at the event", dtype="float64"),
}

PRODUCTS = {
    "tides": TIDES,
    "resource": RESOURCE,
    "distribution": DISTRIBUTION,
    "turbines": TURBINES,
    "residual": RESIDUAL,
    "exchange": EXCHANGE,
    "depth_average": DEPTH_AVERAGE,
    "sampling": SAMPLING,
    "convergence": CONVERGENCE,
    "navigation": NAVIGATION,
    "comparison": COMPARISON,
    "turbulence": TURBULENCE,
    "turbulence_by_stream": SUMMARY,
    "turbulence_by_speed": SUMMARY,
    "mesh": MESH,
    "water_level": MODEL_LEVELS,
    "skill": SKILL,
}
