"""The value of `seconds_while`: for how long a condition has held."""

import math
from collections.abc import Mapping

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.monitor.spells import spells_of
from wearwatch.profile.expression import Expression


class Stopwatch:
    """Times a condition over one unbroken stretch of ticks. It runs on through a break of up to `break_seconds`."""

    def __init__(self, break_seconds: float) -> None:
        self._break_seconds = break_seconds
        self._started = self._last_held = -math.inf

    def advance(self, seconds: Floats, condition: Expression, values: Mapping[str, Floats]) -> Floats:
        """Return its reading at the next ticks. While it is stopped that is 0, or NaN if the condition is unknown."""
        holds = condition.is_true(values, seconds.size)
        readings = np.where(condition.is_false(values, seconds.size), 0.0, np.nan)
        first = int(seconds[0])
        self._show(readings, seconds, 0)
        for start, end, _ in spells_of(holds.view(np.int8)):
            if first + start - self._last_held > self._break_seconds + 1:
                self._started = first + start
            self._last_held = first + end - 1
            self._show(readings, seconds, start)
        return readings

    def _show(self, readings: Floats, seconds: Floats, start: int) -> None:
        """Put its reading at the ticks from `start` until it stops, unless the condition holds again."""
        end = self._last_held + self._break_seconds + 1 - seconds[0]
        if end > start:
            ticks = slice(start, int(end))
            readings[ticks] = seconds[ticks] - self._started
