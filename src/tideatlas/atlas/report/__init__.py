"""A report on an atlas, as one HTML file that needs nothing else."""

from importlib.resources import files
from pathlib import Path

import jinja2

from tideatlas.atlas.coverage import require_current
from tideatlas.atlas.export.output import checked_target, drafting
from tideatlas.atlas.open import AtlasOrStore, as_atlas
from tideatlas.atlas.report.contents import contents_of
from tideatlas.errors import TideatlasError
from tideatlas.store.filesystems import PathOrUrl


def report(atlas: AtlasOrStore, output: PathOrUrl = "report.html") -> Path:
    """Write a report on an atlas, as one HTML file to send or to print.

    It gives the answer first: where, how much and how sure. Then come the data, the tides, the
    resource, the yield, turbulence and design conditions, checks, warnings, methods and provenance.
    What the site lacks is left out.

    Parameters
    ----------
    atlas : str, path or xarray.DataTree
        A store, or what `open_atlas` or `analyse` gave.
    output : str or path
        A local `.html` file. One that exists is replaced.

    Returns
    -------
    pathlib.Path
        That of the file.

    Raises
    ------
    TideatlasError
        If the atlas cannot be opened, or the file cannot be written.

    Examples
    --------
    >>> import tideatlas
    >>> records = tideatlas.load("demo/raw/pug1624.000", lat=48.12, lon=-122.74, timezone="UTC")
    >>> tideatlas.report(tideatlas.analyse(records), "pug1624.html").name
    'pug1624.html'
    """
    target = checked_target(output, overwrite=True)
    if target.suffix.lower() not in (".html", ".htm"):
        raise TideatlasError(
            f"A report is HTML, so end {target.name} in .html. For a PDF, print it from a browser."
        )
    require_current(tree := as_atlas(atlas))
    own = files(__name__)
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = pages.from_string((own / "report.html").read_text("utf-8"))
    text = template.render(vars(contents_of(tree)), css=(own / "report.css").read_text("utf-8"))
    with drafting(target, overwrite=True) as draft:
        draft.write_text(text, "utf-8")
    return target
