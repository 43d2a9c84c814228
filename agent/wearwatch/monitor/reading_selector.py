"""Picking a part's readings out of the ticks: fresh samples, taken in comparable conditions."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from wearwatch.blocks import Bools
from wearwatch.monitor.grid import Ticks
from wearwatch.profile.expression import Expression


class ReadingBatch(NamedTuple):
    """Some readings of one part, in time order."""

    times: list[float]
    values: list[float]
    waits: list[float]  # the running seconds since the reading before


class ReadingSelector:
    """The readings of a wear table's `signal`, taken while its `when` holds."""

    def __init__(self, signal: Expression, when: Expression | None) -> None:
        self._signal = signal
        self._when = when
        self._waited = 0.0  # running seconds since the last reading
        self._ticks: list[int] = []
        self._batch = ReadingBatch([], [], [])

    def begin(self, ticks: Ticks, running: Bools, extra_wait: float = 0.0) -> None:
        """Pick the readings out of new ticks. `running` says in which of them the part runs."""
        values = self._signal.over(ticks.values, ticks.count)
        present = ~np.isnan(values)
        taken = present & np.any([ticks.fresh[name] for name in self._signal.names], axis=0)
        if self._when:
            taken &= self._when.is_true(ticks.values, ticks.count)
        # A signal that keeps coming shows that time is passing, even if nothing says that the part is running.
        clock = (running | present).cumsum() + self._waited
        where = np.flatnonzero(taken)
        waits = np.diff(clock[where], prepend=0) + extra_wait
        self._ticks = where.tolist()
        self._batch = ReadingBatch((where + float(ticks.first)).tolist(), values[where].tolist(), waits.tolist())
        self._waited = float(clock[-1])
        if where.size:
            self._waited -= float(clock[where[-1]])

    def skip(self, running: Bools) -> None:
        """Pass over new ticks in which its signal is known to be absent."""
        self._waited += np.count_nonzero(running)

    def within(self, start: int, end: int) -> ReadingBatch | None:
        """Return the readings between two ticks, or None if there are none."""
        first = bisect_left(self._ticks, start)
        last = bisect_left(self._ticks, end)
        if first == last:
            return None
        times, values, waits = self._batch
        return ReadingBatch(times[first:last], values[first:last], waits[first:last])
