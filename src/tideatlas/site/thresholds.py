"""The `[deployments.NAME.qc]` tables."""

from typing import Annotated

from pydantic import Field

from tideatlas.site.fields import Count, NotNegative, Number, Positive, Section


class ProfileQc(Section):
    """`[deployments.NAME.qc]` of any kind that measures currents. These keys are the thresholds of
    the [quality control rules](methods.md#quality-control)."""

    min_correlation: Annotated[Count, Field(le=255)] = 35
    """For TRDI's instruments: the least correlation, in counts, of the weakest beam that a velocity
    uses."""
    min_correlation_percent: Annotated[Count, Field(le=100)] = 50
    """For Nortek's instruments: the least correlation, in per cent, of the weakest beam that a
    velocity uses."""
    max_error_velocity: Positive = 1.0
    """The greatest error velocity, in m/s. It measures how far the four beams disagree."""
    max_water_speed: Positive = 4.0
    """The greatest speed of the water over the ground, in m/s. Raise it at a faster site, or the
    peaks of the tide are rejected."""
    side_lobe_fraction: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The share of the range to the bed or surface that is rejected, at the far end, because that
    boundary's echo spoils it. Default: 1 - cos(beam angle)."""
    boundary_echo_rise: Annotated[Count, Field(gt=0)] = 30
    """Where no sensor gives the bed or surface, it is found where the echo rises by this many
    counts."""


class VesselQc(ProfileQc):
    """`[deployments.NAME.qc]` of a vessel."""

    min_bottom_beams: Annotated[Count, Field(le=4)] = 2
    """How many beams must find the bed for bottom track to be used."""
    hull_bins: Count | None = None
    """How many bins next to the hull to reject, because of ringing and bubbles. Default: one for a
    boat. For a ship, which is a vessel that draws 2 m or makes 4 m/s, it is the bins in the first
    10 m, up to five."""
    min_percent_good: Annotated[Count, Field(le=100)] = 25
    """The percentage of an average's pings that must have been used. An average that used under 80%
    is also rejected if it is over twice as fast as the file's usual greatest speed."""
    max_measured_speed: Positive = 7.0
    """The greatest speed relative to the vessel, in m/s. It should be the profiler's ambiguity
    velocity."""
    max_turn_rate: Positive = 1.5
    """The fastest that the vessel may turn, in degrees a second. The rate is measured over 15 s, or
    between neighbouring records."""
    min_ship_speed: NotNegative = 0.2
    """The vessel's least speed by GPS, in m/s over two minutes. A slower vessel is taken to be at a
    dock. Set 0 to keep the records of a vessel at anchor."""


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
    """The greatest tilt, in degrees from the vertical."""
    max_upstream_speed: Positive = 0.5
    """The buoy's greatest speed against the flow, in m/s by GPS. A faster buoy is taken to be under
    tow."""
    min_amplitude: Annotated[Count, Field(le=255)] = 30
    """The weakest echo to accept, in counts. A weaker one is only the receiver's noise, as when the
    profiler is out of the water."""


class MooringQc(ProfileQc):
    """`[deployments.NAME.qc]` of a mooring. The defaults are wide enough for single pings at a site
    with currents of 4 m/s."""

    max_water_speed: Positive = 8.0
    max_tilt: Positive = 30.0
    """The greatest tilt, in degrees from the vertical."""
    max_depth_change: Positive = 8.0
    """How far the instrument may be from its usual depth, in metres; or 3% of that depth, if that
    is more. Beyond this, it is taken to be on its way down or up."""
    max_depth_rate: Positive = 1.0
    """How fast the instrument's depth may change, in metres a minute. Beyond this, it is taken to
    be on its way down or up."""
    min_amplitude: Annotated[Count, Field(le=255)] = 30
    """The weakest echo to accept, in counts. A weaker one is only the receiver's noise."""
    min_percent_good: Annotated[Count, Field(le=100)] = 25
    """The percentage of an average's pings that must have been used."""
    max_vertical_velocity: Positive = 1.5
    """The greatest vertical velocity, in m/s."""
    max_spike: Positive = 2.0
    """A value is a spike if it differs by more than this, in m/s, from both the record before and
    the record after."""
    max_change: Positive = 2.0
    """The greatest change from the record before, in m/s, on top of what the fastest tide could do
    in that time."""
    max_gradient: Positive = 2.0
    """The greatest difference from the neighbouring bins, in m/s."""
    flat_line_hours: Positive = 1.0
    """Five or more equal values that last this many hours are taken for a stuck sensor."""


class GaugeQc(Section):
    """`[deployments.NAME.qc]` of a gauge."""

    max_spike: Positive = 1.0
    """A level is a spike if it differs by more than this, in metres, from both the record before
    and the record after."""
    flat_line_hours: Positive = 3.0
    """Five or more equal values that last this many hours are taken for a stuck sensor."""
