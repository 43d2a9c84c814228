"""What is wrong with a vehicle now, from its alerts and its newest report, in whatever order they came."""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from wearwatch import formatting
from wearwatch.depot.digests import digest
from wearwatch.messages import LEVELS, Alert, Level, PartReport, Report, SystemReport
from wearwatch.profile.names import RAISED_LEVELS

MAX_MESSAGE_CHARACTERS = 500


class Concern(Struct, frozen=True, array_like=True):
    """The last word on one part, system, fault or trouble of the agent's."""

    kind: str
    subject: str
    source: int | None
    level: Level
    message: str
    sequence: int = 0  # 0 where it is known only from a report
    since: float | None = None

    @property
    def key(self) -> str:
        """The same for all alerts on one thing, and safe in a form whatever the subject's characters."""
        return digest(self.kind, self.source, self.subject)


class Aside(Struct, frozen=True):
    """The foreman has seen a concern at this level, and wants no reminder for a time."""

    level: Level
    until: float
    note: str


def from_alert(alert: Alert, since: float) -> Concern:
    subject, message = alert.subject[:MAX_MESSAGE_CHARACTERS], alert.message[:MAX_MESSAGE_CHARACTERS]
    return Concern(alert.kind, subject, alert.source, alert.level, message, alert.sequence, since)


def open_concerns(alerts: Iterable[Concern], report: Report | None) -> list[Concern]:
    """Worst first, then parts before their systems, then newest first.

    `alerts` holds the last one on each subject, all of one stream. Alerts are not retained, so a new depot or a full
    queue at the broker can miss one. A later report makes up for it.
    """
    standing = {alert.key: alert for alert in alerts if not (report and _outdated(alert, report))}
    reported = {concern.key: concern for concern in _reported(report)} if report else {}
    raised = [concern for concern in (reported | standing).values() if concern.level in RAISED_LEVELS]
    return sorted(raised, key=lambda one: (LEVELS.index(one.level), one.kind != "system", one.sequence), reverse=True)


def _outdated(alert: Concern, report: Report) -> bool:
    if alert.kind not in ("part", "system") or alert.sequence >= report.sequence:
        return False
    subject: PartReport | SystemReport | None = (
        report.parts.get(alert.subject) if alert.kind == "part" else report.systems.get(alert.subject)
    )
    return subject is None or subject.level not in (alert.level, "unknown")


def _reported(report: Report) -> Iterator[Concern]:
    for name, part in report.parts.items():
        if part.level in RAISED_LEVELS:
            message = f"{formatting.title(name)}: {formatting.life_used(part)} of life used"
            yield Concern("part", name, None, part.level, message)
    for name, system in report.systems.items():
        if system.level in RAISED_LEVELS:
            yield Concern(
                "system", name, None, system.level, f"{formatting.title(name)}: a part of this system is worn"
            )
