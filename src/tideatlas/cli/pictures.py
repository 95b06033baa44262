"""Saving a figure where a command was told to."""

from pathlib import Path

from matplotlib.figure import Figure

from tideatlas.cli.console import out
from tideatlas.errors import TideatlasError

_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")


def require_picture(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise TideatlasError(f"{path} does not name a picture. End it in .png, .pdf or .svg.")


def save_picture(figure: Figure, path: Path, dpi: int = 130, quietly: bool = False) -> None:
    """Unless `quietly`, it prints the path."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=dpi)
    except OSError as error:
        raise TideatlasError(f"{path} cannot be written: {error.strerror}.") from error
    if not quietly:
        out.print(str(path))
