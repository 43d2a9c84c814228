"""A life law put on the clock: how long a part, new or used, will last at a steady pace."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.laws import MAX_PRECISE_HAZARD, Law


@dataclass(frozen=True)
class Lifetime:
    """The time to failure of a part that works now. Kilometres serve as well as hours, if `pace` is per km."""

    law: Law
    pace: float  # mean lives of one element used in an hour
    age: float = 0.0  # used so far, in the same mean lives

    def repaired(self, restoration: float) -> Self:
        """Return this new part's lifetime after a repair.

        It runs from age 0, with η times the mean. A normal law's σ is unchanged.
        """
        law = self.law
        if law.normal_variation is not None:
            law = replace(law, normal_variation=law.normal_variation / restoration)
        return replace(self, law=law, pace=self.pace / restoration, age=0.0)

    def hazards(self, hours: Floats) -> Floats:
        """Return the cumulative hazard H at each time: the part lasts that many more hours with probability e^(−H)."""
        return np.maximum(self.law.hazards(self._start_age + self.pace * hours) - self.law.hazard(self._start_age), 0.0)

    def hazard(self, hours: float) -> float:
        return float(self.hazards(np.array([hours]))[0])

    @property
    def mean_hours(self) -> float:
        """The mean of a whole life, from age 0."""
        return self.law.mean_life / self.pace if self.pace else np.inf

    @cached_property
    def _start_age(self) -> float:
        """The age to count from, lowered if need be so that differences of hazards keep their digits."""
        age = self.age if self.law.ages else 0.0
        while self.law.hazard(age) > MAX_PRECISE_HAZARD:
            age *= 0.9
        return age
