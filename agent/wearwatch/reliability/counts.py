"""The distribution of a count, such as a fleet's replacements, and the stock that covers it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.errors import InputError

MAX_EXPECTED = 1e9
_NEGLIGIBLE = 1e-14  # beside the likeliest count; just above the rounding noise of a Fourier transform


@dataclass(frozen=True, eq=False)
class Count:
    least: int
    chances: Floats  # of `least`, `least` + 1, and so on

    @property
    def expected(self) -> float:
        return self.least + float(self.chances @ np.arange(len(self.chances)))

    def covered_by(self, confidence: float) -> int:
        """The smallest stock that is enough with this probability."""
        return self.least + int(np.searchsorted(np.cumsum(self.chances)[:-1], confidence - 1e-12))

    def plus(self, other: "Count") -> "Count":
        """The sum of two independent counts."""
        size = len(self.chances) + len(other.chances) - 1
        if min(len(self.chances), len(other.chances)) < 200:
            return _trimmed(self.least + other.least, np.convolve(self.chances, other.chances))
        padded = 1 << size.bit_length()
        product = np.fft.rfft(self.chances, padded) * np.fft.rfft(other.chances, padded)
        return _trimmed(self.least + other.least, np.fft.irfft(product)[:size])

    def times(self, copies: int) -> "Count":
        """The sum of this many independent copies, such as a fleet of like vehicles."""
        _check(self.expected * copies)
        result = NONE
        for bit in f"{copies:b}":
            result = result.plus(result)
            if bit == "1":
                result = result.plus(self)
        return result


NONE = Count(0, np.ones(1))


def total(counts: Iterable[Count]) -> Count:
    result = NONE
    for count in counts:
        result = result.plus(count)
    return result


def poisson(mean: float) -> Count:
    """P(k) = meanᵏ·e^(−mean) / k!, built up from the ratio of each chance to the one before."""
    _check(mean)
    if mean == 0:
        return NONE
    reach = 9 * math.sqrt(mean) + 20
    least = max(int(mean - reach), 0)
    logs = np.cumsum(np.log(np.append(1.0, mean / np.arange(least + 1, mean + reach))))
    return _trimmed(least, np.exp(logs - logs.max()))


def from_at_least(chances: Floats) -> Count:
    """From P(N ≥ 1), P(N ≥ 2), and so on."""
    falling = np.minimum.accumulate(np.concatenate([[1.0], np.maximum(chances, 0.0), [0.0]]))
    return _trimmed(0, -np.diff(falling))


def _trimmed(least: int, chances: Floats) -> Count:
    first, last = np.flatnonzero(chances > _NEGLIGIBLE * chances.max())[[0, -1]]
    kept = np.maximum(chances[first : last + 1], 0.0)
    return Count(least + int(first), kept / kept.sum())


def _check(expected: float) -> None:
    if expected > MAX_EXPECTED:
        raise InputError(f"over {MAX_EXPECTED:,.0f} replacements are too many to count")
