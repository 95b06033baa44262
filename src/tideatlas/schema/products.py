"""Every variable of the atlas. The store's metadata and the manual's table both come from here."""

from tideatlas.schema.design import DESIGN
from tideatlas.schema.maps import EVIDENCE, HOLD_OUT, NEXT_MEASUREMENTS
from tideatlas.schema.resource import DISTRIBUTION, LOSSES, RESOURCE, TURBINES, UNCERTAINTY
from tideatlas.schema.tide_model import SELF_TEST, TIDE_MODEL, TIE
from tideatlas.schema.turbulence import SUMMARY, TURBULENCE
from tideatlas.schema.variables import MESH, Variable, laid_out, with_intervals
from tideatlas.science.tides.result import FitStatus, Resolution

_SPEED = "m s-1"


COORDINATES = {
    "constituent": Variable(None, "tidal constituent, by UTide's name", dtype="object"),
    "frequency": Variable("h-1", "frequency of the constituent", dtype="float64"),
    "x": Variable("m", "cell centre along the grid's x_bearing", dtype="float64"),
    "y": Variable("m", "cell centre across the grid, 90° anticlockwise from x", dtype="float64"),
    "z": Variable(
        "m", "height of the cell centre above `reference`", dtype="float64", positive="up"
    ),
    "height": Variable(
        "m", "height of the bin centre above `reference`", dtype="float64", positive="up"
    ),
    "lat": Variable("degree_north", "latitude (WGS 84)", "latitude", "float64"),
    "lon": Variable("degree_east", "longitude (WGS 84)", "longitude", "float64"),
    "cell_lat": Variable("degree_north", "latitude of a side-looking cell", dtype="float64"),
    "cell_lon": Variable("degree_east", "longitude of a side-looking cell", dtype="float64"),
    "months": Variable("1", "length of the record from its start, in months of 30.44 days"),
    "vessel": Variable(None, "name of the vessel's deployment", dtype="object"),
    "speed": Variable(_SPEED, "speed whose exceedance is counted", dtype="float64"),
    "speed_class": Variable(
        _SPEED, "centre of a class of speed; the last has no upper end", dtype="float64"
    ),
    "direction": Variable(
        "degree", "centre of a sector of direction, clockwise from north", dtype="float64"
    ),
    "cell": Variable("1", "number of a model's wet cell, from 0", dtype="int32", fill=-1),
    "layer": Variable("1", "number of a model's layer, from 0 at the bed", dtype="int32", fill=-1),
    "turbine": Variable(None, "name of the turbine in site.toml", dtype="object"),
    "loss": Variable(None, "name of the loss of energy, in the order taken", dtype="object"),
    "cause": Variable(None, "cause of uncertainty in the energy", dtype="object"),
    "line": Variable(
        None, "line of the tide that drives the flow, by UTide's name", dtype="object"
    ),
    "term": Variable(None, "term of the frictional model of the tide", dtype="object"),
    "rated_power": Variable("W", "rated power of the turbine", dtype="float64"),
    "time": Variable(None, "time (UTC)", "time", "datetime64[ns]"),
}

_ELLIPSE = with_intervals(
    semi_major=Variable(_SPEED, "semi-major axis of the current ellipse"),
    semi_minor=Variable(
        _SPEED, "semi-minor axis of the current ellipse; negative if the current turns clockwise"
    ),
    inclination=Variable(
        "degree", "inclination of the current ellipse; anticlockwise from east, in [0, 180)"
    ),
    phase=Variable("degree", "Greenwich phase lag of the peak current along the inclination"),
)

ELLIPSES = laid_out(_ELLIPSE, "constituent")

_MEAN_FLOW = with_intervals(
    mean_u=Variable(_SPEED, "eastward mean flow", "eastward_sea_water_velocity"),
    mean_v=Variable(_SPEED, "northward mean flow", "northward_sea_water_velocity"),
)

_OUTCOME = {
    "samples": Variable("1", "number of good samples", "number_of_observations", "int32", fill=-1),
    "fit_status": Variable(
        None, "outcome of the tidal fit", dtype="uint8", fill=FitStatus.NO_DATA, flags=FitStatus
    ),
    "variance_explained": Variable(
        "1", "share of the samples' variance that the tidal fit explains"
    ),
    "condition_number": Variable(
        "1", "condition number of the tidal fit, with its columns scaled alike; 1 is ideal"
    ),
}

