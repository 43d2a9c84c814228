"""Tools for series of samples: a sliding buffer, slices, runs and moving means."""

import numpy as np

from wearwatch.blocks import Bools, Floats, Series

NO_SAMPLES = Series(np.empty(0), np.empty(0))


class SlidingBuffer:
    """Holds the newest block, and the given number of seconds before it."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._keep_from = -np.inf
        self.series = NO_SAMPLES

    def add(self, new: Series | None, until: float) -> None:
        if new is not None:
            old = between(self.series, self._keep_from, np.inf)
            self.series = Series(np.concatenate([old.time, new.time]), np.concatenate([old.value, new.value]))
        self._keep_from = until - self._seconds

    def clear(self) -> None:
        self.series = NO_SAMPLES


def between(series: Series, begin: float, end: float) -> Series:
    """Return the samples from `begin` up to, but not at, `end`."""
    rows = slice(*series.time.searchsorted((begin, end)))
    return Series(series.time[rows], series.value[rows])


def values_at(series: Series, times: Floats) -> Floats:
    """Return the signal's value at these times, NaN where it is stale or has not yet come."""
    if not len(series.time):
        return np.full(len(times), np.nan)
    period = (series.time[-1] - series.time[0]) / max(len(series.time) - 1, 1)
    last = series.time.searchsorted(times, "right") - 1
    fresh = (last >= 0) & (times - series.time[last] <= max(5, 3 * period))
    return np.where(fresh, series.value[last], np.nan)


def runs(flags: Bools) -> list[slice]:
    """Return a slice for each unbroken run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(begin, end) for begin, end in edges.reshape(-1, 2).tolist()]


def moving_mean(values: Floats, reach: int) -> Floats:
    """Return the mean of each value and `reach` more on both sides, or as many as there are on the shorter side."""
    index = np.arange(len(values))
    reaches = np.minimum(reach, np.minimum(index, index[::-1]))
    sums = np.concatenate([[0], np.cumsum(values)])
    means: Floats = (sums[index + reaches + 1] - sums[index - reaches]) / (2 * reaches + 1)
    return means


def window_means(values: Floats, width: int) -> Floats:
    """Return the mean of each `width` values in a row."""
    sums = np.append(0, np.cumsum(values))
    means: Floats = (sums[width:] - sums[:-width]) / width
    return means
