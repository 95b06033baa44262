"""The `[turbines.NAME]` tables."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from tideatlas.science.resource.power_curve import CubicCurve, PowerCurve, TabulatedCurve
from tideatlas.site.fields import Angle, Name, NotNegative, Number, Positive, Section, Text

Points = tuple[tuple[NotNegative, NotNegative], ...]
Speed = Annotated[Number, Field(ge=0, le=20)]
Share = Annotated[Number, Field(gt=0, le=1)]
Loss = Annotated[Number, Field(ge=0, lt=1)]

_SEA_WATER = 1025.0
_PLAUSIBLE_EFFICIENCY = (0.03, 1.5)  # a duct or a blocked channel can beat Betz's limit


class Turbine(Section):
    """`[turbines.NAME]`. Each such table describes a turbine whose [yield](resource.md#yield) is
    wanted. Give either `rated_speed` and `efficiency`, or `power_curve`."""

    diameter: Annotated[Number, Field(gt=0, le=100)]
    """The diameter of one rotor, in metres."""
    rotors: Annotated[int, Field(strict=True, ge=1, le=1000)] = 1
    """How many rotors stand side by side on one machine."""
    hub_height: Positive | None = None
    """The hub's height above the bed, in metres."""
    hub_depth: Positive | None = None
    """For a floating turbine, in place of `hub_height`: the hub's depth below the mean surface, in
    metres."""
    cut_in_speed: Speed = 0.0
    """The speed, in m/s, below which the turbine gives no power."""
    rated_speed: Annotated[Speed, Field(gt=0)] | None = None
    """The speed, in m/s, above which the turbine's power stays constant."""
    cut_out_speed: Speed | None = None
    """The speed, in m/s, above which the turbine stops. Default: it never stops."""
    efficiency: Share | None = None
    """The share of the water's power through the rotors that becomes electricity."""
    power_curve: Points | Text | None = None
    """The whole machine's output, as `[[m/s, kW], …]` or as the path of a
    [table](tables.md#power-curves). The output is zero below the first speed, and constant above
    the last."""
    yaw: Annotated[bool, Field(strict=True)] = True
    """Whether the turbine turns to face the flow. If not, it uses only the part of the flow along
    its axis, from either side."""
    bearing: Angle | None = None
    """The axis of a turbine that does not yaw, in degrees clockwise from true north. Default: the
    principal axis of the flow at each place."""
    availability: Share = 1.0
    """The share of the time that the turbine is fit to run."""
    losses: dict[Name, Loss] = Field(default_factory=dict)
    """Further shares of the energy that are lost, by name, such as
    `{electrical = 0.03, yaw = 0.01, fouling = 0.02}`."""
    bed_clearance: NotNegative = 0.0
    """Metres that the blades must keep from the bed."""
    surface_clearance: NotNegative = 0.0
    """Metres that the blades must keep below the surface at low water."""
    min_coverage: Share = 0.95
    """The share of a rotor's disc that must lie in well-sampled levels."""
    power_curve_uncertainty: Annotated[Number, Field(ge=0, lt=1)] = 0.03
    """The standard error of the yield, as a share, that comes from uncertainty in the turbine's
    output."""
    uncertainty: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """Any other standard error of the yield, as a share. P90 allows for it."""

    @field_validator("losses")
    @classmethod
    def _check_losses(cls, losses: dict[str, float]) -> dict[str, float]:
        if "availability" in losses:
            raise ValueError(
                "availability is a key of its own. Give it beside losses, as "
                f"availability = {1 - losses['availability']:g}."
            )
        return losses

    @field_validator("power_curve", mode="wrap")
    @classmethod
    def _check_form(cls, curve: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(curve)
        except ValueError:
            raise ValueError(
                "give a path in quotes, or pairs of speed and kW that are not negative, such as "
                "[[1.0, 0], [2.5, 1000]]."
            ) from None

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if (self.hub_height is None) == (self.hub_depth is None):
            raise ValueError("give one of hub_height and hub_depth.")
        for key, hub, clearance, boundary in (
            ("hub_height", self.hub_height, self.bed_clearance, "bed"),
            ("hub_depth", self.hub_depth, self.surface_clearance, "surface"),
        ):
            if hub is not None and hub < (least := self.diameter / 2 + clearance):
                raise ValueError(
                    f"its blades would not clear the {boundary}. Make {key} {least:g} or more."
                )
        if self.yaw and self.bearing is not None:
            raise ValueError("a turbine that yaws has no bearing. Add yaw = false, or remove it.")
        return self

    @model_validator(mode="after")
    def _check_power(self) -> Self:
        if self.power_curve is not None:
            for key in sorted(
                self.model_fields_set & {"cut_in_speed", "rated_speed", "efficiency"}
            ):
                raise ValueError(f"power_curve already says what {key} would. Remove one of them.")
            if not isinstance(self.power_curve, str):
                self._check_points(self.power_curve)
        elif self.rated_speed is None or self.efficiency is None:
            raise ValueError("give rated_speed and efficiency, or power_curve.")
        elif not self.cut_in_speed < self.rated_speed <= self._cut_out:
            raise ValueError("cut_in_speed, rated_speed and cut_out_speed must rise in that order.")
        return self

    def _check_points(self, points: Points) -> None:
        if len(points) < 2 or any(after[0] <= before[0] for before, after in pairwise(points)):
            raise ValueError(
                "power_curve needs two points or more, each faster than the last. For a sudden "
                "stop, set cut_out_speed."
            )
        best = max(1000 * kw / self._power(_SEA_WATER, speed) for speed, kw in points if speed)
        if not _PLAUSIBLE_EFFICIENCY[0] <= best <= _PLAUSIBLE_EFFICIENCY[1]:
            raise ValueError(
                f"power_curve takes at best {best:.1%} of the water's power through these rotors. "
                "Check diameter and rotors, and the units of the curve (m/s and kW in site.toml)."
            )
        if not self.curve(_SEA_WATER).rated_power:
            raise ValueError("cut_out_speed stops it before power_curve starts. Raise it.")

    @property
    def _cut_out(self) -> float:
        return np.inf if self.cut_out_speed is None else self.cut_out_speed

    def _power(self, density: float, speed: float) -> float:
        return 0.5 * density * self.rotors * np.pi * (self.diameter / 2) ** 2 * speed**3

    def curve(self, density: float) -> PowerCurve:
        """A `power_curve` that was a path must have been read. It is not scaled by density."""
        if self.power_curve is None:
            assert self.efficiency is not None
            assert self.rated_speed is not None
            factor = self.efficiency * self._power(density, 1.0)
            return CubicCurve(factor, self.cut_in_speed, self.rated_speed, self._cut_out)
        speeds, kilowatts = np.array(self.power_curve, float).T
        return TabulatedCurve(speeds, 1000 * kilowatts, self._cut_out)
