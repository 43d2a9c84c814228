"""How long a part's level is sure to stay as it is, so that most parts need not be judged in most minutes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from wearwatch.monitor.doubt import HEALED_FALL, MIN_OVERDUE_HOURS
from wearwatch.monitor.measured_wear import MeasuredWear
from wearwatch.monitor.part import PartState

ROUNDING = 1e-9  # of δ; more than a share is ever rounded by


@dataclass(frozen=True, slots=True)
class SteadyByAge:
    """A part with no reading is steady from where it was judged until its age or its hours reach these ends."""

    part: PartState
    first_age: float
    end_age: float
    first_hours: float
    end_hours: float

    def holds(self) -> bool:
        usage, estimator = self.part.usage, self.part.estimator
        if estimator and estimator.has_reading:
            return False
        return self.first_age <= usage.age < self.end_age and self.first_hours <= usage.hours < self.end_hours


@dataclass(frozen=True, slots=True)
class SteadyByReading:
    """A sound, measured part is steady while its readings keep coming and its δ is below `end_share`."""

    wear: MeasuredWear
    end_share: float

    def holds(self) -> bool:
        age_hours = self.wear.reading_age_hours
        if not age_hours:  # so nothing is added to what it reads
            read = self.wear.estimator.consumed_now()
            return read is not None and read < self.end_share
        consumed = self.wear.consumed()
        return consumed is not None and consumed.share < self.end_share and age_hours <= MIN_OVERDUE_HOURS


Steadiness = SteadyByAge | SteadyByReading


def steady_by_age(part: PartState, thresholds: Sequence[float], end_hours: float) -> SteadyByAge | None:
    """Return the steadiness of a part with no reading, whose level can change only at these shares and hours."""
    usage, worn = part.usage, part.worn()
    if worn is None and part.spec.life is not None:  # any second may bring its first running at a rate
        return None
    end_age = math.inf
    if worn:
        end_share = min((share for share in thresholds if share > worn.share - ROUNDING), default=math.inf)
        end_age = (end_share - ROUNDING) * part.law.mean_life
    return SteadyByAge(part, usage.age, end_age, usage.hours, end_hours)


def steady_by_reading(wear: MeasuredWear, end_share: float) -> SteadyByReading | None:
    """Return the steadiness of a sound part, whose level cannot rise below this δ. None if more than δ counts."""
    if not (wear.estimator.can_judge and wear.estimator.closed_points):
        return None
    if wear.peak.stands or wear.head_start or wear.reading_age_hours > MIN_OVERDUE_HOURS:
        return None
    return SteadyByReading(wear, min(end_share, HEALED_FALL) - ROUNDING)  # a peak begins there
