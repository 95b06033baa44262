"""The variables of a vessel's own groups: its calibration, and a short survey's track."""

from tideatlas.schema.variables import Variable, with_intervals

_SPEED, _FLOW = "m s-1", "m3 s-1"

CALIBRATION = {
    **with_intervals(
        heading_offset=Variable("degree", "angle to add to the recorded heading, by GPS"),
        velocity_scale=Variable("1", "factor for the profiler's speeds, by GPS"),
    ),
    "applied_heading_offset": Variable("degree", "angle that was added to the recorded heading"),
    "applied_velocity_scale": Variable("1", "factor that was applied to the profiler's speeds"),
    "by_bottom_track": Variable(
        None,
        "1 if calibrated by bottom track, 0 if by turns and reciprocal runs",
        dtype="uint8",
        fill=0,
    ),
}

TRACK = {
    "u": Variable(_SPEED, "eastward current under the vessel, as the mean of its good bins"),
    "v": Variable(_SPEED, "northward current under the vessel, as the mean of its good bins"),
    "water_depth": Variable("m", "depth of the water under the vessel"),
}

CROSSINGS = {
    "discharge": Variable(_FLOW, "discharge through the crossing, from the bed to the surface"),
    "measured_discharge": Variable(_FLOW, "discharge through the good bins of the crossing"),
    "measured_share": Variable("1", "share of the crossing's gross flow that its good bins hold"),
    "section_area": Variable("m2", "area of the water under the crossing"),
    "section_start": Variable("m", "where the crossing began, on the grid's longer axis"),
    "section_end": Variable("m", "where the crossing ended, on the grid's longer axis"),
    "duration": Variable("s", "time that the crossing took"),
}

_TIME = "datetime64[ns]"
VESSEL_AXES = {
    "spell_start": Variable(
        None, "time (UTC) of the first record of the calibration's spell", dtype=_TIME
    ),
    "spell_end": Variable(
        None, "time (UTC) of the last record of the calibration's spell", dtype=_TIME
    ),
}
VESSEL_GROUPS = {"calibration": CALIBRATION, "track": TRACK, "crossings": CROSSINGS}
