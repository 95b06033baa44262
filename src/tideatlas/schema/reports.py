"""What each step says of its result. A report is stored as JSON, in its segment's marker."""

from typing import Generic, NamedTuple, NotRequired, TypedDict, TypeVar

Content_co = TypeVar("Content_co", covariant=True)
Report_co = TypeVar("Report_co", covariant=True)


class Outcome(NamedTuple, Generic[Content_co, Report_co]):
    """The result of a step: a Dataset, a DataTree, or None if there is nothing; and its report."""

    content: Content_co
    report: Report_co


class NoReport(TypedDict):
    """The empty report of a step that has nothing to say."""


class PieceReport(TypedDict):
    """What became of a raw file, or of one part of a large one. A `problem` is why it gave less."""

    file: str
    digest: str
    used: bool
    bytes_skipped: int
    problem: str | None
    warnings: list[str]


class BinLayout(TypedDict):
    """One set of a mooring's `heights`, in metres above a `reference`, and its `good` values."""

    reference: str
    heights: list[float]
    good: int


class Calibration(TypedDict):
    """A vessel's errors of heading and scale, over its records from `start` to `end` in UTC.

    `gain` is what they show, as a `Gain`, once the deployment's `heading_offset` is added; it is
    empty if they show nothing. `applied` is the degrees and the factor that they were corrected by.
    """

    start: str
    end: str
    by_bottom_track: bool
    gain: list[float]
    applied: list[float]
    heading_offset: float


class ArchiveReport(TypedDict):
    """The report on some archive records or GPS fixes.

    With no records, it has only `pieces` and `corrections`. `counts` are of records, values, good
    values, repeats and conflicts. Each of `months` has its records, values and good values, and in
    `causes` its other values, each under one rule. `rejected` counts them under every rule that
    they fail. A mooring has `layouts`, a model has a file for each of its `meshes`, and a track has
    its first and last time as `period`. `strays` are the months whose dates were rejected. A vessel
    has a `calibration` for each spell.
    """

    pieces: list[PieceReport]
    corrections: list[str]
    counts: NotRequired[dict[str, int]]
    last_good: NotRequired[str | None]
    months: NotRequired[dict[str, list[int]]]
    causes: NotRequired[dict[str, dict[str, int]]]
    rejected: NotRequired[dict[str, int]]
    ship_reference: NotRequired[dict[str, int]]
    layouts: NotRequired[list[BinLayout]]
    meshes: NotRequired[dict[str, str]]
    period: NotRequired[list[str]]
    strays: NotRequired[list[str]]
    calibration: NotRequired[list[Calibration]]


class SeriesReport(TypedDict):
    """The report on part of a mooring's series. Rows are sums over `bursts`, or else records.

    `interval` is the least step in seconds. Each of `runs` is the start, stop and step of evenly
    spaced records. `depth` is the number, mean and low water of the instrument's depths in metres.
    `look` sums the cosine and sine of the bearing of a head that looks sideways.
    """

    bursts: bool
    interval: float | None
    runs: list[list[float]]
    depth: list[float] | None
    look: NotRequired[list[float]]


class BurstsReport(TypedDict, total=False):
    """The number of `bursts`, if there are any, and their least `interval` in seconds."""

    bursts: int
    interval: float


class GriddedReport(TypedDict):
    """On profiles that were sorted into a grid's `columns`, with so many `rows` in each.

    Good profiles were left out for lying `outside` the grid, or for having `no_level` of the water.
    `extent` is their range along x, y and z, and `datum` is what z is measured from.
    """

    columns: list[int]
    rows: list[int]
    outside: int
    no_level: int
    extent: dict[str, list[float]]
    datum: str


class VesselReport(GriddedReport):
    """On a vessel's gridded profiles. Each column holds a span of `levels`, from first to stop.

    Each of `days` is its first and last time and its number of profiles. `interval` is the usual
    step in seconds, and `navigation` has the sums for the checks of speed and depth.
    """

    levels: list[list[int]]
    days: list[tuple[str, str, int]]
    interval: float
    navigation: dict[str, list[float]]


class DriftReport(GriddedReport):
    """On a drifter's gridded pings. `legs` are their runs with no gap of `pause` seconds."""

    legs: list[list[float]]
    pause: float


# For each target of a survey: the vessel's nearest approach in metres, and the numbers of its pings
# there in all, that were good, and that were good and over a known bed.
TargetTallies = dict[str, list[float]]


class DriftCellsReport(TypedDict, total=False):
    """Whether a tile of a drifter's cells has the turbulence along its `beams`."""

    beams: bool


class ModelReport(TypedDict):
    """On a model's whole record: its mesh's size and mean latitude, and its number of `times`.

    `span` is the first and last time that is analysed, if any is. `strays` lay far from those.
    """

    cells: int
    layers: int
    lat: float
    times: int
    span: list[str]
    strays: int


class TileReport(TypedDict):
    """On a tile of a grid's columns: the keys of the settled `sums` that its fits drew on."""

    sums: list[str]


class FitReport(TypedDict):
    """On a mooring's fit: whether its record is `too_short` to stand without a reference."""

    too_short: bool


class GridLink(TypedDict):
    """The column of a grid that holds a mooring."""

    grid: str
    x: float
    y: float


class PartReport(TypedDict):
    """On any part of a product: what its user should know. Turbulence may have a `link`."""

    warnings: list[str]
    link: NotRequired[GridLink | None]


class InflowReport(PartReport):
    """On a drifter's flow at one class of inflow: `lines` for the run's summary."""

    lines: list[str]
    bed_seen: bool


class ProductReport(PartReport):
    """On the main part of a product. `statuses` counts its cells by their fit status.

    `tied` counts those that were tied to a reference, by its name.
    A survey has `lines` for the run's summary, and the targets that it `held`.
    A mooring says whether its heights lie `in_water`,
    and why it has no `turbulence`, if so. A grid has its vessels' least `interval` in seconds, and
    its usual `surface`. A model has its number of `cells`, in all and as `tile_cells`, and each
    of its tiles counts the `findings` that the user may be told of.
    """

    statuses: dict[str, int]
    tied: NotRequired[dict[str, int]]
    lines: NotRequired[list[str]]
    held: NotRequired[list[str]]
    in_water: NotRequired[bool]
    turbulence: NotRequired[str | None]
    interval: NotRequired[float]
    surface: NotRequired[float]
    cells: NotRequired[int]
    tile_cells: NotRequired[int]
    findings: NotRequired[dict[str, int]]


class SkillReport(PartReport):
    """On a model against measurements: its relative `errors` of speed, by the source's path."""

    errors: dict[str, float]


class TrackReport(TypedDict):
    """On a vessel's good profiles near a map: their number of `rows`, and those `inside` it."""

    rows: int
    inside: int


class MapReport(TypedDict):
    """On a map's estimate: its `product`, the `sources` that it used, and which is its `model`."""

    product: ProductReport
    sources: list[str]
    model: str
