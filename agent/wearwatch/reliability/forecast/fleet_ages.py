"""What a fleet's lives say about a part's age alone: the ages at which units end, and how often with no warning."""

import math
from collections.abc import Sequence

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.reliability.forecast.fleet_lives import UnitLife
from wearwatch.reliability.forecast.result import Z_SCORES, student_cdf

MIN_LIVES = 4  # fewer say too little about their spread

# These are judgements.
MIN_SPREAD = 0.02  # of ln(life), however alike the units seen
ODD_UNIT_DOF = 6  # Student's, so that the readings of a unit unlike the rest overrule its age
MIN_NOTICE = 0.03  # of a life; a later warning is of no use, even with no lead
RECENT = 0.1  # the share of a life over which the latest pace is taken
SURPRISE = 0.3  # of a life; an end which came this much sooner than the readings pointed to had no warning
MIN_SAVING = 0.02  # the share of the cost that an age limit must save
HARD_TO_BEAT = 1.15  # a fixed interval that costs no more than this, over foresight, is kept whatever the readings


class FleetAges:
    """A log-Student law of life, which allows for how few lives it was fitted to."""

    def __init__(self, lives: Sequence[UnitLife]) -> None:
        log_lives = np.log([life.length for life in lives])
        self._centre = float(log_lives.mean())
        self._spread = math.hypot(float(log_lives.std(ddof=1)), MIN_SPREAD) * math.sqrt(1 + 1 / len(lives))
        self._dof = len(lives) - 1
        self._ended = [life for life in lives if life.max_observed >= 1]
        self._unwarned_shares: dict[float, float] = {}  # by lead

    def plausibility(self, lives: Floats) -> Floats:
        """Return how usual each of these lives is in the fleet, from 1 down towards 0."""
        score = (np.log(np.maximum(lives, 1e-300)) - self._centre) / self._spread
        return np.asarray((1 + score**2 / ODD_UNIT_DOF) ** (-(ODD_UNIT_DOF + 1) / 2))

    def unwarned_share(self, lead: float) -> float:
        """Return the share of units whose readings did not show their end in time to order the work."""
        if lead not in self._unwarned_shares:
            unwarned = sum(_had_no_warning(life, lead) for life in self._ended)
            self._unwarned_shares[lead] = unwarned / max(len(self._ended), MIN_LIVES)
        return self._unwarned_shares[lead]

    def age_limit(self, failure_cost: float, lead: float) -> float | None:
        """Return the cheapest age at which to change a part whatever it reads, or None if no such limit pays.

        It is the best fixed interval, counting only the failures that readings give no warning of. Where lives are
        so alike that readings could add little, it counts them all.
        """
        ages = np.exp((self._centre + self._spread * Z_SCORES).clip(-300, 300))
        ended = student_cdf(Z_SCORES, self._dof)
        in_reach = ended < 0.99
        ages, ended = ages[in_reach], ended[in_reach]
        running = np.cumsum(np.diff(ages, prepend=0) * (1 - ended))
        fixed_cost = (1 + (failure_cost - 1) * ended) / running
        if failure_cost > HARD_TO_BEAT >= fixed_cost.min() * running[-1]:
            return float(ages[fixed_cost.argmin()])
        cost = (1 + (failure_cost - 1) * self.unwarned_share(lead) * ended) / running
        return float(ages[cost.argmin()]) if cost.min() < (1 - MIN_SAVING) * cost[-1] else None


def _had_no_warning(life: UnitLife, lead: float) -> bool:
    """Return whether the last reading that left time for the work pointed to a far later end."""
    in_time = life.history.time[life.history.time <= life.length - max(lead, MIN_NOTICE * life.length)]
    if not in_time.any():
        return True
    age, recent = float(in_time[-1]), RECENT * life.length
    before, level = np.interp([age - recent, age], life.curve.time, life.curve.consumed)
    pace = max((level - before) / recent, level / age)
    return bool(1 - level > pace * (life.length - age + SURPRISE * life.length))
