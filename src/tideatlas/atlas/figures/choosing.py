"""From what a caller asks for to the kind and the source that give it."""

from collections.abc import Iterator
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from tideatlas.atlas.coverage import path_of, require_current
from tideatlas.atlas.figures import places
from tideatlas.atlas.figures.kinds import KINDS
from tideatlas.atlas.figures.request import Request
from tideatlas.atlas.open import AtlasOrStore, as_atlas
from tideatlas.errors import CoverageError, TideatlasError, suggest


def plot(
    atlas: AtlasOrStore,
    kind: str,
    *,
    source: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    depth: float | None = None,
    height: float | None = None,
    z: float | None = None,
    **choices: Any,
) -> Figure:
    """Draw one figure of an atlas.

    What is left out is chosen, and the figure's heading says how.

    Parameters
    ----------
    atlas : str, path or xarray.DataTree
        A store, or what `open_atlas` or `analyse` gave.
    kind : str
        Such as "map", "section", "rose" or "power". `tideatlas.atlas.figures.available` lists those
        that an atlas can give.
    source : str, optional
        A grid, station, model or survey. Default: the first that can give the figure.
    lat, lon : float, optional
        Degrees north and east. Default: the well-sampled cell with the most power.
    depth, height, z : float, optional
        At most one, in metres: below the mean surface, above the bed, or up the source's own axis.
        Default: that cell's, or a map's depth average.
    **choices
        Some kinds take these: `variable`, the one that a map, section or wake colours;
        `constituent` and `turbine`, by name; `along`, "x" or "y", the grid's axis that a section
        follows; `bearing`, in degrees clockwise from north, of a model's section or a residual's
        component; `stream`, "all", "flood" or "ebb"; `survey`, the number of a surveyed tide;
        `condition`, a turbine's state in site.toml; `inflow`, a class of inflow in m/s; and
        `hour`, the hours after the peak of the flood.

    Returns
    -------
    matplotlib.figure.Figure
        One that pyplot does not know of. A notebook shows it inline.

    Raises
    ------
    CoverageError
        If no source has what the figure needs at that place.
    TideatlasError
        If the kind is unknown, or does not take one of the choices.

    Examples
    --------
    >>> import tideatlas
    >>> figure = tideatlas.plot("demo/store", "section", constituent="K1")
    >>> figure.savefig("k1.png")
    """
    if kind not in KINDS:
        raise TideatlasError(f'There is no figure "{kind}". {suggest(str(kind), KINDS)}')
    choices |= {"lat": lat, "lon": lon, "depth": depth, "height": height, "z": z}
    given = {name: value for name, value in choices.items() if value is not None}
    if extra := [name for name in given if name not in KINDS[kind].choices]:
        takes = ", ".join(("source", *KINDS[kind].choices))
        raise TideatlasError(f'"{kind}" takes no {" or ".join(extra)}. It takes: {takes}.')
    request, errors = Request(as_atlas(atlas), source, **given), []
    require_current(request.atlas)
    for each in _candidates(kind, request):
        try:
            return KINDS[kind].draw(each, request)
        except CoverageError as error:
            errors.append(f"{path_of(each)}: {error}")
    raise CoverageError(f'"{kind}" cannot be drawn. {" ".join(errors)}')


def plot_each(
    atlas: xr.DataTree, kind: str, source: str | None, choices: dict[str, Any]
) -> Iterator[tuple[str, Figure]]:
    """A figure of each source that can give it, from the preferred, with a name that tells the
    source from the others; or an empty name, if there are none.

    After the last, it raises CoverageError if some could not be drawn.
    """
    request, errors = Request(atlas, source, **choices), []
    sources = _candidates(kind, request)[: 1 if KINDS[kind].of_several else None]
    names = [str(each.name) for each in sources]
    for name, each in zip(names, sources, strict=True):
        name = path_of(each).replace("/", "-") if names.count(name) > 1 else name
        try:
            yield name if len(sources) > 1 else "", KINDS[kind].draw(each, request)
        except CoverageError as error:
            errors.append(f"{path_of(each)}: {error}")
    if errors:
        raise CoverageError(f'"{kind}" cannot be drawn. {" ".join(errors)}')


def available(atlas: AtlasOrStore, source: str | None = None) -> dict[str, list[str]]:
    """The kinds that an atlas can give, or one source of it, and the sources of each."""
    require_current(tree := as_atlas(atlas))
    found = {kind: [*map(path_of, _suitable(tree, kind, source))] for kind in KINDS}
    return {kind: sources for kind, sources in found.items() if sources}


def _suitable(atlas: xr.DataTree, kind: str, name: str | None) -> list[xr.DataTree]:
    every = [each for family in atlas.children.values() for each in family.children.values()]
    named = [each for each in every if name in (None, each.name, path_of(each))]
    if name is not None and not named:
        hint = suggest(name, (path_of(each) if "/" in name else str(each.name) for each in every))
        raise CoverageError(f'The atlas has no source "{name}". {hint}')
    paths = {each.path for each in named}
    return [s for s in KINDS[kind].sources(atlas) if s.path in paths and KINDS[kind].suits(s)]


def _candidates(kind: str, request: Request) -> list[xr.DataTree]:
    if not (found := _suitable(request.atlas, kind, request.source)):
        raise CoverageError(_why_not(kind, request))
    if not request.position:
        return sorted(found, key=KINDS[kind].prefers, reverse=True)
    try:
        return [place.source for place in places.holding(found, *request.position)]
    except CoverageError as error:
        # Other sources may well have currents there.
        reason = str(error).replace("The atlas has no currents", f'Nothing gives "{kind}"')
        raise CoverageError(reason) from None


def _why_not(kind: str, request: Request) -> str:
    who = f'"{request.source}"' if request.source else "This atlas"
    can = ", ".join(available(request.atlas, request.source)) or "no figure"
    others = ", ".join(map(path_of, _suitable(request.atlas, kind, None)))
    return f'{who} cannot give "{kind}", which needs {KINDS[kind].needs}. It can give: {can}.' + (
        f' For "{kind}", use {others}.' if others else ""
    )
