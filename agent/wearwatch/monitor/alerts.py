"""The alerts about parts, systems and the agent: one for each change of level."""

from collections.abc import Collection, Iterable, Mapping

from wearwatch.blocks import Notice
from wearwatch.formatting import timestamp, title
from wearwatch.messages import WORST_FIRST, Alert, Level, PartReport
from wearwatch.monitor.alert_text import part_message, why_unknown
from wearwatch.monitor.levels import LevelTracker, highest
from wearwatch.monitor.part import PartState
from wearwatch.monitor.records import Changes
from wearwatch.monitor.systems import Systems, trusted_level
from wearwatch.monitor.usage import ROUNDING_HOURS
from wearwatch.profile.schema import Profile

LASTING_DOUBT_HOURS = 10.0  # of running; a placeholder

_ALERT_LEVELS: dict[str, Level] = {level: level for level in WORST_FIRST}


class AlertEmitter:
    """Keeps the level of every part and system, and puts an alert in `changes` when one changes."""

    def __init__(
        self,
        profile: Profile,
        parts: Mapping[str, PartState],
        changes: Changes,
        reset_parts: Collection[str],
        learned_parts: Collection[str],
    ) -> None:
        """The levels of `reset_parts` may fall at once. `learned_parts` are under a model from the fleet."""
        checkpoint = changes.checkpoint
        self._checkpoint = checkpoint
        self._changes = changes
        self._parts = parts
        self._learned_parts = learned_parts
        self.systems = Systems(profile)
        self._system_inputs: dict[str, Level] = {}  # the parts' levels when the systems were last judged
        self._announced = {
            name: highest(raised) for name, raised in checkpoint.parts.items() if name not in checkpoint.renamed
        }
        checkpoint.parts = {
            name: raised for name, raised in checkpoint.parts.items() if name in parts and name not in reset_parts
        }
        self._trackers = {
            name: LevelTracker(part, profile, checkpoint.parts.get(name, {})) for name, part in parts.items()
        }
        self._clear_untracked(profile)

    def update(self, names: Iterable[str]) -> None:
        """Judge these parts, and the systems that they may have changed."""
        has_changed = False
        for name in names:
            tracker = self._trackers[name]
            if tracker.is_steady():
                continue
            tracker.update()
            if tracker.raised:
                self._checkpoint.parts[name] = tracker.raised
            else:
                self._checkpoint.parts.pop(name, None)
            self._update_doubt(self._parts[name])
            has_changed |= self._trusted_level(name) != self._system_inputs.get(name)
            if _alert_level(tracker.level) != self._announced.get(name, "ok"):
                self._emit_part_alert(name)
        if has_changed:
            self._update_systems()

    def notice(self, notice: Notice) -> None:
        """Raise or clear an `agent` alert, if the level of the notice's subject has changed."""
        level = _alert_level(notice.level)
        if _note_level(self._checkpoint.notices, notice.subject, level):
            time = timestamp(notice.time)
            self._emit(Alert(kind="agent", subject=notice.subject, level=level, message=notice.message, time=time))

    def part_reports(self) -> dict[str, PartReport]:
        return {name: self._part_report(name) for name in self._parts}

    def _part_report(self, name: str) -> PartReport:
        part, tracker = self._parts[name], self._trackers[name]
        report = part.report(tracker.level)
        report.learned = name in self._learned_parts
        if tracker.level == "unknown":
            report.reason = why_unknown(part, tracker.unconfirmed, self._checkpoint.seen)
        return report

    def _trusted_level(self, name: str) -> Level:
        evidence = self._checkpoint.evidence.get(name)
        return trusted_level(self._trackers[name].level, evidence is not None and evidence.doubted_since is not None)

    def _update_doubt(self, part: PartState) -> None:
        """Raise an `agent` alert about a doubt that has lasted, and clear it when the doubt has gone."""
        if part.wear is None:
            return
        evidence = self._checkpoint.evidence[part.name]
        doubt = part.doubt()
        if doubt is None:
            evidence.doubted_since = None
            self._tell_of_doubt(part.name, "ok", "its reading is no longer in doubt.")
        elif evidence.doubted_since is None:
            evidence.doubted_since = part.watched_hours
        elif part.watched_hours - evidence.doubted_since >= LASTING_DOUBT_HOURS - ROUNDING_HOURS:
            self._tell_of_doubt(part.name, "watch", f"its reading is in doubt. {doubt}")

    def _tell_of_doubt(self, name: str, level: Level, words: str) -> None:
        subject = f"{name}_reading"
        if _note_level(self._checkpoint.notices, subject, level):
            self._emit(Alert(kind="agent", subject=subject, level=level, message=f"{title(name)}: {words}"))

    def _clear_untracked(self, profile: Profile) -> None:
        """Clear the alerts of parts and systems that the profile no longer has."""
        for name in self._announced:
            if name not in profile.parts:
                self._emit(Alert(kind="part", subject=name, level="ok", message=f"{title(name)}: no longer tracked."))
        for name in self._checkpoint.evidence:
            if name not in profile.parts or profile.parts[name].wear is None:
                self._tell_of_doubt(name, "ok", "no longer measured.")
        for name in list(self._checkpoint.systems):
            if name not in profile.systems:
                del self._checkpoint.systems[name]
                self._emit(Alert(kind="system", subject=name, level="ok", message=f"{title(name)}: no longer tracked."))

    def _emit_part_alert(self, name: str) -> None:
        report = self._part_report(name)
        self._announced[name] = _alert_level(report.level)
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
        self._emit(alert)

    def _update_systems(self) -> None:
        self._system_inputs = {name: self._trusted_level(name) for name in self._parts}
        levels = self.systems.levels(self._system_inputs)
        changed = [name for name in levels if _note_level(self._checkpoint.systems, name, _alert_level(levels[name]))]
        if not changed:
            return
        parts = self.part_reports()
        systems = self.systems.reports(parts)
        for name in changed:
            alert = Alert(
                kind="system",
                subject=name,
                level=_alert_level(systems[name].level),
                message=self.systems.message(name, parts),
                failure_probability=systems[name].failure_probability,
                risk=systems[name].risk,
            )
            self._emit(alert)

    def _emit(self, alert: Alert) -> None:
        if alert.time is None and self._checkpoint.time is not None:
            alert.time = timestamp(self._checkpoint.time)
        self._changes.messages.append(alert)


def _alert_level(level: str) -> Level:
    """Return the level that an alert carries for this one: `unknown` raises no alert, and clears one."""
    return _ALERT_LEVELS.get(level, "ok")


def _note_level(announced: dict[str, Level], subject: str, level: Level) -> bool:
    """Keep the subject's level in `announced`, and return whether it has changed."""
    before = announced.pop(subject, "ok")
    if level != "ok":
        announced[subject] = level
    return level != before
