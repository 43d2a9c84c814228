"""Every part in the fleet, and when it falls due."""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from wearwatch.depot.store import commands, vehicles
from wearwatch.errors import InputError
from wearwatch.findings import wording
from wearwatch.messages import Command, ModelCommand, PartReport
from wearwatch.monitor.learned_models import with_model
from wearwatch.profile.schema import Profile

ASSUMED_HOURS_PER_DAY = 8.0  # a placeholder, for a vehicle that has not said how much it runs


@dataclass(frozen=True)
class FleetPart:
    """One part on one vehicle."""

    vehicle: str
    name: str
    report: PartReport
    profile: Profile | None  # under the learned model, if this part uses one
    hours_per_day: float | None

    @property
    def daily_hours(self) -> float:
        return ASSUMED_HOURS_PER_DAY if self.hours_per_day is None else self.hours_per_day

    @property
    def days_left(self) -> float:
        """The days until it is due: 0 if its level calls for service, and infinite if no end is in sight.

        That is the soonest of its limit, its cheapest change and its due date, which comes even while it is parked.
        """
        report = self.report
        hours = min((h for h in (report.remaining_hours, report.replace_in_hours) if h is not None), default=math.inf)
        if report.level == "unknown" and report.basis == "measured":
            hours = math.inf  # its readings are too few to call it in on
        if hours == 0 or report.level in ("service", "overdue"):
            return 0.0
        days = hours / self.daily_hours if self.daily_hours else math.inf
        due = wording.due_day(report)
        if due:
            days = min(days, max((due - date.today()).days, 0))
        return days


def fleet_parts(connection: Connection) -> list[FleetPart]:
    """Return every part in the fleet that can be judged."""
    learned, found = _LearnedProfiles(connection), []
    for vehicle, profile in vehicles.with_profiles(connection):
        report = vehicle.report
        if report is None:
            continue
        for name, part in report.parts.items():
            if part.consumed is not None:
                in_use = learned.of(vehicle.id, name, profile) if profile and part.learned else profile
                found.append(FleetPart(vehicle.id, name, part, in_use, report.hours_per_day))
    return found


def falling_due(parts: list[FleetPart], days: float) -> list[FleetPart]:
    """Return the parts that fall due within `days`, soonest first."""
    due = [part for part in parts if part.days_left <= days]
    return sorted(due, key=lambda part: (part.days_left, -(part.report.consumed or 0)))


class _LearnedProfiles:
    """A cache of profiles under learned models. Building one is slow, and most of a fleet shares one."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._last_models: dict[str, dict[str, Command]] = {}  # by a part, then a vehicle
        self._built: dict[tuple[str, str], Profile] = {}

    def of(self, vehicle: str, part: str, profile: Profile) -> Profile:
        if part not in self._last_models:
            self._last_models[part] = {one.vehicle: one.command for one in commands.last_models(self._connection, part)}
        command = self._last_models[part].get(vehicle)
        if not isinstance(command, ModelCommand) or command.model is None:
            return profile
        key = profile.name, command.id
        if key not in self._built:
            self._built[key] = profile
            with suppress(InputError):  # the vehicle, too, leaves out a model that its profile has outgrown
                self._built[key] = with_model(profile, part, command.model)
        return self._built[key]
