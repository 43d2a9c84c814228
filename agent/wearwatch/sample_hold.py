"""A signal's value at any moment: the last sample, until it goes stale."""

import numpy as np

from wearwatch.blocks import Bools, Floats, Series

# A sample goes stale after this many of the signal's usual periods, within these bounds. A sparse table says when.
PERIODS = 3
MIN_SECONDS = 5.0
MAX_SECONDS = 60.0
_INTERVALS = 6  # the usual period is the upper median of this many
_STEPS_BACK = np.arange(1, _INTERVALS + 1)


class SampleHold:
    """Holds one signal's last sample until it goes stale.

    It answers for moments no earlier than the last sample of the block before the latest.
    """

    def __init__(self) -> None:
        self._time = self._value = np.empty(0)
        self._max_ages: Floats | None = None  # of each sample; worked out only once one has grown old
        self._hold_seconds = 0.0

    def extend(self, series: Series) -> None:
        self._time = np.concatenate([self._time[-_INTERVALS - 1 :], series.time])
        self._value = np.concatenate([self._value[-_INTERVALS - 1 :], series.value])
        self._max_ages = None
        self._hold_seconds = series.hold_seconds

    def at(self, moments: Floats) -> tuple[Floats, Bools]:
        """Return the values, NaN where there is none, and whether each was sampled within the second before."""
        if not self._time.size:
            return np.full(moments.size, np.nan), np.zeros(moments.size, bool)
        latest = self._time.searchsorted(moments, "right") - 1
        age = moments - self._time[latest]
        age[latest < 0] = np.inf
        values = self._value[latest]
        if self._hold_seconds:
            values[age >= self._hold_seconds] = np.nan
        elif np.count_nonzero(age >= MIN_SECONDS):
            if self._max_ages is None:
                self._max_ages = self._find_max_ages()
            values[age >= self._max_ages[latest]] = np.nan
        return values, age < 1

    def _find_max_ages(self) -> Floats:
        """Return the age at which each sample goes stale. It matters only for the last, and for those before a gap."""
        max_ages = np.full(self._time.size, MIN_SECONDS)
        intervals = self._time[1:] - self._time[:-1]
        if intervals.size:
            matters = np.concatenate([[False], intervals[1:] >= MIN_SECONDS, [True]])
            rows = matters.nonzero()[0]
            recent = intervals[np.maximum(rows[:, None] - _STEPS_BACK, 0)]
            recent.sort()
            max_ages[rows] = np.minimum(np.maximum(PERIODS * recent[:, _INTERVALS // 2], MIN_SECONDS), MAX_SECONDS)
        return max_ages
