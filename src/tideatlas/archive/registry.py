"""Every variable of the archive."""

from enum import IntEnum

from tideatlas.schema.variables import MESH, Variable
from tideatlas.science.qc.flags import Quality, Rule


class ShipReference(IntEnum):
    """Archives store these values: add to them, never renumber."""

    BOTTOM_TRACK = 1
    GPS = 2
    PRODUCER = 3
    NONE = 9


ARCHIVE_VARIABLES = {
    "time": Variable(None, "time (UTC) at the centre of the record", "time", "datetime64[ns]"),
    "u": Variable("m s-1", "water velocity towards true east", "eastward_sea_water_velocity"),
    "v": Variable("m s-1", "water velocity towards true north", "northward_sea_water_velocity"),
    "w": Variable("m s-1", "upward water velocity", "upward_sea_water_velocity"),
    "error_velocity": Variable(
        "m s-1", "error velocity; the disagreement between the two pairs of beams"
    ),
    "correlation": Variable(
        None,
        "echo correlation of the weakest beam used, in the maker's units",
        dtype="uint8",
        fill=0,
    ),
    "qc_flag": Variable(
        None, "verdict of quality control", dtype="uint8", fill=Quality.MISSING, flags=Quality
    ),
    "qc_reasons": Variable(
        None,
        "rules of quality control that the value fails",
        dtype="uint32",
        fill=Rule.NO_VALUE,
        flags=Rule,
    ),
    "beam_velocity": Variable(
        "m s-1",
        "velocity along each beam of a fast mooring or a drifter; the fifth is the axial one",
    ),
    "beam_good": Variable(
        None, "whether the beam's own echo passes quality control", dtype="bool", fill=False
    ),
    "beam_direction": Variable("1", "direction of the beam, as east, north and up"),
    "beam_first_range": Variable("m", "distance along the beam to its first cell"),
    "beam_step": Variable("m", "distance along the beam between cells"),
    "beam_angle": Variable("degree", "angle of the slanted beams from the axis, for stations"),
    "offset": Variable("m", "height of the bin above the archive's `vertical_reference`"),
    "first_offset": Variable(
        "m", "height of the first bin above the archive's `vertical_reference`"
    ),
    "water_level": Variable("m", "height of the surface above the file's datum"),
    "charted_bed": Variable("m", "height of the charted bed above the file's datum"),
    "tracked_range": Variable("m", "bottom track's distance to the bed, as the mean of the beams"),
    "bottom_track_speed": Variable("m s-1", "speed of the vessel by bottom track"),
    "gps_speed": Variable("m s-1", "speed of the vessel by GPS"),
    "instrument_depth": Variable("m", "depth of the instrument below the surface"),
    "boundary_range": Variable("m", "distance from the instrument to the bed or surface in view"),
    "heading": Variable("degree", "true heading"),
    "look_bearing": Variable("degree", "true bearing of the cells of a head that looks sideways"),
    "declination": Variable("degree", "declination added to what the file holds"),
    "clock_correction": Variable(
        "s", "correction added to the instrument's clock", dtype="float64"
    ),
    "lat": Variable("degree_north", "latitude of the vessel", "latitude", "float64"),
    "lon": Variable("degree_east", "longitude of the vessel", "longitude", "float64"),
    "ship_u": Variable("m s-1", "eastward vessel velocity that was removed"),
    "ship_v": Variable("m s-1", "northward vessel velocity that was removed"),
    "ship_reference": Variable(
        None,
        "source of the vessel's velocity",
        dtype="uint8",
        fill=ShipReference.NONE,
        flags=ShipReference,
    ),
}

MESH_VARIABLES = {
    "lat": Variable("degree_north", "latitude of the cell's centre", "latitude", "float64"),
    "lon": Variable("degree_east", "longitude of the cell's centre", "longitude", "float64"),
    "bed": Variable("m", "height of the bed above the model's datum"),
    "sigma": Variable("1", "centre of the layer, from -1 at the bed to 0 at the surface"),
    "layer_depth": Variable("m", "depth below the surface of a layer that does not move"),
    "dry": Variable(None, "whether the cell was dry", dtype="bool"),
    **MESH,
}
