"""The verdict on each value, and the rules behind it."""

from collections.abc import Mapping
from enum import IntEnum, IntFlag
from typing import NamedTuple

import numpy as np
import pandas as pd

from tideatlas.science.arrays import Booleans, Integers, run_starts


class Quality(IntEnum):
    """QARTOD's flag values."""

    GOOD = 1
    SUSPECT = 3
    BAD = 4
    MISSING = 9


class Rule(IntFlag):
    """Why a value was rejected. Archives store these bits: add to them, never renumber."""

    NO_VALUE = 1 << 0
    OUTSIDE_PERIOD = 1 << 1
    LOW_CORRELATION = 1 << 2
    ERROR_VELOCITY = 1 << 3
    WATER_SPEED = 1 << 4
    SIDE_LOBE = 1 << 5
    BELOW_BED = 1 << 6
    NO_POSITION = 1 << 7
    NO_SHIP_VELOCITY = 1 << 8
    NEAR_HULL = 1 << 9
    MEASURED_SPEED = 1 << 10
    ABOVE_SURFACE = 1 << 11
    OFF_STATION = 1 << 12
    TILT = 1 << 13
    TURNING = 1 << 14
    STATIONARY = 1 << 15
    SOURCE_FLAG = 1 << 16
    WEAK_SIGNAL = 1 << 17
    PERCENT_GOOD = 1 << 18
    SPIKE = 1 << 19
    FLAT_LINE = 1 << 20
    SOUND_SPEED = 1 << 21
    VERTICAL_VELOCITY = 1 << 22
    RATE_OF_CHANGE = 1 << 23
    GRADIENT = 1 << 24
    TOWED = 1 << 25


# These say that a value is unlikely, where the others say that it is wrong.
_SUSPICIONS = Rule.SOUND_SPEED | Rule.VERTICAL_VELOCITY | Rule.RATE_OF_CHANGE | Rule.GRADIENT
# Each verdict, and the rules that give it. The highest stands.
_VERDICTS = {
    Quality.SUSPECT: np.uint32(_SUSPICIONS),
    Quality.BAD: ~np.uint32(_SUSPICIONS),
    Quality.MISSING: np.uint32(Rule.NO_VALUE),
}

# A value that fails several rules is put down to the first of these. Where it was comes before what
# its echo was like, since a bin under the bed has a poor echo too.
CAUSES = (
    *(Rule.OFF_STATION, Rule.BELOW_BED, Rule.ABOVE_SURFACE, Rule.OUTSIDE_PERIOD),
    *(Rule.STATIONARY, Rule.TOWED, Rule.NO_POSITION, Rule.NO_SHIP_VELOCITY, Rule.TURNING),
    *(Rule.TILT, Rule.SIDE_LOBE, Rule.NEAR_HULL, Rule.WEAK_SIGNAL, Rule.NO_VALUE),
    *(Rule.LOW_CORRELATION, Rule.PERCENT_GOOD, Rule.SOURCE_FLAG, Rule.MEASURED_SPEED),
    *(Rule.ERROR_VELOCITY, Rule.WATER_SPEED, Rule.SPIKE, Rule.FLAT_LINE, Rule.SOUND_SPEED),
    *(Rule.VERTICAL_VELOCITY, Rule.RATE_OF_CHANGE, Rule.GRADIENT),
)
# The causes of values that never were of water, so that nothing is lost with them.
BEYOND_THE_WATER = ("below_bed", "above_surface")

Failures = Mapping[Rule, Booleans]


def combine(failures: Failures, shape: tuple[int, ...]) -> tuple[Integers, Integers]:
    """The quality and the bits of the failed rules, from masks that broadcast to `shape`."""
    reasons = np.zeros((), np.uint32)
    # The smallest first, so that rules for whole records are joined before they are broadcast.
    for rule, failed in sorted(failures.items(), key=lambda item: item[1].size):
        if failed.any():
            whole = reasons if reasons.shape == shape and shape else None
            reasons = np.bitwise_or(reasons, failed * np.uint32(rule), out=whole)
    if reasons.shape != shape:
        reasons = np.broadcast_to(reasons, shape).copy()
    return verdicts(reasons), reasons


def verdicts(reasons: Integers) -> Integers:
    """The quality of values that failed the rules with these bits."""
    quality = np.full(reasons.shape, Quality.GOOD, np.uint8)
    for verdict, rules in _VERDICTS.items():
        np.maximum(quality, (reasons & rules != 0) * np.uint8(verdict), out=quality)
    return quality


def first_causes(reasons: Integers) -> Integers:
    """The bit of the one rule that each value is put down to; 0 for a good value."""
    causes = np.zeros_like(reasons)
    present = int(np.bitwise_or.reduce(reasons, axis=None))
    for rule in (rule for rule in reversed(CAUSES) if rule & present):
        causes[reasons & np.uint32(rule) != 0] = rule
    return causes


class Tally(NamedTuple):
    """Each set of failed rules that occurs, as its bits, and how many values have it."""

    patterns: Integers
    counts: Integers

    @classmethod
    def of(cls, reasons: Integers) -> "Tally":
        starts = run_starts(flat := reasons.ravel())  # neighbouring bins mostly fail alike
        numbers, patterns = pd.factorize(flat[starts])
        return cls(patterns, np.bincount(numbers, np.diff(starts, append=len(flat))).astype(int))

    def rejections(self) -> dict[str, int]:
        """How many values each rule rejects. A value counts under every rule that it fails."""
        return _counts(self.patterns, self.counts)

    def causes(self) -> dict[str, int]:
        """How many values are put down to each rule. A rejected value counts once."""
        return _counts(first_causes(self.patterns), self.counts)


def _counts(reasons: Integers, weights: Integers) -> dict[str, int]:
    present = int(np.bitwise_or.reduce(reasons))
    return {
        name.lower(): int(weights @ (reasons & np.uint32(rule) != 0))
        for name, rule in Rule.__members__.items()
        if rule & present
    }
