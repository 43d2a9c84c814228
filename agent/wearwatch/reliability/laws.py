"""Life laws: how likely a part is to have failed by a given age.

Age is counted in mean lives of one element, so one law serves every regime and every restoration.
The scalar methods run on the vehicle for every part, and stay in plain `math`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearwatch.blocks import Floats

MAX_HAZARD = 1e100  # failure was certain long before; the cap keeps every figure finite
MAX_PRECISE_HAZARD = 1e6  # far enough past this, the difference of two hazards would be lost in rounding


@dataclass(frozen=True)
class Law:
    """The life distribution of a part made of `count` like elements in series.

    Each element's is exponential, unless a Weibull shape or a normal variation is given.
    """

    weibull_shape: float | None = None
    normal_variation: float | None = None
    count: int = 1

    @property
    def ages(self) -> bool:
        """Whether the chance of failing depends on age at all."""
        return self.normal_variation is not None or self.weibull_shape not in (None, 1)

    def hazard(self, age: float) -> float:
        """Return the cumulative hazard H: the part lasts to this age with probability e^(−H)."""
        if age <= 0:
            return 0.0
        age = min(age, MAX_HAZARD)
        if self.normal_variation is not None:
            element_hazard = _normal_hazard((age - 1) / self.normal_variation)
        elif self.weibull_shape is not None:
            log_hazard = self.weibull_shape * (math.log(age) + math.lgamma(1 + 1 / self.weibull_shape))
            element_hazard = math.exp(min(log_hazard, math.log(MAX_HAZARD)))
        else:
            element_hazard = age
        return min(self.count * element_hazard, MAX_HAZARD)

    def hazards(self, ages: Floats) -> Floats:
        """Return `hazard` at each of many ages."""
        if self.normal_variation is not None:
            return np.array([self.hazard(age) for age in ages.ravel().tolist()]).reshape(ages.shape)
        shape = self.weibull_shape or 1.0
        with np.errstate(over="ignore"):
            hazards = self.count * (np.maximum(ages, 0) * math.gamma(1 + 1 / shape)) ** shape
        return np.minimum(hazards, MAX_HAZARD)

    def risk(self, age: float, ahead: float) -> float:
        """Return the probability that a part still working at `age` fails within the further age `ahead`."""
        if ahead <= 0:
            return 0.0
        if not self.ages:
            return -math.expm1(-self.hazard(ahead))
        later = self.hazard(age + ahead)
        if later > MAX_PRECISE_HAZARD:
            return 1.0
        return -math.expm1(-max(later - self.hazard(age), 0.0))

    @cached_property
    def mean_life(self) -> float:
        """The mean life of the whole group of elements, which fails with the first of them."""
        if self.normal_variation is None:
            return float(self.count ** (-1 / (self.weibull_shape or 1.0)))
        if self.count == 1:
            return 1.0
        # The least of several normal lives has no closed form: integrate the reliability over where it falls.
        first, last = max(1 - 9 * self.normal_variation, 0.0), 1 + 9 * self.normal_variation
        edges = np.linspace(first, last, 2001)
        reliability = np.exp(-self.hazards((edges[:-1] + edges[1:]) / 2))
        return max(first + (last - first) * float(reliability.mean()), 1 / MAX_HAZARD)


def _normal_hazard(z: float) -> float:
    """Return the standard normal cumulative hazard, −ln(1 − Φ(z)), without loss of digits in either tail."""
    if z < 0:
        return -math.log1p(-math.erfc(-z / math.sqrt(2)) / 2)
    if z < 35:
        return -math.log(math.erfc(z / math.sqrt(2)) / 2)
    return z * z / 2 + math.log(z * math.sqrt(2 * math.pi)) + 1 / (z * z)  # erfc would underflow
