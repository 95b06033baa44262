"""The variables of the best model of the tide, and of how a record fares against its own fit."""

from tideatlas.schema.variables import Variable, laid_out
from tideatlas.science.tides.friction import ModelStatus
from tideatlas.science.tides.tie import TieStatus

_SPEED = "m s-1"


def _weights(prefix: str, of: str) -> dict[str, Variable]:
    return {
        f"{prefix}weight_{name}": Variable(_SPEED, f"weight of the term in the {of}{way} velocity")
        for name, way in {"u": "eastward", "v": "northward"}.items()
    }


_FORCING = {
    "forcing_amplitude": Variable("1", "amplitude of the line in the tide that drives the flow"),
    "forcing_phase": Variable(
        "degree", "Greenwich phase lag of the line in the tide that drives the flow"
    ),
}

_CHOICE = {
    "model_status": Variable(
        None,
        "model of the tide in use; the frictional one, a tie, or the harmonic fit and why",
        dtype="uint8",
        fill=ModelStatus.NO_TIDAL_FIT,
        flags=ModelStatus,
    ),
    "friction_exponent": Variable(
        "1", "power of the forcing that speed grows as; 1 if linear, 0.5 or less if friction rules"
    ),
}

TIDE_MODEL = {
    **laid_out(_CHOICE, per_column=True),
    **laid_out(_FORCING, "line", per_column=True),
    **laid_out(_weights("", ""), "term"),
    **laid_out(_weights("depth_average_", "depth-averaged "), "term", per_column=True),
}

_TESTS = {
    "hold_out_power_error": Variable(
        "1", "relative error of the energy predicted for unseen thirds of the record; RMS"
    ),
    "hold_out_peak_error": Variable(
        "1", "relative error of the peak speed predicted for unseen thirds of the record; RMS"
    ),
    "hold_out_vector_error": Variable(
        _SPEED, "error of the current predicted for unseen thirds of the record; RMS"
    ),
    "speed_drift": Variable(
        "1", "relative change of speed against the tide, from the record's start to its end"
    ),
    "direction_drift": Variable(
        "degree", "clockwise turn of the flood or the ebb, from the record's start to its end"
    ),
}
SELF_TEST = laid_out(_TESTS, per_column=True)

_TIE = {
    "tie_status": Variable(
        None,
        "whether the record was tied to its reference, or why not",
        dtype="uint8",
        fill=TieStatus.TOO_FEW_SAMPLES,
        flags=TieStatus,
    ),
    "reference_variance_explained": Variable(
        "1", "share of the flow's variance that the reference explains"
    ),
    "tide_size": Variable("1", "speed of the record's tides over that of the long term's"),
}
TIE = laid_out(_TIE, per_column=True)
