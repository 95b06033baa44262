"""What of a mooring's turbulence is not published as a value.

Means are taken before anything is withheld, or leaving out the low values would bias them high.
"""

import numpy as np
import xarray as xr

from tideatlas.schema.turbulence import SPECTRA
from tideatlas.science.arrays import Floats

_VARIANCES = (
    *("tke", "tke_isotropic", "wave_kinetic_energy"),
    *(f"{part}stress_{name}" for part in ("", "wave_") for name in ("uu", "vv", "ww")),
)
_OVER_THE_SPEED = (
    *("turbulence_intensity", "turbulence_intensity_ci", "characteristic_intensity"),
    *("directional_intensity", "band_intensity", "fractional_intensity"),
)
MOST_INTENSITY_AT_SLACK = 0.5  # with more, the flow reverses within a burst


def publishable(group: xr.Dataset, slack_speed: float) -> xr.Dataset:
    """The group `turbulence`, less negative variances and ratios to a mean speed near nothing.

    A burst is slack if its mean speed is under `slack_speed`, in m/s.
    """
    values = {name: each.variable for name, each in group.items()}
    slack = values["mean_speed"] < slack_speed
    reverses = slack & (values["turbulence_intensity"] > MOST_INTENSITY_AT_SLACK)
    withheld = {name: values[name] < 0 for name in _VARIANCES if name in values}
    withheld |= {name: reverses for name in _OVER_THE_SPEED if name in values}
    withheld["wave_intensity"] = slack & (values["wave_intensity"] > MOST_INTENSITY_AT_SLACK)
    changed = {name: values[name].where(~where) for name, where in withheld.items()}
    widths = group["bandwidth"].values
    for name in SPECTRA:
        changed[name] = values[name].copy(data=_pooled(values[name].values * widths) / widths)
    return group.assign(
        {name: values[name].copy(data=each.values.astype("f4")) for name, each in changed.items()}
    )


def _pooled(bands: Floats) -> Floats:
    """(..., band) variances of the same sum, in which a negative band borrows from its neighbours.

    They are NaN if that sum is negative.
    """
    below = np.nancumsum(bands, axis=-1)
    rising = np.maximum.accumulate(below, axis=-1)
    rising += np.minimum.accumulate(below[..., ::-1], axis=-1)[..., ::-1]
    whole = below[..., -1:]
    # The last band that is known closes the sum, since nothing after it can.
    beyond = np.cumsum(np.isfinite(bands[..., ::-1]), axis=-1)[..., ::-1] <= 1
    rising = np.where(beyond, whole, (rising / 2).clip(0, whole))
    pooled = np.diff(rising, axis=-1, prepend=0) + 0 * bands
    return np.where(whole < 0, np.nan, np.where((bands < 0).any(-1, keepdims=True), pooled, bands))
