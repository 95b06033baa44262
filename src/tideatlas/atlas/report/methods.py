"""The methods behind each part of an atlas, with the papers that they come from."""

from typing import NamedTuple

import xarray as xr

from tideatlas.atlas.report.blocks import Block, Bullets, under

# By the words that cite each.
PAPERS = {
    "Batstone et al. 2013": "Batstone, C., Lawless, M., Tawn, J., Horsburgh, K., Blackman, D., "
    "McMillan, A., Worth, D., Laeger, S. and Hunt, T. (2013). A UK best-practice approach for "
    "extreme sea-level analysis along complex topographic coastlines. Ocean Engineering 71, 28–39.",
    "Bricker and Monismith 2007": "Bricker, J. D. and Monismith, S. G. (2007). Spectral "
    "wave–turbulence decomposition. Journal of Atmospheric and Oceanic Technology 24(8), "
    "1479–1487.",
    "Codiga 2011": "Codiga, D. L. (2011). Unified tidal analysis and prediction using the UTide "
    "Matlab functions. Technical report 2011-01, Graduate School of Oceanography, University of "
    "Rhode Island.",
    "Guerra 2018": "Guerra Paris, M. (2018). Flow characterization for in-stream energy sites. PhD "
    "thesis, University of Washington.",
    "Joyce 1989": 'Joyce, T. M. (1989). On in situ "calibration" of shipboard ADCPs. Journal of '
    "Atmospheric and Oceanic Technology 6(1), 169–172.",
    "Palodichuk 2012": "Palodichuk, M. T. (2012). Resolving spatial resource gradients at tidal "
    "energy sites. MS thesis, University of Washington.",
    "Pugh and Vassie 1980": "Pugh, D. T. and Vassie, J. M. (1980). Applications of the joint "
    "probability method for extreme sea level computations. Proceedings of the Institution of "
    "Civil Engineers 69(4), 959–975.",
    "Rasmussen and Williams 2006": "Rasmussen, C. E. and Williams, C. K. I. (2006). Gaussian "
    "Processes for Machine Learning. MIT Press.",
    "Thomson et al. 2012": "Thomson, J., Polagye, B., Durgesh, V. and Richmond, M. C. (2012). "
    "Measurements of turbulence at two tidal energy sites in Puget Sound, WA. IEEE Journal of "
    "Oceanic Engineering 37(3), 363–374.",
}


class _Method(NamedTuple):
    """It was used if any source has a value in one of the `variables`, as "group/name"."""

    variables: tuple[str, ...]
    text: str


_METHODS = (
    _Method(
        ("navigation/speed_samples",),
        "A vessel's own velocity is taken from its profiles by bottom track or GPS, and the "
        "profiles are sorted into the cells of a grid (Guerra 2018).",
    ),
    _Method(
        ("calibration/heading_offset",),
        "A vessel's heading and scale are checked against its GPS (Joyce 1989).",
    ),
    _Method(
        ("tides/semi_major", "tides/amplitude"),
        "Tidal constants are fitted by least squares, with the astronomy and the nodal corrections "
        "of UTide (Codiga 2011). Their intervals allow for noise that is correlated in time.",
    ),
    _Method(
        ("tide_model/friction_exponent",),
        "In a fast channel, friction flattens the peaks of the current. So a model of a frictional "
        "tide is fitted too, and it is used wherever it predicts unseen days better than the "
        "constants do.",
    ),
    _Method(
        ("tie/reference_variance_explained",),
        "A record that is too short for its own constants is fitted to the tide of a longer one "
        "that ran beside it, and takes its long-term figures from that.",
    ),
    _Method(
        ("resource/power_density",),
        "Power density is the mean of ½ρU³ over the predicted tide. The flow that the tide leaves "
        "out, such as eddies and weather, is added in the proportion that was observed. Its "
        "interval is about the true long-term value.",
    ),
    _Method(
        ("evidence/speed_error",),
        "A map joins its sources by a Gaussian process in the logarithm of the speed (Rasmussen "
        "and Williams 2006), so its intervals widen away from the measurements.",
    ),
    _Method(
        ("turbines/annual_energy_p50",),
        "A turbine takes the power-weighted speed through its rotor. Its yield is that of one "
        "machine in the undisturbed flow, with no wakes or blockage. P90 takes the errors in the "
        "budget as normal and independent.",
    ),
    _Method(
        ("turbulence_by_stream/turbulence_intensity",),
        "Turbulence is found in bursts, less the instrument's noise (Thomson et al. 2012). "
        "Stresses come from the variances along the beams, and dissipation from spectra and "
        "structure functions (Guerra 2018).",
    ),
    _Method(
        ("design/wave_orbital_velocity",),
        "The motion of waves is separated from the turbulence by its spectrum (Bricker and "
        "Monismith 2007).",
    ),
    _Method(
        ("design/return_speed",),
        "Return levels join the tide with the flow that it leaves out (Pugh and Vassie 1980), by "
        "the excess of each day's peak over its prediction (Batstone et al. 2013).",
    ),
    _Method(
        ("ranking/energy_ratio",),
        "The stations of a survey are compared by the energy in the best two hours or so of each "
        "tide, from a curve through repeated occupations (Palodichuk 2012).",
    ),
    _Method(
        ("flow/speed",),
        "A drifter's pings are averaged in cells, and a wake is the difference from a baseline "
        "(Guerra 2018).",
    ),
)


def methods_of(atlas: xr.DataTree) -> list[Block]:
    sources = [source for family in atlas.children.values() for source in family.children.values()]
    used = [m.text for m in _METHODS if any(_has(s, v) for v in m.variables for s in sources)]
    cited = [paper for words, paper in PAPERS.items() if any(words in text for text in used)]
    closing = "Times are UTC and north is true. No figure claims to comply with a standard."
    return [*used, closing, *under("References", Bullets(cited) if cited else None)]


def _has(source: xr.DataTree, path: str) -> bool:
    group, name = path.split("/")
    held = group in source.children and name in source.children[group].data_vars
    return held and bool(source[path].notnull().any())
