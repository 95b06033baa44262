"""The `[deployments.NAME.qc]` tables."""

from typing import Annotated

from pydantic import Field

from tideatlas.site.fields import Count, NotNegative, Number, Positive, Section


class ProfileQc(Section):
    """`[deployments.NAME.qc]` of any kind that measures currents."""

    min_correlation: Annotated[Count, Field(le=255)] = 35
    """TRDI's counts. The weakest beam in the solution must reach this."""
    min_correlation_percent: Annotated[Count, Field(le=100)] = 50
    """The same for Nortek, whose correlation is a percentage."""
    max_error_velocity: Positive = 1.0
    """m/s."""
    max_water_speed: Positive = 4.0
    """m/s over the ground. Raise it at a faster site, or the peaks are lost."""
    side_lobe_fraction: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """Share of the range to the bed or surface to reject. Default: 1 - cos(beam angle)."""
    boundary_echo_rise: Annotated[Count, Field(gt=0)] = 30
    """Counts by which the echo must rise to mark a bed or surface that no sensor gives."""


class VesselQc(ProfileQc):
    """`[deployments.NAME.qc]` of a vessel."""

    min_bottom_beams: Annotated[Count, Field(le=4)] = 2
    """Beams that must find the bed for bottom track to count."""
    hull_bins: Count | None = None
    """Bins next to the hull to reject, for ringing and bubbles. Default: one under a boat. Under a
    ship, which draws 2 m or makes 4 m/s, those in the first 10 m, up to five."""
    min_percent_good: Annotated[Count, Field(le=100)] = 25
    """The share of an average's pings that must have been used. One with under 80% must also be no
    faster than twice the file's usual greatest speed."""
    max_measured_speed: Positive = 7.0
    """m/s relative to the vessel: the profiler's ambiguity velocity."""
    max_turn_rate: Positive = 1.5
    """Degrees a second, over 15 s or the neighbouring records."""
    min_ship_speed: NotNegative = 0.2
    """m/s by GPS, over two minutes. Slower is at a dock. Set 0 to keep a vessel at anchor."""


class StationsQc(VesselQc):
    """`[deployments.NAME.qc]` of stations. It has a vessel's keys, with these defaults."""

    hull_bins: Count | None = 1
    max_turn_rate: Positive = 10.0
    min_ship_speed: NotNegative = 0.0
    max_water_speed: Positive = 8.0


class DrifterQc(VesselQc):
    """`[deployments.NAME.qc]` of a drifter. It has a vessel's keys, and these."""

    hull_bins: Count | None = 0
    max_turn_rate: Positive = 90.0
    min_ship_speed: NotNegative = 0.0
    max_water_speed: Positive = 8.0
    max_error_velocity: Positive = 2.0
    max_tilt: Positive = 20.0
    """Degrees from the vertical."""
    max_upstream_speed: Positive = 0.5
    """m/s by GPS against the flow. Faster is being towed back."""
    min_amplitude: Annotated[Count, Field(le=255)] = 30
    """Counts. A weaker echo is the receiver's own noise, as out of the water."""


class MooringQc(ProfileQc):
    """`[deployments.NAME.qc]` of a mooring. The defaults pass single pings at a 4 m/s site."""

    max_water_speed: Positive = 8.0
    max_tilt: Positive = 30.0
    """Degrees from the vertical."""
    max_depth_change: Positive = 8.0
    """Metres from the usual depth, or 3% of it if that is more. More is descent or recovery."""
    max_depth_rate: Positive = 1.0
    """Metres a minute. Faster is descent or recovery."""
    min_amplitude: Annotated[Count, Field(le=255)] = 30
    """Counts. A weaker echo is the receiver's own noise."""
    min_percent_good: Annotated[Count, Field(le=100)] = 25
    """The share of an average's pings that must have been used."""
    max_vertical_velocity: Positive = 1.5
    """m/s."""
    max_spike: Positive = 2.0
    """m/s from both neighbours in time."""
    max_change: Positive = 2.0
    """m/s from the record before, beyond what the fastest tide could do in that time."""
    max_gradient: Positive = 2.0
    """m/s from the neighbouring bins."""
    flat_line_hours: Positive = 1.0
    """How long five or more equal values must last to be a stuck sensor."""


class GaugeQc(Section):
    """`[deployments.NAME.qc]` of a gauge."""

    max_spike: Positive = 1.0
    """Metres from both neighbours in time."""
    flat_line_hours: Positive = 3.0
    """How long five or more equal values must last to be a stuck sensor."""
