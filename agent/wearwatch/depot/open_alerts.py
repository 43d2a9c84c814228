"""What is wrong with a vehicle now, from its alerts and its newest report, in whatever order they came."""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from wearwatch import formatting
from wearwatch.depot.digests import digest
from wearwatch.fault_descriptions import describe
from wearwatch.findings import part_lines
from wearwatch.messages import LEVELS, RAISED_LEVELS, Alert, Level, PartReport, Report, SystemReport
from wearwatch.monitor.fault_codes import normalised

MAX_MESSAGE_CHARACTERS = 500
KIND_ORDER = "fault", "part", "agent", "system"  # as in a report's findings


class OpenAlert(Struct, frozen=True, array_like=True):
    """The latest alert on one part, system, fault, limit or problem of the agent's. At `ok` it has cleared."""

    kind: str
    subject: str
    source: int | None
    level: Level
    message: str
    sequence: int = 0  # 0 where it is known only from a report
    since: float | None = None

    @property
    def key(self) -> str:
        """A digest that is the same for all alerts on one subject, and is safe in a form."""
        return digest(self.kind, self.source, self.subject)


class Snooze(Struct, frozen=True):
    """An alert put aside: the foreman has seen it at this level, and wants no reminder for a time."""

    level: Level
    until: float
    note: str


def from_alert(alert: Alert, since: float) -> OpenAlert:
    subject, message = alert.subject[:MAX_MESSAGE_CHARACTERS], alert.message[:MAX_MESSAGE_CHARACTERS]
    return OpenAlert(alert.kind, subject, alert.source, alert.level, message, alert.sequence, since)


def of_part(name: str, part: PartReport, since: float | None = None) -> OpenAlert:
    """Return the alert that a part's level implies."""
    message = f"{formatting.title(name)}: {' '.join(part_lines(part))}"
    return OpenAlert("part", name, None, part.level, message[:MAX_MESSAGE_CHARACTERS], since=since)


def open_alerts(
    alerts: Iterable[OpenAlert], report: Report | None, ignored_faults: list[str] | None
) -> list[OpenAlert]:
    """Return the alerts that are raised now: worst first, then by KIND_ORDER, then newest first.

    `alerts` holds the last one on each subject, all of one stream. Alerts are not retained, so a new depot or a full
    queue at the broker can miss one. A later report makes up for it. `ignored_faults` are the profile's, if known.
    """
    current = list(alerts)
    if report:
        current = [
            *_from_report(report),
            *_raised_in(report, ignored_faults),
            *(alert for alert in current if not _outdated(alert, report)),
        ]
    by_key = {alert.key: alert for alert in current}  # an alert goes over what the report implies
    return _in_order(by_key.values())


def worst_of_each(alerts: list[OpenAlert]) -> list[OpenAlert]:
    """Return the worst alert on each subject, or the first of equals, in the order of `open_alerts`."""
    worst: dict[str, OpenAlert] = {}
    for alert in sorted(alerts, key=lambda alert: -LEVELS.index(alert.level)):
        worst.setdefault(alert.key, alert)
    return _in_order(worst.values())


def possible_causes(alert: OpenAlert, alerts: list[OpenAlert]) -> list[OpenAlert]:
    """Return the parts' alerts that can account for a system's. An alert of another kind has none."""
    if alert.kind != "system":
        return []
    level = LEVELS.index(alert.level)
    return [one for one in alerts if one.kind == "part" and LEVELS.index(one.level) >= level]


def _in_order(alerts: Iterable[OpenAlert]) -> list[OpenAlert]:
    raised = [alert for alert in alerts if alert.level in RAISED_LEVELS]
    return sorted(raised, key=lambda one: (-LEVELS.index(one.level), KIND_ORDER.index(one.kind), -one.sequence))


def _outdated(alert: OpenAlert, report: Report) -> bool:
    """Return whether a later report contradicts this alert."""
    if alert.sequence >= report.sequence:
        return False
    if alert.kind == "fault" and alert.source is None:  # a limit's. One that cannot be judged now is not reported
        limit = report.limits.get(alert.subject)
        return limit is not None and limit.level not in (alert.level, "unknown")
    if alert.kind not in ("part", "system"):
        if report.raised is None:
            return False
        about = alert.kind, alert.subject, alert.source
        levels = [
            one.level for one in report.raised if (one.kind, one.subject[:MAX_MESSAGE_CHARACTERS], one.source) == about
        ]
        return alert.level not in (levels or ["ok"])
    subject: PartReport | SystemReport | None = (
        report.parts.get(alert.subject) if alert.kind == "part" else report.systems.get(alert.subject)
    )
    return subject is None or subject.level not in (alert.level, "unknown")


def _from_report(report: Report) -> Iterator[OpenAlert]:
    """Yield the alerts that a report's levels imply."""
    for name, part in report.parts.items():
        if part.level in RAISED_LEVELS:
            yield of_part(name, part)
    for name, limit in report.limits.items():
        if limit.level in RAISED_LEVELS:
            message = limit.message or formatting.title(name)
            yield OpenAlert("fault", name, None, limit.level, message[:MAX_MESSAGE_CHARACTERS])
    for name, system in report.systems.items():
        if system.level in RAISED_LEVELS:
            message = f"{formatting.title(name)}: a part of this system is worn"
            yield OpenAlert("system", name, None, system.level, message)


def _raised_in(report: Report, ignored_faults: list[str] | None) -> Iterator[OpenAlert]:
    """Yield the alerts of fault codes and of the agent that a report lists.

    The first release lists only its active codes, the ignored ones among them, and not their levels.
    """
    if report.raised is not None:
        doubts: dict[tuple[str, int | None], str | None] = {(f.code, f.source): f.doubt for f in report.faults}
        for alert in report.raised:
            if alert.kind == "agent":
                message = f"{alert.subject}: the agent has a problem here. Its alert was missed; see the board's log."
                yield _implied("agent", alert.subject, None, alert.level, message)
            else:
                ending = "The red stop lamp is on." if alert.level == "service" else "Have it checked."
                if doubt := doubts.get((alert.subject, alert.source)):
                    ending += f" {doubt}"
                yield _fault(alert.subject, alert.source, alert.level, ending)
    elif ignored_faults is not None:
        ignored = set(map(normalised, ignored_faults))
        for fault in report.faults:
            if normalised(fault.code) not in ignored:
                yield _fault(fault.code, fault.source, "watch", "Its alert was missed: look for a red stop lamp.")


def _fault(code: str, source: int | None, level: Level, ending: str) -> OpenAlert:
    return _implied("fault", code, source, level, f"Fault {code}: {describe(code).rstrip('.')}. {ending}")


def _implied(kind: str, subject: str, source: int | None, level: Level, message: str) -> OpenAlert:
    return OpenAlert(kind, subject[:MAX_MESSAGE_CHARACTERS], source, level, message[:MAX_MESSAGE_CHARACTERS])
