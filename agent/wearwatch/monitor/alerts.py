"""Judging every part and system, and announcing each change of level once."""

from collections.abc import Collection, Iterable, Mapping

from wearwatch.blocks import Notice
from wearwatch.formatting import timestamp, title
from wearwatch.messages import Alert, Level, PartReport
from wearwatch.monitor.alert_text import part_message, why_unknown
from wearwatch.monitor.levels import WORST_FIRST, LevelTracker, highest
from wearwatch.monitor.part import PartState
from wearwatch.monitor.records import Changes
from wearwatch.monitor.systems import Systems
from wearwatch.profile.schema import Profile


def _as_alert(level: Level) -> Level:
    """`unknown` is no alert, and clears one."""
    return level if level in WORST_FIRST else "ok"


class AlertEmitter:
    def __init__(self, profile: Profile, parts: Mapping[str, PartState], changes: Changes, afresh: Collection[str]):
        """The parts in `afresh` have been serviced or corrected, so their levels may fall at once."""
        self._parts, self._changes, self._checkpoint = parts, changes, changes.checkpoint
        self.systems = Systems(profile)
        self.learned: Collection[str] = ()
        self._announced = {name: highest(raised) for name, raised in self._checkpoint.parts.items()}
        self._checkpoint.parts = {
            n: raised for n, raised in self._checkpoint.parts.items() if n in parts and n not in afresh
        }
        self._judges = {
            name: LevelTracker(part, profile.alerts, self._checkpoint.parts.get(name, {}))
            for name, part in parts.items()
        }
        self._system_levels: dict[str, Level] | None = None
        for name in [name for name in self._announced if name not in parts]:
            self._announce(Alert(kind="part", subject=name, level="ok", message=f"{title(name)}: no longer tracked."))
        for name in [name for name in self._checkpoint.systems if name not in profile.systems]:
            del self._checkpoint.systems[name]
            self._announce(Alert(kind="system", subject=name, level="ok", message=f"{title(name)}: no longer tracked."))

    def judge(self, names: Iterable[str]) -> None:
        for name in names:
            judge = self._judges[name]
            before = judge.level
            judge.judge()
            if judge.raised:
                self._checkpoint.parts[name] = judge.raised
            else:
                self._checkpoint.parts.pop(name, None)
            if judge.level != before:
                self._system_levels = None
            if _as_alert(judge.level) != self._announced.get(name, "ok"):
                self._announce_part(name)
        if self._system_levels is None:
            self._judge_systems()

    def notice(self, notice: Notice) -> None:
        level: Level = next((level for level in WORST_FIRST if level == notice.level), "ok")
        if _changed(self._checkpoint.notices, notice.subject, level):
            time = timestamp(notice.time)
            self._announce(Alert(kind="agent", subject=notice.subject, level=level, message=notice.message, time=time))

    def reports(self) -> dict[str, PartReport]:
        return {name: self._report(name) for name in self._parts}

    def _report(self, name: str) -> PartReport:
        part, judge = self._parts[name], self._judges[name]
        report = part.report(judge.level)
        report.learned = name in self.learned
        if judge.level == "unknown":
            report.reason = why_unknown(part, judge.doubted, self._checkpoint.seen)
        return report

    def _announce_part(self, name: str) -> None:
        report = self._report(name)
        self._announced[name] = _as_alert(report.level)
        alert = Alert(
            kind="part",
            subject=name,
            level=self._announced[name],
            message=part_message(name, self._parts[name].spec, report),
            consumed=report.consumed,
            basis=report.basis,
            failure_probability=report.failure_probability,
            remaining_hours=report.remaining_hours,
            risk=report.risk,
        )
        self._announce(alert)

    def _judge_systems(self) -> None:
        self._system_levels = self.systems.levels({name: judge.level for name, judge in self._judges.items()})
        levels = self._system_levels.items()
        if changed := [name for name, level in levels if _changed(self._checkpoint.systems, name, _as_alert(level))]:
            parts = self.reports()
            systems = self.systems.reports(parts)
            for name in changed:
                alert = Alert(
                    kind="system",
                    subject=name,
                    level=_as_alert(systems[name].level),
                    message=self.systems.message(name, parts),
                    failure_probability=systems[name].failure_probability,
                    risk=systems[name].risk,
                )
                self._announce(alert)

    def _announce(self, alert: Alert) -> None:
        if alert.time is None and self._checkpoint.time is not None:
            alert.time = timestamp(self._checkpoint.time)
        self._changes.messages.append(alert)


def _changed(announced: dict[str, Level], subject: str, level: Level) -> bool:
    """Notes the level, and says whether it is news."""
    before = announced.pop(subject, "ok")
    if level != "ok":
        announced[subject] = level
    return level != before
