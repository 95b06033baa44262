"""What the vessels of a grid or a survey showed of their own heading and scale."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from tideatlas.analysis.layout import product_tree
from tideatlas.schema.reports import Calibration
from tideatlas.schema.vessels import VESSEL_AXES, VESSEL_GROUPS
from tideatlas.science.calibration import Gain


def calibration_group(vessels: Mapping[str, Sequence[Calibration]]) -> xr.DataTree:
    """The group `calibration`, from each vessel's spells between refits."""
    names = [name for name, own in vessels.items() for _ in own]
    spells = [spell for own in vessels.values() for spell in own]
    gain = Gain(*np.array([spell["gain"] for spell in spells]).T)
    angle, scale = np.array([spell["applied"] for spell in spells]).T
    given = np.array([spell["heading_offset"] for spell in spells])
    values = {
        "heading_offset": gain.angle + given,
        "heading_offset_ci": gain.angle_ci,
        "velocity_scale": gain.scale,
        "velocity_scale_ci": gain.scale_ci,
        "applied_heading_offset": angle + given,
        "applied_velocity_scale": scale,
        "by_bottom_track": np.array([spell["by_bottom_track"] for spell in spells]),
    }
    when = {
        "vessel": np.array(names),
        "spell_start": np.array([spell["start"] for spell in spells], "datetime64[ns]"),
        "spell_end": np.array([spell["end"] for spell in spells], "datetime64[ns]"),
    }
    group = xr.Dataset(*({n: ("spell", v) for n, v in each.items()} for each in (values, when)))
    return product_tree({"calibration": group}, None, VESSEL_AXES, VESSEL_GROUPS)
