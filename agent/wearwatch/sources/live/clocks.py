"""Putting the adapters' clocks and the board's on one time base."""

import math
import time

MAX_DRIFT = 0.001  # how much slower than the board's an adapter's clock may run
MAX_DELAY_SECONDS = 2.0  # no frame is this late, so the adapter's clock has stood still
STEP_SECONDS = 0.1


class AdapterClock:
    """Turns an adapter's stamps, counted from who knows when, into the board's time, and keeps their spacing.

    The frame that reached us with the least delay tells best how the two clocks stand.
    """

    def __init__(self) -> None:
        self._offset = 0.0
        self._stamp = math.inf
        self._latest = -math.inf

    def to_board_time(self, stamp: float, arrival: float) -> float:
        """Return the board's time for a frame with this stamp, which reached us at `arrival`."""
        if not math.isfinite(stamp):
            return arrival
        offset = arrival - stamp
        if stamp > self._stamp and offset - self._offset < MAX_DELAY_SECONDS:
            offset = min(offset, self._offset + MAX_DRIFT * (stamp - self._stamp))
        self._offset, self._stamp = offset, stamp
        self._latest = max(self._latest, stamp + offset)
        return self._latest


class WallClock:
    """Tracks the wall clock's offset from time.monotonic(), which changes only when the wall clock is stepped."""

    def __init__(self) -> None:
        self._offset = math.inf

    def offset(self) -> float:
        """Return how far the wall clock is ahead of time.monotonic()."""
        before, wall, after = time.monotonic(), time.time(), time.monotonic()
        # Losing the processor between two readings must not look like a step.
        if wall - after - STEP_SECONDS <= self._offset <= wall - before + STEP_SECONDS:
            return self._offset
        if after - before >= 0.001:
            return self.offset()
        self._offset = wall - after
        return self._offset
