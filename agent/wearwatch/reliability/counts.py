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
    """The distribution of a random whole number."""

    minimum: int
    probabilities: Floats  # of `minimum`, `minimum` + 1, and so on

    @property
    def expected(self) -> float:
        return self.minimum + float(self.probabilities @ np.arange(len(self.probabilities)))

    def covered_by(self, confidence: float) -> int:
        """Return the smallest stock that is enough with this probability: the quantile."""
        return self.minimum + int(np.searchsorted(np.cumsum(self.probabilities)[:-1], confidence - 1e-12))

    def plus(self, other: "Count") -> "Count":
        """Return the sum of two independent counts."""
        size = len(self.probabilities) + len(other.probabilities) - 1
        if min(len(self.probabilities), len(other.probabilities)) < 200:
            return _trimmed(self.minimum + other.minimum, np.convolve(self.probabilities, other.probabilities))
        padded = 1 << size.bit_length()
        product = np.fft.rfft(self.probabilities, padded) * np.fft.rfft(other.probabilities, padded)
        return _trimmed(self.minimum + other.minimum, np.fft.irfft(product)[:size])

    def times(self, copies: int) -> "Count":
        """Return the sum of this many independent copies, such as a fleet of like vehicles."""
        _check_size(self.expected * copies)
        result = ZERO
        for bit in f"{copies:b}":
            result = result.plus(result)
            if bit == "1":
                result = result.plus(self)
        return result


ZERO = Count(0, np.ones(1))


def total(counts: Iterable[Count]) -> Count:
    """Return the sum of independent counts."""
    result = ZERO
    for count in counts:
        result = result.plus(count)
    return result


def poisson(mean: float) -> Count:
    """Return the Poisson count with this mean.

    P(k) = meanᵏ·e^(−mean) / k!, built up from the ratio of each probability to the one before.
    """
    _check_size(mean)
    if mean == 0:
        return ZERO
    half_width = 9 * math.sqrt(mean) + 20
    minimum = max(int(mean - half_width), 0)
    logs = np.cumsum(np.log(np.append(1.0, mean / np.arange(minimum + 1, mean + half_width))))
    return _trimmed(minimum, np.exp(logs - logs.max()))


def from_tail_probabilities(probabilities: Floats) -> Count:
    """Return the count N that has these values of P(N ≥ 1), P(N ≥ 2), and so on."""
    falling = np.minimum.accumulate(np.concatenate([[1.0], np.maximum(probabilities, 0.0), [0.0]]))
    return _trimmed(0, -np.diff(falling))


def _trimmed(minimum: int, probabilities: Floats) -> Count:
    """Return a count without its negligible tails, scaled to sum to 1."""
    first, last = np.flatnonzero(probabilities > _NEGLIGIBLE * probabilities.max())[[0, -1]]
    kept = np.maximum(probabilities[first : last + 1], 0.0)
    return Count(minimum + int(first), kept / kept.sum())


def _check_size(expected: float) -> None:
    if expected > MAX_EXPECTED:
        raise InputError(f"over {MAX_EXPECTED:,.0f} replacements are too many to count")
