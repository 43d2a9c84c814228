"""What every method returns: the probability of having reached the limit, against time from the last reading."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from wearwatch.blocks import Floats

LOW_QUANTILE, HIGH_QUANTILE = 0.05, 0.95  # the ends of the 90 % interval
Z_SCORES = np.linspace(-12, 12, 481)  # deviations at which a distribution is tabulated


@dataclass(frozen=True, slots=True)
class Forecast:
    """A part's remaining useful life, as a median, a 90 % interval and, where known, a whole distribution."""

    remaining: float | None  # the median; None is "not in sight", or that nothing can be said
    interval: tuple[float, float | None] | None
    method: str
    reason: str | None = None  # why there is no date, or why it is unsure
    cdf: tuple[Floats, Floats] | None = field(default=None, repr=False, compare=False)  # times, and the chance by each

    @classmethod
    def from_cdf(cls, ahead: Floats, probability: Floats, method: str, reason: str | None = None) -> Self:
        """Return the forecast that has reached the limit by each time in `ahead` with the given probability.

        `ahead` rises and `probability` never falls. What has not happened by the last time is not in sight.
        """

        def quantile(share: float) -> float | None:
            return float(np.interp(share, probability, ahead)) if probability[-1] >= share else None

        low = quantile(LOW_QUANTILE)
        interval = None if low is None else (low, quantile(HIGH_QUANTILE))
        return cls(quantile(0.5), interval, method, reason, (ahead, probability))

    @classmethod
    def worn_out(cls, method: str) -> Self:
        return cls(0.0, (0.0, 0.0), method, None, (np.zeros(1), np.ones(1)))

    def risk(self, horizon: float) -> float | None:
        """Return the probability of reaching the limit within this time of the last reading."""
        return None if self.cdf is None else float(np.interp(horizon, *self.cdf))

    def mixed(self, other: "Forecast", share: float, reason: str) -> "Forecast":
        """Return the mixture of this forecast, with the weight `share`, and the other."""
        if self.cdf is None or other.cdf is None:
            return self
        ahead = np.union1d(self.cdf[0], other.cdf[0])
        probability = share * np.interp(ahead, *self.cdf) + (1 - share) * np.interp(ahead, *other.cdf)
        return Forecast.from_cdf(ahead, probability, self.method if share >= 0.5 else other.method, reason)


_NORMAL_CDF = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in Z_SCORES.tolist()])


def student_cdf(score: Floats, dof: float) -> Floats:
    """Return Student's distribution function, by Wallace's transformation to the normal one."""
    normal = (8 * dof + 1) / (8 * dof + 3) * np.sqrt(dof * np.log1p(score**2 / dof))
    return np.asarray(np.interp(np.copysign(normal, score), Z_SCORES, _NORMAL_CDF))
