"""A part's level. It is raised once, on enough evidence, and neither flaps nor heals."""

import math

from wearwatch.messages import WORST_FIRST, Level
from wearwatch.monitor.measured_wear import Consumed
from wearwatch.monitor.part import PartState
from wearwatch.monitor.steadiness import Steadiness, steady_by_age, steady_by_reading
from wearwatch.monitor.usage import ROUNDING_HOURS
from wearwatch.profile.expression import Expression
from wearwatch.profile.schema import Profile

CALM_HOURS = 10.0  # a level falls once it has been clear for this much running
CLEAR_MARGIN = 0.15  # of δ, by which a signal must be clear of a level's threshold; a placeholder
MAX_GUESSED_SHARE = 0.05  # with more of δ guessed than this, its other figures are guesses too
ADVICE_HOURS = 0.25  # of running, between two looks at a part's time left or cheapest change, which need a forecast
MIN_ADVISED_SHARE = 0.3  # a part that is less worn is never called in early

Raised = dict[Level, float | None]  # each raised level, and the part's hours when it came clear


def highest(raised: Raised) -> Level:
    """Return the worst of the raised levels, or `ok` if there is none."""
    return next((level for level in WORST_FIRST if level in raised), "ok")


class LevelTracker:
    """One part's level, from the profile's rules and the levels that are already raised."""

    def __init__(self, part: PartState, profile: Profile, raised: Raised) -> None:
        defaults = profile.alerts
        own = part.spec.alerts
        self._part = part
        self._rules: dict[Level, Expression] = {
            level: getattr(own, level) or getattr(defaults, level) for level in WORST_FIRST
        }
        self._due_hours = defaults.due_hours if own.due_hours is None else own.due_hours
        self._lead_hours = profile.vehicle.lead_hours
        self._change_due: tuple[int, bool] | None = None  # and the period of running in which that was found
        self._limit_near: tuple[int, bool] | None = None  # likewise
        self._thresholds = _thresholds(self._rules)
        self._steadiness: Steadiness | None = None
        self.raised = raised
        self.level: Level = "unknown"
        self.unconfirmed = False  # its readings call for a level, but there are too few to believe it

    def is_steady(self) -> bool:
        """Return whether judging the part again is known to change nothing, as is so for most parts in most minutes."""
        return self._steadiness is not None and self._steadiness.holds()

    def update(self) -> None:
        """Judge the part as it is now."""
        wear = self._part.wear
        if wear:
            wear.update_peak(is_raised=bool(self.raised))
        worn = self._part.worn()
        by_interval = self._part.by_interval()
        due = self._due_by_wear(worn)
        if by_interval and not self._is_below_thresholds(by_interval.share):
            due += [level for level in WORST_FIRST if self._holds(level, by_interval.share)]
        for level in WORST_FIRST:
            if level in due:
                self.raised[level] = None
            elif level in self.raised:
                self._let_fall(level, self._is_clear(level, worn, by_interval))

        if self.raised:
            self.level = highest(self.raised)
        elif self.unconfirmed or not (by_interval or self._is_judged(worn)):
            self.level = "unknown"
        else:
            self.level = "ok"
        self._steadiness = self._find_steadiness(due)

    def _find_steadiness(self, due: list[Level]) -> Steadiness | None:
        """Return how long the present judgement is sure to stand, or None if it may change in any minute."""
        part, wear = self._part, self._part.wear
        if self._thresholds is None or part.spec.interval:
            return None
        has_cost = part.spec.failure_cost is not None
        if wear and wear.estimator.has_reading:
            end_share = self._thresholds[0]
            if has_cost or self._due_hours is not None:
                end_share = min(end_share, MIN_ADVISED_SHARE)
            return steady_by_reading(wear, end_share) if self.level == "ok" else None
        if self.raised.keys() - due:  # a level is on its way down
            return None
        if wear and due and due[0] != "watch":  # its peak follows its age
            return None
        end_hours = (self._advice_period() + 1) * ADVICE_HOURS - ROUNDING_HOURS if has_cost else math.inf
        return steady_by_age(part, self._thresholds, end_hours)

    def _advice_period(self) -> int:
        return int((self._part.usage.hours + ROUNDING_HOURS) / ADVICE_HOURS)

    def _is_judged(self, worn: Consumed | None) -> bool:
        """Return whether its usage or its readings are enough to call it sound."""
        if worn and worn.is_measured and self._part.estimator:
            return self._part.estimator.can_judge
        return worn is not None

    def _due_by_wear(self, worn: Consumed | None) -> list[Level]:
        """Return the levels that its life or its readings call for, on enough evidence."""
        self.unconfirmed = False
        if worn is None or self._is_short_of_every_level(worn):
            return []
        due = [level for level in WORST_FIRST if self._is_due(level, worn)]
        wear = self._part.wear
        if not (due and wear):
            return due
        if worn.is_measured and not wear.estimator.is_confirmed():
            self.unconfirmed = True
            return []
        wear.peak.note_level(due[0], worn.proven)
        return due

    def _is_short_of_every_level(self, worn: Consumed) -> bool:
        """Return whether no level can be due, where that is plain from the share alone."""
        return self._due_hours is None and self._is_below_thresholds(worn.share) and not self._is_change_due(worn)

    def _is_below_thresholds(self, share: float) -> bool:
        return self._thresholds is not None and share < self._thresholds[0]

    def _is_due(self, level: Level, consumed: Consumed) -> bool | None:
        """Return whether a level's condition holds; None if that cannot be told.

        A guess is no ground for taking a vehicle off the road, so whatever rests on one calls only for `watch`.
        """
        is_guessed = self._part.spec.placeholder and not consumed.is_measured
        is_guessed |= consumed.share - consumed.proven > MAX_GUESSED_SHARE
        if level == ("watch" if is_guessed else "service") and self._is_change_due(consumed):
            return True
        if level != "watch":
            if not is_guessed:
                return self._holds(level, consumed.proven)
            return bool(consumed.proven and self._holds(level, consumed.proven, other_fields=False))
        if self._is_limit_near(consumed):
            return True
        if is_guessed and any(self._holds(worse, consumed.share) for worse in ("overdue", "service")):
            return True
        return self._holds(level, consumed.share)

    def _is_limit_near(self, consumed: Consumed) -> bool:
        """Return whether it is measured, and has less than `due_hours` left."""
        if self._due_hours is None or not consumed.is_measured or consumed.share < MIN_ADVISED_SHARE:
            return False
        period = self._advice_period()
        if self._limit_near is None or self._limit_near[0] != period:
            self._limit_near = period, self._part.field("remaining_hours") < self._due_hours
        return self._limit_near[1]

    def _is_change_due(self, consumed: Consumed) -> bool:
        """Return whether the cheapest time to change it is within the workshop's lead."""
        part = self._part
        if part.spec.failure_cost is None or (consumed.is_measured and consumed.share < MIN_ADVISED_SHARE):
            return False
        period = self._advice_period()
        if self._change_due is None or self._change_due[0] != period:
            hours = part.replace_in_hours()
            self._change_due = period, hours is not None and hours <= self._lead_hours
        return self._change_due[1]

    def _holds(self, level: Level, consumed: float, other_fields: bool = True) -> bool | None:
        def lookup(name: str) -> float:
            if name == "consumed":
                return consumed
            return self._part.field(name) if other_fields else math.nan

        return self._rules[level].holds(lookup)

    def _let_fall(self, level: Level, is_clear: bool) -> None:
        """Drop a raised level once it has been clear for `CALM_HOURS`."""
        clear_since = self.raised[level]
        if not is_clear:
            self.raised[level] = None
        elif clear_since is None:
            self.raised[level] = self._part.watched_hours
        elif self._part.watched_hours - clear_since >= CALM_HOURS - ROUNDING_HOURS:
            del self.raised[level]

    def _is_clear(self, level: Level, worn: Consumed | None, by_interval: Consumed | None) -> bool:
        """Return whether a level's condition is known to be false, and a signal well clear of its threshold."""
        if by_interval and self._holds(level, by_interval.share) is not False:
            return False
        if worn is None:
            return by_interval is not None
        wear = self._part.wear
        if wear and wear.estimator.value is not None:
            if wear.peak.holds(level):
                return False
            if not wear.estimator.is_from_workshop:
                worn = Consumed(worn.share + CLEAR_MARGIN, worn.proven + CLEAR_MARGIN, worn.is_measured)
        return self._is_due(level, worn) is False


def _thresholds(rules: dict[Level, Expression]) -> list[float] | None:
    """Return the shares at which the rules begin to hold, lowest first. None if any rule is more than such a share."""
    shares = []
    for rule in rules.values():
        share = rule.threshold("consumed")
        if share is None:
            return None
        shares.append(share)
    return sorted(shares)
