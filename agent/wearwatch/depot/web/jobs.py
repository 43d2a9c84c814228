"""What there is to do on a vehicle, in today's figures: an alert's own words are those of the day it was raised."""

import math
from dataclasses import dataclass
from datetime import date

from msgspec.structs import replace

from wearwatch.constants import DAY
from wearwatch.depot.figures import daily_hours, days_left
from wearwatch.depot.open_alerts import OpenAlert, possible_causes
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.findings import part_lines, standing, wording
from wearwatch.formatting import title
from wearwatch.messages import PartReport
from wearwatch.monitor.alert_text import ADVICE, what_to_do
from wearwatch.profile.schema import Profile

MAX_DAYS_AHEAD = 3650  # no date is put on what is further off


@dataclass(frozen=True)
class Job:
    """An open alert, with its part as it is today if the newest report bears the alert out."""

    alert: OpenAlert
    part: PartReport | None

    @property
    def cannot_wait(self) -> bool:
        """Whether it is a limit or a red-lamp fault, which comes before any wear."""
        return self.alert.kind == "fault" and self.alert.level in ("service", "overdue")

    @property
    def brief(self) -> str:
        """The subject, a colon and the evidence, in a line."""
        part = self.part
        if part is None:
            return self.alert.message
        words = wording.outlook(replace(part, hours=None, km=None))
        if part.wear and part.basis == "measured":
            words = f"{wording.what_is_read(part.wear) or 'The reading'} is {wording.reading_now(part)}"
            side = "past its" if (part.consumed or 0) >= 1 else "against a"
            words += "." if part.wear.limit is None else f", {side} limit of {wording.limit(part.wear)}."
        return f"{title(self.alert.subject)}: {words}"

    @property
    def evidence(self) -> str:
        return " ".join(part_lines(self.part)) if self.part else ""

    def action(self, profile: Profile | None) -> str:
        """Return what to do about its part."""
        spec = profile.parts.get(self.alert.subject) if profile else None
        if spec is None or self.part is None:
            return ADVICE[self.alert.level]
        return what_to_do(spec, replace(self.part, replace_in_hours=None))  # the evidence has its cheapest change


def jobs_of(vehicle: Vehicle, alerts: list[OpenAlert]) -> list[Job]:
    """Return the jobs that these alerts call for, the most pressing first."""
    report, jobs = vehicle.report, []
    for alert in alerts:
        part = None
        if report and alert.kind == "part" and alert.sequence <= report.sequence and not vehicle.clash:
            part = report.parts.get(alert.subject)
        if part and (part.level != alert.level or part.consumed is None):
            part = None
        if not possible_causes(alert, alerts):
            jobs.append(Job(alert, part))
    return sorted(jobs, key=lambda job: not job.cannot_wait)


def due_at(part: PartReport, vehicle: Vehicle, now: float) -> float | None:
    """Return when a part should be in the workshop, as on the workshop's page, unless that is far off or unknown."""
    days = days_left(part, daily_hours(vehicle.hours_per_day), date.fromtimestamp(now))
    return now + days * DAY if days <= MAX_DAYS_AHEAD else None


def next_parts(vehicle: Vehicle, parts: dict[str, PartReport], now: float) -> list[str]:
    """Return those of these parts that can be judged: any with a problem, then the soonest due, and guesses last."""

    def place(name: str) -> tuple[int, bool, float, float]:
        part = parts[name]
        if standing(part) != "ok":
            return 0, False, 0.0, 0.0  # they stay in their order
        return 1, wording.is_guess(part), due_at(part, vehicle, now) or math.inf, -(part.consumed or 0.0)

    judged = [name for name, part in parts.items() if part.consumed is not None and standing(part) != "unknown"]
    return sorted(judged, key=place)
