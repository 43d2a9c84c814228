"""Timestamps as they came, made into stretches of strictly rising time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wearwatch.blocks import EARLIEST_DATE, Block, Rows
from wearwatch.sample_hold import PERIODS

SILENCE_SECONDS = 180  # a longer gap is a stop or a step of the clock; either way it adds nothing
JITTER_SECONDS = 10  # a shorter step back is only frames out of order
MAX_TIMESTAMP = 4e9  # 2096; later times are clipped to it, so that a float still holds every microsecond
MICRO = 1_000_000


class Timeline:
    """Cuts blocks at gaps and clock steps, and makes their times rise strictly.

    No two frames share a time, so nothing later on can depend on where blocks were cut. Undated stretches, from a
    relative log or a clock that was never set, carry on from `latest`.
    """

    def __init__(self, latest: float | None) -> None:
        self.latest = latest  # in seconds; the rest are in microseconds
        self._last_stamp: int | None = None  # of the last frame, as it came
        self._last_time = 0  # of the last frame, as it was passed on
        self._shift = 0  # added to undated stamps

    def pause(self) -> None:
        """Make the next frame begin a new stretch."""
        self._last_stamp = None

    def cut(self, block: Block) -> Iterator[tuple[bool, Block]]:
        """Yield the block's stretches, each as whether it begins after a break, and its frames or rows."""
        stamps = np.rint(np.clip(block.time, -MAX_TIMESTAMP, MAX_TIMESTAMP) * MICRO).astype(np.int64)
        previous = stamps[0] if self._last_stamp is None else self._last_stamp
        steps = np.diff(stamps, prepend=previous)
        silence = max(SILENCE_SECONDS, PERIODS * block.hold_seconds if isinstance(block, Rows) else 0)
        breaks = (steps > silence * MICRO) | (steps < -JITTER_SECONDS * MICRO)
        if self._last_stamp is None:
            breaks[0] = True
        self._last_stamp = int(stamps[-1])
        later_starts = (np.flatnonzero(breaks[1:]) + 1).tolist()
        for start, end in pairwise([0, *later_starts, len(block)]):
            if breaks[start]:
                self._begin_stretch(int(stamps[start]))
            times = stamps[start:end] + self._shift
            if times[0] <= self._last_time or steps[start + 1 : end].min(initial=1) < 1:
                # A running maximum, taken with a ramp removed, puts each time at least a microsecond after the last.
                ramp = np.arange(1, end - start + 1)
                times[0] = max(times[0], self._last_time + 1)
                times = np.maximum.accumulate(times - ramp) + ramp
            self._last_time = int(times[-1])
            self.latest = self._last_time / MICRO
            yield bool(breaks[start]), replace(block[start:end], time=times / MICRO)

    def _begin_stretch(self, stamp: int) -> None:
        if stamp >= EARLIEST_DATE * MICRO:
            self._shift = 0
        else:
            self._shift = max(self._shift, math.ceil((self.latest or 0) - stamp / MICRO) * MICRO)
        self._last_time = stamp + self._shift - 1
