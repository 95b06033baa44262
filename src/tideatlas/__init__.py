"""Raw current measurements in, a versioned atlas of the tidal-stream resource out."""

from typing import TYPE_CHECKING, Any

from tideatlas.errors import CoverageError, InputError, TideatlasError, UnreadableFileError
from tideatlas.importing import imported
from tideatlas.version import __version__ as __version__

if TYPE_CHECKING:
    from tideatlas.api.analysing import analyse
    from tideatlas.api.harmonics import harmonic_analysis, reconstruct
    from tideatlas.api.loading import load
    from tideatlas.archive.open import open_archive
    from tideatlas.atlas.export import export
    from tideatlas.atlas.figures import plot
    from tideatlas.atlas.history import versions
    from tideatlas.atlas.open import open_atlas
    from tideatlas.atlas.plan import survey_tides
    from tideatlas.atlas.predict import predict, predict_level
    from tideatlas.atlas.rank import rank
    from tideatlas.atlas.report import report
    from tideatlas.atlas.selection import select
    from tideatlas.atlas.survey_days import survey_days
    from tideatlas.instruments.files import read
    from tideatlas.review.cleaned import export_series
    from tideatlas.review.qc_figure import plot_qc
    from tideatlas.review.raw_figure import plot_raw

__all__ = [
    "CoverageError",
    "InputError",
    "TideatlasError",
    "UnreadableFileError",
    "analyse",
    "export",
    "export_series",
    "harmonic_analysis",
    "load",
    "open_archive",
    "open_atlas",
    "plot",
    "plot_qc",
    "plot_raw",
    "predict",
    "predict_level",
    "rank",
    "read",
    "reconstruct",
    "report",
    "select",
    "survey_days",
    "survey_tides",
    "versions",
]

# Loaded on first use, so that the command line starts without xarray.
_HOMES = {
    "analyse": "tideatlas.api.analysing",
    "export": "tideatlas.atlas.export",
    "export_series": "tideatlas.review.cleaned",
    "harmonic_analysis": "tideatlas.api.harmonics",
    "load": "tideatlas.api.loading",
    "open_archive": "tideatlas.archive.open",
    "open_atlas": "tideatlas.atlas.open",
    "plot": "tideatlas.atlas.figures",
    "plot_qc": "tideatlas.review.qc_figure",
    "plot_raw": "tideatlas.review.raw_figure",
    "predict": "tideatlas.atlas.predict",
    "predict_level": "tideatlas.atlas.predict",
    "rank": "tideatlas.atlas.rank",
    "read": "tideatlas.instruments.files",
    "reconstruct": "tideatlas.api.harmonics",
    "report": "tideatlas.atlas.report",
    "select": "tideatlas.atlas.selection",
    "survey_days": "tideatlas.atlas.survey_days",
    "survey_tides": "tideatlas.atlas.plan",
    "versions": "tideatlas.atlas.history",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tideatlas' has no attribute {name!r}")
    return getattr(imported(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
