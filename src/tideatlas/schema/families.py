"""The families of sources in an atlas. A source's group is `FAMILY/NAME`, such as `grids/inlet`."""

from enum import StrEnum
from typing import Literal, NamedTuple, assert_never

from tideatlas.errors import StoreError

Quantity = Literal["currents", "water level"]


class Traits(NamedTuple):
    """What readers and stages need to know of a family.

    `noun` names one source, and `unit` one of the things that its fit statuses count. It is
    `measured` if it may be used to check a model. `constants` names the group that holds the tidal
    constants of each quantity that it has.
    """

    noun: str
    unit: str
    measured: bool
    constants: dict[Quantity, str]


class Family(StrEnum):
    """The top groups of an atlas. Where several hold a place, the first is preferred."""

    MAPS = "maps"
    STATIONS = "stations"
    GAUGES = "gauges"
    GRIDS = "grids"
    SURVEYS = "surveys"
    MODELS = "models"

    @classmethod
    def of(cls, path: str) -> "Family":
        """The family of a source, or of a group below one, from its path in the atlas."""
        folder = path.lstrip("/").partition("/")[0]
        try:
            return cls(folder)
        except ValueError:
            raise StoreError(
                f'"{folder}" is no part of an atlas that this release knows. Upgrade tideatlas.'
            ) from None

    @property
    def traits(self) -> Traits:
        match self:
            case Family.MAPS:
                return Traits("map", "cell", False, {"currents": "tides"})
            case Family.STATIONS:
                return Traits("station", "height", True, {"currents": "tides"})
            case Family.GAUGES:
                return Traits("tide gauge", "record", True, {"water level": "tides"})
            case Family.GRIDS:
                return Traits("grid", "cell", True, {"currents": "tides"})
            case Family.SURVEYS:
                return Traits("survey", "cell", True, {})
            case Family.MODELS:
                constants: dict[Quantity, str] = {"currents": "tides", "water level": "water_level"}
                return Traits("model", "cell layer", False, constants)
            case _:
                assert_never(self)

    @property
    def checks_models(self) -> bool:
        """Whether it has measured tidal constants, which a model's can be held to."""
        return self.traits.measured and bool(self.traits.constants)

    def path(self, name: str) -> str:
        """The group of the source with this name."""
        return f"{self}/{name}"
