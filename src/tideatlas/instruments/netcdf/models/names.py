"""What each model calls the currents, the level, the bed and its dry cells.

A name is a pattern, matched whatever its case. A variable's standard name counts as its name.
"""

from typing import NamedTuple


class Velocity(NamedTuple):
    """A pair that may be `by_true_north`, and not along the mesh's own x and y; or a mean over the
    depth. `units` are those of a model that does not state them. If `u` and `v` are one name, they
    lie along its last axis.
    """

    u: str
    v: str
    by_true_north: bool = False
    depth_mean: bool = False
    units: str | None = None


# In order of preference: layers before their mean, and true north before a grid's.
VELOCITIES = (
    Velocity("utotal", "vtotal", by_true_north=True),  # Copernicus; its uo has no tide
    Velocity("u_eastward", "v_northward", by_true_north=True),  # ROMS on depths
    Velocity("hvel", "hvel", units="m/s"),  # SCHISM
    Velocity("horizontalVelX", "horizontalVelY", units="m/s"),
    Velocity(r"(\w+_)?ucx", r"(\w+_)?ucy"),  # D-Flow FM
    Velocity("eastward_sea_water_velocity", "northward_sea_water_velocity", by_true_north=True),
    Velocity(r"surface_eastward_sea\w+", r"surface_northward_sea\w+", by_true_north=True),
    Velocity("water_u|uo|u_velocity", "water_v|vo|v_velocity", by_true_north=True),  # HYCOM, RTOFS
    Velocity(
        "x_sea_water_velocity|sea_water_x_velocity", "y_sea_water_velocity|sea_water_y_velocity"
    ),
    Velocity("u-vel", "v-vel", depth_mean=True),  # ADCIRC
    Velocity("u|u_?vel", "v|v_?vel"),
    Velocity("dahv", "dahv", depth_mean=True, units="m/s"),
    Velocity("depthAverageVelX", "depthAverageVelY", depth_mean=True, units="m/s"),
    Velocity(
        r"barotropic_eastward\w+|ubar_eastward",
        r"barotropic_northward\w+|vbar_northward",
        True,
        True,
    ),
    Velocity(r"(\w+_)?ucxa|ubar|ua", r"(\w+_)?ucya|vbar|va", depth_mean=True),
)
LEVEL = (
    r"(\w+_)?s1|zeta|elev|elevation|surf_el|zos|ssh|wl|water_?level",
    r"sea_surface_(height|elevation)\w*|water_surface_height\w+",
)
BED_DEPTH = (
    r"sea_floor_depth(_below_(geoid|sea_level|mean_sea_level|geopotential_datum))?",
    "h|deptho|bathymetry|bathy|depth",
)
BED_HEIGHT = (r"(\w+_)?(flowelem_bl|node_z|face_z)|bed_?level|bottom_elevation",)
WATER_DEPTH = (r"(\w+_)?waterdepth", "sea_floor_depth_below_sea_surface")
DRY = ("wetdry_node|dryFlagNode", "wetdry_elem|dryFlagElement")
SEA_MASK = ("mask|mask_rho|sea_binary_mask",)
LAYER_HEIGHTS = (r"zcor|zCoordinates|(\w+_)?flowelem_zcc",)
