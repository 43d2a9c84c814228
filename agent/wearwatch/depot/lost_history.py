"""What a vehicle knew before its card was changed or an older state was put back, for as long as it lacks that."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from wearwatch.depot.open_alerts import OpenAlert
from wearwatch.messages import LEVELS, Life, PartReport, Reply, Report
from wearwatch.monitor.fault_codes import CLEAR_SECONDS

Cause = Literal["new", "older"]  # a new state file, or an older copy of the same one


class LostPart(Struct):
    """A part as it was last reported before the loss."""

    report: PartReport
    time: float
    services: set[str] = set()  # the ids of those done since, after which the old figures no longer hold
    restore_id: str | None = None  # the command that sends its history back
    restored_at: int | None = None  # the sequence of the reply that applied it


class LostHistory(Struct):
    """The parts and alerts that the board has forgotten."""

    cause: Cause
    noticed_at: float
    stream: str | None  # the state file that still holds it all, if there is one
    parts: dict[str, LostPart]
    alerts: list[OpenAlert]
    first_watched_hours: float | None = None  # in the first report since

    @property
    def is_over(self) -> bool:
        return not self.parts and not self.standing_alerts()

    @property
    def is_restoring(self) -> bool:
        return any(part.restore_id for part in self.parts.values())

    @property
    def unserviced_parts(self) -> dict[str, PartReport]:
        """The old figures that still hold."""
        return {name: part.report for name, part in self.parts.items() if not part.services}

    def standing_alerts(self) -> list[OpenAlert]:
        """Return the old alerts that nothing has answered. A system's stands while any part's does."""
        unserviced = self.unserviced_parts
        standing = [alert for alert in self.alerts if alert.kind == "part" and alert.subject in unserviced]
        kinds = ("fault", "system") if standing else ("fault",)
        return standing + [alert for alert in self.alerts if alert.kind in kinds]

    def laid_over(self, report: Report) -> Report:
        """Return the report with each part's old figures, unless the new ones are worse."""
        old = self.unserviced_parts
        kept = {name: part for name, part in old.items() if not _is_worse(report.parts.get(name), part)}
        return replace(report, parts=report.parts | kept)

    def note_report(self, report: Report) -> None:
        """Let go of the parts that it shows restored, and of the faults once the board has had time to see them."""
        for name, part in list(self.parts.items()):
            if part.restored_at is not None and part.restored_at < report.sequence:
                del self.parts[name]
        if report.watched_hours is None:
            return
        if self.first_watched_hours is None:
            self.first_watched_hours = report.watched_hours
        if report.watched_hours - self.first_watched_hours >= CLEAR_SECONDS / 3600:
            self.alerts = [alert for alert in self.alerts if alert.kind != "fault"]

    def note_reply(self, reply: Reply) -> None:
        for part in self.parts.values():
            if part.restore_id == reply.id:
                part.restore_id = None
                part.restored_at = reply.sequence if reply.applied else None

    def note_life(self, life: Life, ended_at: float) -> None:
        part = self.parts.get(life.part)
        if part and life.withdrawn:
            part.services.discard(life.id)
        elif part and ended_at >= part.time:
            part.services.add(life.id)

    def cuts_short(self, life: Life) -> bool:
        """Return whether the board worked this life out without knowing the part's history."""
        part = self.parts.get(life.part)
        return part is not None and part.restored_at is None


def lost_parts(report: Report, time: float) -> dict[str, LostPart]:
    """Return the report's parts that have anything to lose."""
    return {name: LostPart(part, time) for name, part in report.parts.items() if part.hours or part.consumed}


def alerts_to_keep(alerts: Iterable[OpenAlert]) -> list[OpenAlert]:
    """Return the alerts that are about the vehicle and not its old board, less sequences that now mean nothing."""
    return [replace(alert, sequence=0) for alert in alerts if alert.kind != "agent"]


def _is_worse(new: PartReport | None, old: PartReport) -> bool:
    if new is None or new.level == "unknown":
        return False
    return _severity(new) > _severity(old)


def _severity(part: PartReport) -> tuple[int, float]:
    rank = -1 if part.level == "unknown" else LEVELS.index(part.level)
    return rank, part.consumed or 0.0