_CONSTITUENT_QUALITY = {
    "resolution": Variable(
        None,
        "whether the constituent was fitted, inferred, left out, or stands for its species",
        dtype="uint8",
        fill=Resolution.UNRESOLVED,
        flags=Resolution,
    ),
    "snr": Variable(
        "1", "signal-to-noise ratio of the constituent; squared amplitude over its variance"
    ),
    "variance_inflation": Variable(
        "1", "variance inflation of the constituent; a free fit's over that with ideal sampling"
    ),
}

_COMPONENTS = with_intervals(
    u_amplitude=Variable(_SPEED, "amplitude of the eastward velocity"),
    u_phase=Variable("degree", "Greenwich phase lag of the eastward velocity"),
    v_amplitude=Variable(_SPEED, "amplitude of the northward velocity"),
    v_phase=Variable("degree", "Greenwich phase lag of the northward velocity"),
)

TIDES = (
    laid_out(_ELLIPSE | _COMPONENTS | _CONSTITUENT_QUALITY, "constituent") | _MEAN_FLOW | _OUTCOME
)

GAUGE_TIDES = {
    **with_intervals(
        amplitude=Variable(
            "m", "amplitude of the constituent's water level", dims=("constituent",)
        ),
        phase=Variable("degree", "Greenwich phase lag of high water", dims=("constituent",)),
        mean_level=Variable("m", "mean water level above the datum"),
    ),
    "form_number": Variable("1", "tidal form number; (K1 + O1) / (M2 + S2)"),
    "mean_range": Variable("m", "mean tidal range; from high to low water over a predicted year"),
    "spring_range": Variable("m", "spring tidal range; 2 (M2 + S2)"),
    "neap_range": Variable("m", "neap tidal range; twice the difference of M2 and S2"),
    "greatest_range": Variable(
        "m", "greatest tidal range; highest less lowest level of a predicted year"
    ),
    **laid_out(_CONSTITUENT_QUALITY, "constituent"),
    **_OUTCOME,
}

SAMPLING = {
    "sampling_distance": Variable(
        "1", "largest gap between the sampled and the true distribution of the predicted current"
    ),
    "sampling_bias_u": Variable(
        _SPEED, "bias that the sample times put in the mean eastward velocity"
    ),
    "sampling_bias_v": Variable(
        _SPEED, "bias that the sample times put in the mean northward velocity"
    ),
    "sampling_bias_power": Variable(
        "1", "relative bias that the sample times put in the mean power density"
    ),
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
            *("power_density", "power_density_ci", "power_density_max", "bed"),
        )
    },
}

RESIDUAL = {
    **with_intervals(
        residual_u=Variable(_SPEED, "eastward residual flow; slower than the diurnal tides"),
        residual_v=Variable(_SPEED, "northward residual flow; slower than the diurnal tides"),
        residual_along=Variable(_SPEED, "residual flow along flood_bearing; moorings only"),
    ),
    "barotropic_u": Variable(
        _SPEED, "barotropic eastward residual flow; the part with the tide's vertical shape"
    ),
    "barotropic_v": Variable(
        _SPEED, "barotropic northward residual flow; the part with the tide's vertical shape"
    ),
    "baroclinic_u": Variable(
        _SPEED, "baroclinic eastward residual flow; the residual less the barotropic part"
    ),
    "baroclinic_v": Variable(
        _SPEED, "baroclinic northward residual flow; the residual less the barotropic part"
    ),
}

EXCHANGE = {
    **with_intervals(
        inflow=Variable("m3 s-1", "residual transport towards `inward_bearing`"),
        outflow=Variable("m3 s-1", "residual transport away from `inward_bearing`; positive"),
        net_transport=Variable("m3 s-1", "net residual transport; inflow less outflow"),
    ),
    "measured_fraction": Variable("1", "share of the section's area that was not extrapolated"),
    "section_area": Variable("m2", "wet area of the section between the outermost columns visited"),
}


def _line(name: str, units: str, first: str, second: str) -> dict[str, Variable]:
    """The straight line through pairs of two measures of one quantity."""
    pair, line = f"{first} and {second}", f"{first} against {second}"
    return {
        f"{name}_samples": Variable("1", f"number of pairs of {pair}", dtype="int64", fill=-1),
        f"{name}_slope": Variable("1", f"slope of {line}"),
        f"{name}_intercept": Variable(units, f"intercept of {line}"),
        f"{name}_correlation": Variable("1", f"correlation of {pair}"),
        f"{name}_rms_difference": Variable(units, f"root mean square difference of {pair}"),
    }


