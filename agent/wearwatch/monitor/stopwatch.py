"""The value of `seconds_while`: for how long a condition has held."""

import math

import numpy as np

from wearwatch.blocks import Floats


class Stopwatch:
    """Times a condition over one unbroken stretch of ticks. It runs on through a break of up to `break_seconds`."""

    def __init__(self, break_seconds: float) -> None:
        self._break_seconds = break_seconds
        self._started = self._last_held = -math.inf

    def advance(self, seconds: Floats, condition: Floats) -> Floats:
        """Return its reading at the next ticks. While it is stopped that is 0, or NaN if the condition is unknown."""
        holds = np.abs(condition) > 0
        last_held = np.maximum.accumulate(np.append(self._last_held, np.where(holds, seconds, -math.inf)))
        starts = holds & (seconds - last_held[:-1] > self._break_seconds + 1)
        started = np.maximum.accumulate(np.where(starts, seconds, self._started))
        self._started, self._last_held = started[-1], last_held[-1]
        return np.where(seconds - last_held[1:] <= self._break_seconds, seconds - started, condition)
