"""Picking a part's readings out of the ticks: fresh samples, taken in comparable conditions."""

import operator
from bisect import bisect_left
from functools import reduce
from itertools import pairwise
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
        self._waited = 0  # running seconds since the last reading
        self._ticks: list[int] = []
        self._batch = ReadingBatch([], [], [])

    def begin(self, ticks: Ticks, running: Bools, extra_wait: float = 0.0) -> None:
        """Pick the readings out of new ticks. `running` says in which of them the part runs."""
        values = self._signal.over(ticks.values, ticks.count)
        present = ~np.isnan(values)
        taken = present & reduce(operator.or_, [ticks.fresh[name] for name in self._signal.names])
        if self._when and np.count_nonzero(taken):
            taken &= self._when.is_true(ticks.values, ticks.count)
        # A signal that keeps coming shows that time is passing, even if nothing says that the part is running.
        passing = running | present
        where = taken.nonzero()[0]
        self._ticks = where.tolist()
        if not self._ticks:
            self.skip(passing)
            return
        clock = passing.cumsum()
        reached = clock[where].tolist()
        waits = [later - earlier + extra_wait for earlier, later in pairwise([-self._waited, *reached])]
        self._batch = ReadingBatch((where + float(ticks.first)).tolist(), values[where].tolist(), waits)
        self._waited = int(clock[-1]) - reached[-1]

    def skip(self, running: Bools) -> None:
        """Pass over new ticks that are known to hold no reading."""
        self._waited += int(np.count_nonzero(running))

    def within(self, start: int, end: int) -> ReadingBatch | None:
        """Return the readings between two ticks, or None if there are none."""
        first = bisect_left(self._ticks, start)
        last = bisect_left(self._ticks, end)
        if first == last:
            return None
        times, values, waits = self._batch
        return ReadingBatch(times[first:last], values[first:last], waits[first:last])
