"""Picking a part's readings out of the ticks: fresh samples, taken in comparable conditions."""

from bisect import bisect_left

import numpy as np

from wearwatch.blocks import Bools
from wearwatch.monitor.grid import Ticks
from wearwatch.profile.expression import Expression


class Readings:
    def __init__(self, signal: Expression, when: Expression | None) -> None:
        self._signal, self._when = signal, when
        self._waited = 0.0  # running seconds since the last reading
        self._ticks: list[int] = []
        self._columns: tuple[list[float], ...] = ()

    def begin(self, ticks: Ticks, running: Bools, extra_wait: float = 0.0) -> None:
        values = self._signal.over(ticks.values, ticks.count)
        present = ~np.isnan(values)
        taken = present & np.any([ticks.fresh[name] for name in self._signal.names], axis=0)
        if self._when:
            taken &= np.abs(self._when.over(ticks.values, ticks.count)) > 0
        # A signal that keeps coming shows that time is passing, even if nothing says that the part is running.
        clock = (running | present).cumsum() + self._waited
        where = np.flatnonzero(taken)
        self._ticks = where.tolist()
        waits = np.diff(clock[where], prepend=0) + extra_wait
        self._columns = (where + float(ticks.first)).tolist(), values[where].tolist(), waits.tolist()
        self._waited = float(clock[-1] - (clock[where[-1]] if where.size else 0))

    def within(self, start: int, end: int) -> list[list[float]] | None:
        """Times, values, and the running seconds before each."""
        first, last = bisect_left(self._ticks, start), bisect_left(self._ticks, end)
        return [column[first:last] for column in self._columns] if first < last else None
