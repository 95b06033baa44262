"""The tables within a survey's deployment."""

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from tideatlas.site.fields import (
    Bound,
    Latitude,
    Longitude,
    NotNegative,
    Number,
    Positive,
    Section,
)

if TYPE_CHECKING:
    from tideatlas.science.surveys.wake import Outline


class Target(Section):
    """`[deployments.NAME.targets.TARGET]`: a station to hold."""

    lat: Latitude
    """Degrees north."""
    lon: Longitude
    """Degrees east."""


def _as_periods(value: Any) -> Any:
    if isinstance(value, list) and value and not any(isinstance(each, list) for each in value):
        value = [value]
    if not (value and isinstance(value, list | tuple)) or any(
        not isinstance(each, list | tuple) or len(each) != 2 for each in value
    ):
        raise ValueError(
            "write it as [[start, end], …], such as [[2015-07-08T00:00:00Z, 2015-07-14T00:00:00Z]]."
        )
    return value


class Condition(Section):
    """`[deployments.NAME.conditions.CONDITION]`: a state of the turbine, such as braked."""

    periods: Annotated[tuple[tuple[Bound, Bound], ...], BeforeValidator(_as_periods)]
    """When the turbine was in this state, as `[[start, end], …]` in UTC. A drift belongs to the
    period that holds its middle time."""
    power: NotNegative | None = None
    """The mean power that the turbine extracted, in watts. It is only for a steady flow."""
    power_coefficient: Annotated[Number, Field(ge=0, le=1)] | None = None
    """In place of `power`: the share of the power through the rotor, ½ρAU³, that the turbine
    extracted."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(end <= start for start, end in self.periods):
            raise ValueError("a period does not end after its start. Correct one of them.")
        if None not in (self.power, self.power_coefficient):
            raise ValueError("power and power_coefficient say the same. Remove one.")
        return self

    def extracted(self, passing: float) -> float:
        """Watts, of those that pass through the rotor; NaN if neither figure is given."""
        if self.power_coefficient is not None:
            return self.power_coefficient * passing
        return float("nan") if self.power is None else self.power


def check_apart(conditions: dict[str, Condition]) -> None:
    periods = sorted((*each, name) for name, own in conditions.items() for each in own.periods)
    for (_, end, name), (start, _, other) in pairwise(periods):
        if start < end and name != other:
            raise ValueError(
                f'"{name}" and "{other}" both hold {start:%Y-%m-%d %H:%M}. End one earlier.'
            )


class Rotor(Section):
    """`[deployments.NAME.rotor]`: the turbine whose wake a drifter maps. The turbine must stand at
    the grid's origin, with the grid's x pointing downstream, or along the flood."""

    z: Number
    """The hub's position on the grid's z axis, in metres."""
    width: Positive
    """The rotor's width across the flow, in metres."""
    height: Positive | None = None
    """The height of a rectangular rotor, in metres. Default: the rotor is a disc, as high as it is
    wide."""
    inflow_distance: Positive | None = None
    """Metres upstream beyond which the flow is undisturbed. Default: two widths."""
    loss_length: Positive | None = None
    """Metres downstream that `dissipation_loss` covers. Default: five widths."""
    loss_width: Positive | None = None
    """Metres across the flow that `dissipation_loss` covers. Default: two and a half widths."""
    recovery: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    """The wake ends where its velocity deficit falls to this share of the inflow."""

    @property
    def outline(self) -> "Outline":
        from tideatlas.science.surveys.wake import Outline  # or reading a site would load SciPy

        return Outline(self.z, self.width, self.height or self.width, round=self.height is None)

    @property
    def upstream(self) -> float:
        return self.inflow_distance or 2 * self.width

    @property
    def box(self) -> tuple[float, float]:
        """The length and width that the loss covers."""
        return self.loss_length or 5 * self.width, self.loss_width or 2.5 * self.width
