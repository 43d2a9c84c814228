"""The meaning of a text log's time stamps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearwatch.blocks import Floats


@dataclass(eq=False, slots=True)
class Clock:
    """A converter of stamps to times in seconds. It is given every stamp once, in the order of the file."""

    start: float = 0.0  # the time at a stamp of zero
    ticks_per_second: int = 1
    is_relative: bool = False  # each stamp counts from the line before
    period: float | None = None  # seconds after which the stamps start again from zero
    max_step_back: float = 0.0  # in seconds; a longer step back is the start of the next period
    latest: float = 0.0  # the sum of relative stamps, or else the last stamp of a period

    def times(self, stamps: Floats) -> Floats:
        """Return the times of the next stamps."""
        if not len(stamps):
            return stamps
        seconds = stamps / self.ticks_per_second if self.ticks_per_second > 1 else stamps
        if self.is_relative:
            # A garbled stamp is passed on, to be refused, but must not spoil the times after it.
            is_sound = np.abs(seconds) < 2**32
            sums = np.cumsum(np.concatenate([[self.latest], np.where(is_sound, seconds, 0.0)]))
            self.latest = sums[-1]
            return self.start + np.where(is_sound, sums[1:], math.nan)
        if self.period:
            wraps = np.cumsum(np.diff(seconds, prepend=self.latest) < -self.max_step_back)
            starts: Floats = self.start + wraps * self.period
            self.start, self.latest = starts[-1], seconds[-1]
            return starts + seconds
        return self.start + seconds


def are_gaps(stamps: Sequence[float]) -> bool:
    """Return whether each stamp counts from the one before. Such stamps go up and down, and others only up."""
    steps = np.diff(stamps)
    return bool(np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0) / 3)
