"""A part's level. It is raised once, on enough evidence, and neither flaps nor heals."""

import math

from wearwatch.messages import Level
from wearwatch.monitor.measured_wear import Consumed
from wearwatch.monitor.part import PartState
from wearwatch.profile.expression import Expression
from wearwatch.profile.schema import Alerts

CALM_HOURS = 10.0  # a level falls once it has been clear for this much running
CLEAR_MARGIN = 0.15  # of δ, by which a signal must be clear of a level's threshold; a placeholder
MAX_GUESSED_SHARE = 0.05  # with more of δ guessed than this, its other figures are guesses too
WORST_FIRST: tuple[Level, ...] = ("overdue", "service", "watch")

Raised = dict[Level, float | None]  # each raised level, and the part's hours when it came clear


def highest(raised: Raised) -> Level:
    """Return the worst of the raised levels, or `ok` if there is none."""
    return next((level for level in WORST_FIRST if level in raised), "ok")


class LevelTracker:
    """One part's level, from the profile's rules and the levels that are already raised."""

    def __init__(self, part: PartState, defaults: Alerts, raised: Raised) -> None:
        own = part.spec.alerts
        self._part = part
        self._rules: dict[Level, Expression] = {
            level: getattr(own, level) or getattr(defaults, level) for level in WORST_FIRST
        }
        self._due_hours = defaults.due_hours if own.due_hours is None else own.due_hours
        self.raised = raised
        self.level: Level = "unknown"
        self.unconfirmed = False  # its readings call for a level, but there are too few to believe it

    def update(self) -> None:
        """Judge the part as it is now."""
        wear = self._part.wear
        if wear:
            wear.update_peak(is_raised=bool(self.raised))
        consumed = self._part.consumed()
        if consumed is None:
            self.raised.update(dict.fromkeys(self.raised))
            self.level = highest(self.raised) if self.raised else "unknown"
            return
        due = [level for level in WORST_FIRST if self._is_due(level, consumed)]
        can_judge = True
        self.unconfirmed = False
        if wear and consumed.is_measured:
            can_judge = wear.estimator.can_judge
            self.unconfirmed = bool(due) and not wear.estimator.is_confirmed()

        for level in WORST_FIRST:
            if level in due and not self.unconfirmed:
                self.raised[level] = None
                if wear:
                    wear.peak.note_level(level, consumed.proven)
            elif level in self.raised:
                self._let_fall(level, consumed)

        if self.raised:
            self.level = highest(self.raised)
        elif self.unconfirmed or not can_judge:
            self.level = "unknown"
        else:
            self.level = "ok"

    def _is_due(self, level: Level, consumed: Consumed) -> bool | None:
        """Return whether a level's condition holds; None if that cannot be told.

        A guess is no ground for taking a vehicle off the road, so whatever rests on one calls only for `watch`.
        """
        is_guessed = self._part.spec.placeholder and not consumed.is_measured
        is_guessed |= consumed.share - consumed.proven > MAX_GUESSED_SHARE
        if level != "watch":
            if not is_guessed:
                return self._holds(level, consumed.proven)
            return bool(consumed.proven and self._holds(level, consumed.proven, other_fields=False))
        if (
            self._due_hours is not None
            and consumed.is_measured
            and self._part.field("remaining_hours") < self._due_hours
        ):
            return True
        if is_guessed and any(self._holds(worse, consumed.share) for worse in ("overdue", "service")):
            return True
        return self._holds(level, consumed.share)

    def _holds(self, level: Level, consumed: float, other_fields: bool = True) -> bool | None:
        def lookup(name: str) -> float:
            if name == "consumed":
                return consumed
            return self._part.field(name) if other_fields else math.nan

        return self._rules[level].holds(lookup)

    def _let_fall(self, level: Level, consumed: Consumed) -> None:
        """Drop a raised level once it has been clear for `CALM_HOURS`."""
        clear_since = self.raised[level]
        if not self._is_clear(level, consumed):
            self.raised[level] = None
        elif clear_since is None:
            self.raised[level] = self._part.watched_hours
        elif self._part.watched_hours - clear_since >= CALM_HOURS - 1e-6:
            del self.raised[level]

    def _is_clear(self, level: Level, consumed: Consumed) -> bool:
        wear = self._part.wear
        if wear and wear.estimator.value is not None:
            if wear.peak.holds(level):
                return False
            if not wear.estimator.is_from_workshop:
                consumed = Consumed(consumed.share + CLEAR_MARGIN, consumed.proven + CLEAR_MARGIN, consumed.is_measured)
        return self._is_due(level, consumed) is False
