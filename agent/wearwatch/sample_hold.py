"""A signal's value at any moment: the last sample, until it goes stale."""

import numpy as np

from wearwatch.blocks import Bools, Floats, Ints, Series

# A sample goes stale after this many of the signal's usual periods, within these bounds.
PERIODS = 3
MIN_SECONDS = 5.0
MAX_SECONDS = 60.0
_INTERVALS = 6  # the usual period is the upper median of this many


class SampleHold:
    """Holds one signal's last sample until it goes stale.

    It answers for moments no earlier than the last sample of the block before the latest.
    """

    def __init__(self) -> None:
        self._time = self._value = np.empty(0)

    def extend(self, series: Series) -> None:
        self._time = np.concatenate([self._time[-_INTERVALS - 1 :], series.time])
        self._value = np.concatenate([self._value[-_INTERVALS - 1 :], series.value])

    def at(self, moments: Floats) -> tuple[Floats, Bools]:
        """Return the values, NaN where there is none, and whether each was sampled within the second before."""
        if not self._time.size:
            return np.full(moments.size, np.nan), np.zeros(moments.size, bool)
        latest = self._time.searchsorted(moments, "right") - 1
        age = np.where(latest < 0, np.inf, moments - self._time[latest])
        values = self._value[latest]
        old = np.flatnonzero(age >= MIN_SECONDS)
        if old.size:
            max_age = np.minimum(PERIODS * self._usual_period(latest[old]), MAX_SECONDS)
            stale = old[age[old] >= max_age]
            values[stale] = np.nan
        return values, age < 1

    def _usual_period(self, latest: Ints) -> Floats:
        ends = np.clip(latest[:, None] - np.arange(_INTERVALS), 1, self._time.size - 1)
        intervals = np.sort(self._time[ends] - self._time[ends - 1], axis=1)
        return np.where(latest > 0, intervals[:, _INTERVALS // 2], 0.0)
