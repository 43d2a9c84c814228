"""A part's level. It is raised once and does not flap: it falls on service, or after ten calm running hours."""

from wearwatch.messages import Level
from wearwatch.monitor.part import PartState
from wearwatch.profile.schema import Alerts

CALM_HOURS = 10.0
WORST_FIRST: tuple[Level, ...] = ("overdue", "service", "watch")

Raised = dict[Level, float | None]  # each raised level, and the part's hours when its condition turned false


def highest(raised: Raised) -> Level:
    return next((level for level in WORST_FIRST if level in raised), "ok")


class LevelTracker:
    def __init__(self, part: PartState, defaults: Alerts, raised: Raised) -> None:
        self._part, self.raised = part, raised
        own = part.spec.alerts
        self._rules = {level: getattr(own, level) or getattr(defaults, level) for level in WORST_FIRST}
        self._due_hours = defaults.due_hours if own.due_hours is None else own.due_hours
        self.level: Level = "unknown"
        self.doubted = False  # a reading calls for a level, but too few have come to believe it

    def judge(self) -> None:
        part, raised = self._part, self.raised
        consumed, is_measured = part.consumed()
        verdicts = self._verdicts(consumed, is_measured) if consumed is not None else dict.fromkeys(WORST_FIRST)
        if not raised and not any(verdicts.values()):  # as nearly always
            self.doubted, self.level = False, "unknown" if consumed is None else "ok"
            return
        self.doubted = (
            is_measured and part.estimator is not None and not part.estimator.confirmed and any(verdicts.values())
        )
        for level, verdict in verdicts.items():
            if verdict and not self.doubted:
                raised[level] = None
            elif level in raised:
                since = raised[level]
                if verdict is not False:
                    raised[level] = None
                elif since is None:
                    raised[level] = part.watched_hours
                elif part.watched_hours - since >= CALM_HOURS - 1e-6:
                    del raised[level]
        self.level = highest(raised) if raised or not (consumed is None or self.doubted) else "unknown"

    def _verdicts(self, consumed: float, is_measured: bool) -> dict[Level, bool | None]:
        part = self._part

        def lookup(name: str) -> float:
            return consumed if name == "consumed" else part.field(name)

        verdicts = {level: rule.holds(lookup) for level, rule in self._rules.items()}
        if is_measured and self._due_hours is not None and part.field("remaining_hours") < self._due_hours:
            verdicts["watch"] = True
        if part.spec.placeholder and not is_measured:  # a guessed life is no ground for taking a vehicle off the road
            return {"overdue": False, "service": False, "watch": any(verdicts.values()) or verdicts["watch"]}
        return verdicts
