"""The robust estimate S: a quantile of a signal's recent readings."""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import accumulate

from wearwatch.monitor.records import Reading
from wearwatch.profile.schema import Wear

MIN_READINGS = 5
CONFIRMING_READINGS = 3  # with fewer, a wild sample cannot be told from a true one
SAMPLE_SIZE = 200  # about this many readings stand for a whole window, in memory and on disk
_GOLDEN = (math.sqrt(5) - 1) / 2


class ReadingWindow:
    """The readings of the last `window_hours`, on a clock of its own.

    That clock counts running time, but no more than a fifth of the window between two readings. So a rare signal is
    judged on its last five readings, and a long spell with no comparable conditions does not empty the window.
    """

    def __init__(self, wear: Wear, clock: int) -> None:
        self._quantile = wear.quantile
        self.seconds = math.ceil(wear.window_hours * 3600 / MIN_READINGS) * MIN_READINGS
        # Any quantile but the median is there to pick out conditions that seldom come, so it needs a whole window.
        self._learning_seconds = self.seconds // MIN_READINGS if wear.quantile == 0.5 else self.seconds
        self.clock = clock
        self.readings: deque[Reading] = deque()
        self._values: list[float] = []  # the same again, lowest first
        self._weights: list[int] = []  # in that order
        self._first_clock: int | None = None
        self._weight = 0
        self._kept = 0
        self._passed_over = 0
        self._stride = 0
        self._estimate: float | None = None
        self.waited_seconds = 0.0  # since the last reading that was kept

    @property
    def settled(self) -> bool:
        """Whether it holds enough for its estimate to be learned as `new`."""
        if self._first_clock is None or len(self.readings) < MIN_READINGS:
            return False
        return self.clock - self._first_clock >= self._learning_seconds

    @property
    def filled(self) -> float:
        """How many windows of readings there have been in this life of the part."""
        if self._first_clock is None:
            return 0.0
        return (self.clock - self._first_clock) / self.seconds

    def weigh(self) -> int:
        """Count a new reading. Return how many it stands for if it is to be kept, and otherwise 0."""
        self._passed_over += 1
        if self._passed_over < self._stride and self.waited_seconds * SAMPLE_SIZE < 2 * self.seconds:
            return 0
        weight = self._passed_over
        self._passed_over = 0
        self.clock += int(min(self.waited_seconds, self.seconds // MIN_READINGS))
        self.waited_seconds = 0.0
        # An uneven stride cannot fall into step with anything that repeats in the signal.
        self._kept += 1
        self._stride = round(self._weight // SAMPLE_SIZE * (0.5 + self._kept * _GOLDEN % 1))
        return weight

    def keep(self, reading: Reading) -> None:
        """Add a reading, and drop those that it pushes out of the window."""
        if self._first_clock is None:
            self._first_clock = reading.clock
        self.readings.append(reading)
        place = bisect_right(self._values, reading.value)
        self._values.insert(place, reading.value)
        self._weights.insert(place, reading.weight)
        self._weight += reading.weight
        while self.readings[0].clock <= reading.clock - self.seconds:
            self._drop_oldest(1)
        self._estimate = None

    def estimate(self) -> float:
        """Return S."""
        if self._estimate is None:
            self._estimate = _quantile(self._quantile, self._values, self._weights)
        return self._estimate

    def count_before(self, seconds: float) -> int:
        """Return how many of its readings are older than this."""
        return bisect_left(self.readings, self.clock - seconds, key=lambda reading: reading.clock)

    def quantile(self, share: float, rows: slice) -> float:
        """Return a weighted quantile of some of its readings."""
        readings = sorted(list(self.readings)[rows], key=lambda reading: reading.value)
        return _quantile(share, [reading.value for reading in readings], [reading.weight for reading in readings])

    def begin_at(self, time: float) -> None:
        """Forget the readings before the one that was made at this time, if it is there."""
        times = [reading.time for reading in self.readings]
        if time in times:
            self._drop_oldest(times.index(time))
            self._estimate = None

    def _drop_oldest(self, count: int) -> None:
        for _ in range(count):
            oldest = self.readings.popleft()
            self._weight -= oldest.weight
            place = bisect_left(self._values, oldest.value)  # of equal values, the oldest is first
            del self._values[place], self._weights[place]


def _quantile(share: float, values: Sequence[float], weights: Iterable[int]) -> float:
    """Return a weighted quantile of rising values. It is never the highest or the lowest of three or more."""
    sums = list(accumulate(weights))
    rank = bisect_left(sums, share * sums[-1])
    edge = 1 if len(values) >= CONFIRMING_READINGS else 0
    return values[min(max(rank, edge), len(values) - 1 - edge)]
