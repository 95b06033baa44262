"""The variables that only a map has."""

from enum import IntEnum

from tideatlas.schema.variables import Variable


class MapStatus(IntEnum):
    """Atlases store these values: add to them, never renumber."""

    ESTIMATED = 1
    LAND = 2
    UNDER_THE_BED = 3
    NOT_COVERED = 4
    OUT_OF_SIGHT = 5
    TOO_UNSURE = 6


MAP_AXES = {
    "test": Variable(
        "1", "number of the mooring or stretch of track left out", dtype="int32", fill=-1
    ),
    "choice": Variable("1", "number of the suggested measurement", dtype="int32", fill=-1),
}
EVIDENCE = {
    "map_status": Variable(
        None,
        "whether the map has an estimate, or why not",
        dtype="uint8",
        fill=MapStatus.NOT_COVERED,
        flags=MapStatus,
    ),
    "speed_error": Variable("1", "standard error of the logarithm of the map's long-term speed"),
    "measurement_distance": Variable("m", "distance to the nearest measurement that the map uses"),
    "measured_share": Variable("1", "share of the map's prior variance that measurements remove"),
}
HOLD_OUT = {
    "source": Variable(None, "name of the source that was left out", dtype="object"),
    "power_error": Variable("1", "relative error of the power that the rest of the map predicts"),
    "power_error_ci": Variable("1", "upper end of the 95% interval that the map gave that error"),
    "held": Variable(None, "whether the map's interval held what was left out", dtype="bool"),
}
NEXT_MEASUREMENTS = {
    "kind": Variable(None, "kind of measurement, a mooring or a survey line", dtype="object"),
    "end_lat": Variable("degree_north", "latitude of the survey line's other end", dtype="float64"),
    "end_lon": Variable("degree_east", "longitude of the survey line's other end", dtype="float64"),
    "doubt_before": Variable(
        "1", "relative 95% half-width of the best places' power, before the choice"
    ),
    "doubt_after": Variable(
        "1", "relative 95% half-width of the best places' power, after the choice"
    ),
}
