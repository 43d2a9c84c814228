"""A part's level. It is raised once and does not flap: it falls on service, or after ten calm running hours."""

from wearwatch.messages import Level
from wearwatch.monitor.part import PartState
from wearwatch.profile.schema import Alerts

CALM_HOURS = 10.0
WORST_FIRST: tuple[Level, ...] = ("overdue", "service", "watch")

Raised = dict[Level, float | None]  # each raised level, and the part's hours when its condition turned false
Verdicts = dict[Level, bool | None]  # whether each level's condition holds; None where that cannot be told


def highest(raised: Raised) -> Level:
    """Return the worst of the raised levels, or `ok` if there is none."""
    return next((level for level in WORST_FIRST if level in raised), "ok")


class LevelTracker:
    """One part's level, from the profile's rules and the levels that are already raised."""

    def __init__(self, part: PartState, defaults: Alerts, raised: Raised) -> None:
        own = part.spec.alerts
        self._part = part
        self._rules = {level: getattr(own, level) or getattr(defaults, level) for level in WORST_FIRST}
        self._due_hours = defaults.due_hours if own.due_hours is None else own.due_hours
        self.raised = raised
        self.level: Level = "unknown"
        self.unconfirmed = False  # a reading calls for a level, but too few have come to believe it

    def update(self) -> None:
        """Judge the part as it is now."""
        consumed, is_measured = self._part.consumed()
        verdicts = self._verdicts(consumed, is_measured)
        estimator = self._part.estimator
        self.unconfirmed = is_measured and any(verdicts.values()) and estimator is not None and not estimator.confirmed
        for level, verdict in verdicts.items():
            if verdict and not self.unconfirmed:
                self.raised[level] = None
            elif level in self.raised:
                self._let_fall(level, verdict)
        if self.raised:
            self.level = highest(self.raised)
        elif consumed is None or self.unconfirmed:
            self.level = "unknown"
        else:
            self.level = "ok"

    def _let_fall(self, level: Level, verdict: bool | None) -> None:
        """Drop a raised level once its condition has been false for `CALM_HOURS`."""
        calm_since = self.raised[level]
        if verdict is not False:
            self.raised[level] = None
        elif calm_since is None:
            self.raised[level] = self._part.watched_hours
        elif self._part.watched_hours - calm_since >= CALM_HOURS - 1e-6:
            del self.raised[level]

    def _verdicts(self, consumed: float | None, is_measured: bool) -> Verdicts:
        if consumed is None:
            return dict.fromkeys(WORST_FIRST)
        part = self._part

        def lookup(name: str) -> float:
            return consumed if name == "consumed" else part.field(name)

        verdicts = {level: rule.holds(lookup) for level, rule in self._rules.items()}
        if is_measured and self._due_hours is not None and part.field("remaining_hours") < self._due_hours:
            verdicts["watch"] = True
        if part.spec.placeholder and not is_measured:  # a guessed life is no ground for taking a vehicle off the road
            return {"overdue": False, "service": False, "watch": any(verdicts.values()) or verdicts["watch"]}
        return verdicts
