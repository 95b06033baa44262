"""`load`."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tideatlas.api.keywords import GIVEN, as_name, resolve, validated
from tideatlas.archive.clock import with_clocks_set
from tideatlas.archive.ingest import Ingested, from_the_whole, ingest_pieces, ingest_track
from tideatlas.archive.model import require_one_mesh
from tideatlas.archive.open import whole_archive
from tideatlas.archive.pieces import Piece, Plan, plan_segments, survey_file
from tideatlas.archive.sources import Source, match_files
from tideatlas.archive.summary import summarise_ingest
from tideatlas.errors import FileChangedError, InputError, UnreadableFileError
from tideatlas.instruments.files import FORMATS
from tideatlas.instruments.format import STAND_INS, ReadOptions
from tideatlas.scaffold.survey import platform_of
from tideatlas.schema.columns import normal_columns
from tideatlas.science.arrays import Floats
from tideatlas.site.deployments import AnyDeployment, Deployment, Platform
from tideatlas.site.fields import Name, Section
from tideatlas.site.model import Site
from tideatlas.store.filesystems import PathOrUrl, locate, reaching, without_secrets

Paths = PathOrUrl | Sequence[PathOrUrl]

# Keys that leave the records as they are. They go with the Dataset, for `analyse`.
PLACING_KEYS = (
    *("instrument_height", "water_depth", "depth_averaged"),
    *("doppler_noise", "beam_noise", "datum_offset"),
)
# What a platform's table cannot do without, though only a run has use for it.
_STAND_INS_FOR_A_RUN: dict[str, dict[str, Any]] = {
    "vessel": {"grid": GIVEN},
    "drifter": {"grid": GIVEN},
    "stations": {"targets": {"none": {"lat": 0, "lon": 0}}},
}
_MOST_LISTED = 5


class _Deployments(Section):
    deployments: dict[Name, Deployment]


def load(
    path: Paths,
    lat: float | None = None,
    lon: float | None = None,
    *,
    kind: str | None = None,
    name: str | None = None,
    **keys: Any,
) -> xr.Dataset:
    """Read raw files into one Dataset of true velocities with quality flags, in memory.

    The records are those that a run would archive, and that `open_archive` would give.

    Parameters
    ----------
    path : str, path or a sequence of them
        A file, folder, glob or fsspec URL, in any format that tideatlas reads.
    lat, lon : float, optional
        Degrees north and east, of a mooring or gauge. Default: the files' own position.
    kind : str, optional
        "mooring", "gauge", "model", "vessel", "stations" or "drifter". Default: what the first
        file holds. Currents with a `lat` are a mooring's.
    name : str, optional
        What results and figures call it. Default: the first file's name.
    **keys
        Any other key of that kind of deployment in site.toml, such as `timezone`, `declination`,
        `velocity_units`, `instrument_height` or `qc={"max_tilt": 20}`.

    Returns
    -------
    xarray.Dataset
        Water velocity `u`, `v` and `w` in m/s, towards true east, north and up, over `time` (UTC)
        and `bin`, with each bin's `offset` in metres. A gauge has `water_level` in metres, and a
        model has `u` and `v` over `time`, `layer` and `cell`. Rejected values are kept: the good
        ones have a `qc_flag` of 1, and `qc_reasons` says why the others do not. The attributes
        list the `corrections` made, and any `warnings`.

    Raises
    ------
    UnreadableFileError
        If no file matches, or none can be used. If only some cannot, each gives a warning.
    InputError
        If a keyword is unknown or wrong, or a mooring or gauge has no position.

    Examples
    --------
    >>> import tideatlas
    >>> records = tideatlas.load("demo/raw/pug1624.000", lat=48.12, lon=-122.74, timezone="UTC")
    >>> records["u"].dims
    ('time', 'bin')
    >>> good = records["u"].where(records["qc_flag"] == 1)
    """
    for keyword in keys.keys() & Site.model_fields.keys():
        raise InputError(f"{keyword} is no key of a deployment. Give it to `tideatlas.analyse`.")
    sources, track = _find(path), keys.get("track")
    plan, name = _plan(sources), as_name(sources[0].name) if name is None else name
    if not plan.segments:
        raise _unusable(plan.set_aside, sources)
    try:
        keys = keys | _kind_and_position(plan, kind, lat, lon, keys)
        deployment = _deployment(name, keys | ({"track": GIVEN} if track else {}))
        plan, fixes, logs = with_clocks_set(plan, deployment), [], Plan([], {})
        if isinstance(deployment, Platform) and track:
            logs = _plan(_find(track))
            fixes = [ingest_track(pieces, deployment) for pieces in logs.segments]
        parts = [ingest_pieces(pieces, deployment, _contents(fixes)) for pieces in plan.segments]
        for n, more in enumerate(from_the_whole([part.report for part in parts], deployment)):
            if more:
                parts[n] = ingest_pieces(plan.segments[n], deployment, _contents(fixes), **more)
    except FileChangedError as error:
        raise UnreadableFileError(f"{error}. Load it again once it is whole.") from None

    reports = [part.report for part in parts]
    left_out = summarise_ingest(name, [part.report for part in fixes], logs.set_aside).set_aside
    left_out |= summarise_ingest(name, reports, plan.set_aside).set_aside
    if not (records := _contents(parts)):
        raise _unusable(left_out, sources)
    require_one_mesh({m: file for each in reports for m, file in each.get("meshes", {}).items()})
    for file, reason in left_out.items():
        warnings.warn(f"{file} was left out. {reason}", stacklevel=2)
    placing = {key: getattr(deployment, key) for key in PLACING_KEYS if keys.get(key) is not None}
    return whole_archive(records, name, deployment.ingest_settings(), reports).assign_attrs(placing)


def _find(paths: Paths) -> list[Source]:
    """The files that some paths, folders or globs name, in order of name."""
    found: dict[str, Source] = {}
    for path in paths if isinstance(paths, Sequence) and not isinstance(paths, str) else [paths]:
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f"That is a {type(path).__name__}, not a path. Name the files to read."
            )
        with reaching(location := resolve(os.fspath(path)), UnreadableFileError):
            matches = match_files(os.fspath(path), resolve) or _in_folder(location)
        if not matches:
            raise UnreadableFileError(
                f"No file matches {without_secrets(location)}. Check the spelling and the case."
            )
        found = {source.file.url: source for source in matches} | found
    if not found:
        raise InputError("The list of paths is empty. Name the files to read.")
    return sorted(found.values(), key=lambda source: (source.name, source.file.url))


def _in_folder(location: str) -> list[Source]:
    filesystem, path = locate(location)
    if not filesystem.isdir(path):
        return []
    return match_files("**", lambda inner: f"{location.rstrip('/')}/{inner}".removesuffix("/."))


def _plan(sources: list[Source]) -> Plan:
    return plan_segments([(source, survey_file(source.file)) for source in sources])


def _contents(parts: list[Ingested]) -> list[xr.Dataset]:
    return [part.content for part in parts if part.content is not None]


def _unusable(reasons: Mapping[str, str], sources: list[Source]) -> UnreadableFileError:
    paths = {source.name: without_secrets(source.file.url) for source in sources}
    lines = [f"{paths.get(file, file)}: {reason}" for file, reason in reasons.items()]
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"Nor can {len(lines) - _MOST_LISTED:,} more be used."]
    return UnreadableFileError("\n".join(lines) or "The files hold no record. Copy them again.")


def _kind_and_position(
    plan: Plan, kind: str | None, lat: float | None, lon: float | None, keys: Mapping[str, Any]
) -> dict[str, Any]:
    """As given, or else as the first readable file has them."""
    given = {"kind": kind, "lat": lat, "lon": lon}
    if (lat is None) != (lon is None):
        raise InputError("Give both lat and lon, or neither.")
    if kind is not None and (lat is not None or kind not in ("mooring", "gauge")):
        return given
    pieces = [piece for segment in plan.segments for piece in segment]
    streams = next(_streams_of_each(pieces, keys), [])
    holds = {stream.attrs["holds"] for stream in streams}
    fixes = np.vstack([np.zeros((0, 2)), *map(_positions, streams)])
    if kind is None and "currents" in holds and lat is None:
        variables = {str(name) for stream in streams for name in stream.data_vars}
        kind = "vessel" if keys.get("track") else platform_of(variables, fixes)
    elif kind is None and "currents" not in holds:
        kind = "model" if "model" in holds else "gauge" if "water_level" in holds else None
    given["kind"] = kind = kind or "mooring"
    if kind not in ("mooring", "gauge") or lat is not None:
        return given
    if not len(fixes):
        raise InputError(
            f"{pieces[0].name} does not say where it was measured. Give lat= and lon= in degrees."
        )
    lat, lon = fixes[len(fixes) // 2]
    return given | {"lat": lat, "lon": lon}


def _streams_of_each(pieces: list[Piece], keys: Mapping[str, Any]) -> Iterator[list[xr.Dataset]]:
    """Of the pieces that can be read, with stand-ins for any settings that they need."""
    variables, form = keys.get("variables"), keys.get("time_format")
    try:
        columns = normal_columns(keys.get("columns") or {})
    except ValueError as error:
        raise InputError(f"columns: {error}") from None
    options = ReadOptions(
        **STAND_INS,
        variables=variables if isinstance(variables, dict) else {},
        columns=columns,
        time_format=form if isinstance(form, str) else None,
    )
    for piece in pieces:
        try:
            streams = FORMATS[piece.format].load(piece.file, piece.span, options).streams
        except UnreadableFileError:
            continue  # ingest will say why
        if any(stream.attrs["holds"] in ("currents", "water_level", "model") for stream in streams):
            yield streams


def _positions(stream: xr.Dataset) -> Floats:
    """The (n, 2) latitudes and longitudes that a stream gives for its instrument."""
    if "position" in stream.attrs:
        return np.array([stream.attrs["position"]], float)
    if "lat" not in stream.data_vars:
        return np.zeros((0, 2))
    fixes = np.column_stack([stream["lat"].values, stream["lon"].values])
    return fixes[np.isfinite(fixes).all(axis=1)]


def _deployment(name: str, keys: Mapping[str, Any]) -> AnyDeployment:
    if "files" in keys:
        raise InputError("files: give them as the first argument, `path`.")
    table = _STAND_INS_FOR_A_RUN.get(str(keys["kind"]), {}) | dict(keys) | {"files": GIVEN}
    deployment = validated(_Deployments, {"deployments": {name: table}}).deployments[name]
    used = {*deployment.ingest_settings(), "track"}
    used |= set() if isinstance(deployment, Platform) else set(PLACING_KEYS)
    for key in (key for key, value in keys.items() if value is not None and key not in used):
        raise InputError(f"{key} has no effect on what is loaded, only on a run. Leave it out.")
    return deployment
