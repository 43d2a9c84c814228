"""Samples on a one-second grid of data time. The tick at second k stands for the second that follows it."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from wearwatch.blocks import Bools, Floats, Series
from wearwatch.monitor.stopwatch import Stopwatch
from wearwatch.profile.expression import Timer
from wearwatch.sample_hold import SampleHold
from wearwatch.signals import COUNTED_RUNNING, COUNTED_SPEED

MAX_TICKS = 4 * 3600  # at once, which bounds memory on a sparse log


@dataclass(frozen=True)
class Ticks:
    """Each signal's value at `count` whole seconds, from `first` on."""

    first: int
    count: int
    values: dict[str, Floats]  # NaN where missing or stale
    fresh: dict[str, Bools]  # sampled since the tick before
    heard: frozenset[str] = frozenset()  # the signals that have come in this stretch; the rest are NaN throughout


class Grid:
    """Turns one unbroken stretch of samples into ticks. Each of `timers` is given as one more signal."""

    def __init__(self, names: Collection[str], timers: Collection[Timer] = ()) -> None:
        self._names = set(names)
        self._wanted = self._names | {COUNTED_RUNNING, COUNTED_SPEED}  # these two are in the ticks only if they come
        self._held: dict[str, SampleHold] = {}  # only of those that have come, so that the others cost nothing
        self._stopwatches = {timer.name: (timer.condition, Stopwatch(timer.break_seconds)) for timer in timers}
        self._next: int | None = None

    def advance(self, signals: Mapping[str, Series], first: float, last: float) -> Iterator[Ticks]:
        """Yield the ticks that a block from `first` to `last` completes.

        None lies past the data, so silence adds nothing.
        """
        for name in signals.keys() & self._wanted:
            if name not in self._held:
                self._held[name] = SampleHold()
            self._held[name].extend(signals[name])
        start = math.ceil(first) if self._next is None else self._next
        self._next = max(start, math.ceil(last))
        for second in range(start, self._next, MAX_TICKS):
            yield self._ticks(second, min(MAX_TICKS, self._next - second))

    def last_tick(self) -> Ticks | None:
        """Return one more tick, for the samples that came after the last whole second. It stands for no time."""
        return None if self._next is None else self._ticks(self._next, 1)

    def _ticks(self, first: int, count: int) -> Ticks:
        moments = np.arange(first, first + count, dtype=float)
        unknown, never = np.full(count, np.nan), np.zeros(count, bool)
        values, fresh = dict.fromkeys(self._names, unknown), dict.fromkeys(self._names, never)
        ticks = Ticks(first, count, values, fresh, frozenset(self._held))
        for name, held in self._held.items():
            ticks.values[name], ticks.fresh[name] = held.at(moments)
        for name, (condition, stopwatch) in self._stopwatches.items():
            ticks.values[name] = stopwatch.advance(moments, condition, ticks.values)
        return ticks