NAVIGATION = {
    **_line("speed", _SPEED, "bottom-track speed", "GPS speed"),
    **_line("depth", "m", "bottom-track depth", "charted depth"),
}

COMPARISON = {
    "cell_z": Variable("m", "z of the grid cell that holds the mooring's bin"),
    "cell_semi_major": Variable(
        _SPEED, "semi-major axis in the grid cell that holds the mooring's bin"
    ),
    **with_intervals(
        semi_major_difference=Variable(_SPEED, "difference in semi-major axis, grid less mooring"),
        inclination_difference=Variable(
            "degree", "difference in inclination, grid less mooring; in [-90, 90)"
        ),
        phase_difference=Variable(
            "degree", "difference in phase lag, grid less mooring; along one end of the axis"
        ),
        mean_u_difference=Variable(_SPEED, "difference in eastward mean flow, grid less mooring"),
        mean_v_difference=Variable(_SPEED, "difference in northward mean flow, grid less mooring"),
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
    "model_cell": Variable(
        "1", "number of the model's cell that is compared", dtype="int32", fill=-1
    ),
    "model_semi_major": Variable(_SPEED, "modelled semi-major axis at the measured height"),
    "semi_major_difference": Variable(
        _SPEED, "difference in semi-major axis, modelled less measured"
    ),
    "semi_minor_difference": Variable(
        _SPEED, "difference in semi-minor axis, modelled less measured"
    ),
    "inclination_difference": Variable(
        "degree", "difference in inclination, modelled less measured; in [-90, 90)"
    ),
    "phase_difference": Variable(
        "degree", "difference in phase lag, modelled less measured; along one end of the axis"
    ),
    "mean_u_difference": Variable(
        _SPEED, "difference in eastward mean flow, modelled less measured"
    ),
    "mean_v_difference": Variable(
        _SPEED, "difference in northward mean flow, modelled less measured"
    ),
    "vector_difference": Variable(
        _SPEED, "root mean square difference of modelled and measured current over a cycle"
    ),
    "model_speed_mean": Variable(_SPEED, "modelled long-term mean speed of the tide"),
    "measured_speed_mean": Variable(_SPEED, "measured long-term mean speed of the tide"),
    "speed_mean_error": Variable(
        "1", "relative error of the model's mean speed; modelled over measured, less 1"
    ),
    "model_power_density": Variable("W m-2", "modelled long-term mean power density"),
    "measured_power_density": Variable("W m-2", "measured long-term mean power density"),
    "power_density_error": Variable(
        "1", "relative error of the model's power density; modelled over measured, less 1"
    ),
    "model_amplitude": Variable("m", "modelled amplitude of the water level at a gauge"),
    "amplitude_difference": Variable(
        "m", "difference in the water level's amplitude, modelled less measured"
    ),
    "level_difference": Variable(
        "m", "root mean square difference of modelled and measured level over a cycle"
    ),
}

PREDICTION = {
    "u": Variable(_SPEED, "eastward velocity", "eastward_sea_water_velocity", "float64"),
    "v": Variable(_SPEED, "northward velocity", "northward_sea_water_velocity", "float64"),
    "speed": Variable(_SPEED, "current speed", "sea_water_speed", "float64"),
    "direction": Variable(
        "degree", "direction towards which the current sets, clockwise from north", dtype="float64"
    ),
    "water_level": Variable("m", "height of the surface above the datum", dtype="float64"),
    "event": Variable(
        None, "kind of tidal event: slack, flood, ebb or peak; or high or low", dtype="object"
    ),
    "event_time": Variable(None, "time (UTC) of the tidal event", dtype="datetime64[ns]"),
    "event_speed": Variable(_SPEED, "speed at the tidal event", dtype="float64"),
    "event_direction": Variable(
        "degree", "direction of the current at the tidal event", dtype="float64"
    ),
    "event_level": Variable("m", "water level at the tidal event", dtype="float64"),
}

PRODUCTS = {
    "tides": TIDES,
    "tide_model": TIDE_MODEL,
    "self_test": SELF_TEST,
    "tie": TIE,
    "resource": RESOURCE,
    "distribution": DISTRIBUTION,
    "turbines": TURBINES,
    "losses": LOSSES,
    "uncertainty": UNCERTAINTY,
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
    "design": DESIGN,
    "mesh": MESH,
    "water_level": MODEL_LEVELS,
    "skill": SKILL,
    "evidence": EVIDENCE,
    "hold_out": HOLD_OUT,
    "next_measurements": NEXT_MEASUREMENTS,
}
