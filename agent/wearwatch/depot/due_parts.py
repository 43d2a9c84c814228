"""The fleet's parts, and when they fall due."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from wearwatch.depot.figures import Figures, daily_hours, days_left
from wearwatch.depot.store import commands, vehicles
from wearwatch.errors import InputError
from wearwatch.messages import Command, ModelCommand, PartReport
from wearwatch.monitor.learned_models import with_model
from wearwatch.profile.schema import Profile

MAX_IDS_IN_QUERY = 5000

PartKey = tuple[str, str]  # a vehicle's id, and a part's name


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
        return daily_hours(self.hours_per_day)

    @property
    def days_left(self) -> float:
        return days_left(self.report, self.daily_hours, date.today())


def falling_due(fleet: Mapping[str, Figures], days: float) -> list[PartKey]:
    """Return the parts that fall due within `days`: soonest first, and then most worn first."""
    due = [
        (left, -(consumed or 0.0), id, name)
        for id, figures in fleet.items()
        for name, left, consumed in zip(figures.parts, figures.days_left, figures.gauges["consumed"], strict=True)
        if left is not None and left <= days
    ]
    return [(id, name) for _, _, id, name in sorted(due)]


def due_parts(connection: Connection, keys: Sequence[PartKey], days: float) -> list[FleetPart]:
    """Return in full the parts that `falling_due` named, less any that a newer report has put off."""
    return [part for part in fleet_parts(connection, keys) if part.days_left <= days]


def fleet_parts(connection: Connection, keys: Sequence[PartKey]) -> list[FleetPart]:
    """Return these parts in full and in this order, less any that has just left its vehicle's report."""
    names: dict[str, list[str]] = {}
    for id, name in keys:
        names.setdefault(id, []).append(name)
    learned, ids, found = _LearnedProfiles(connection), list(names), {}
    for start in range(0, len(ids), MAX_IDS_IN_QUERY):
        some = vehicles.by_id(connection, ids[start : start + MAX_IDS_IN_QUERY])
        for vehicle, profile in vehicles.with_profiles(connection, some.values()):
            report = vehicle.report
            for name in names[vehicle.id]:
                part = report.parts.get(name) if report else None
                if part and part.consumed is not None:
                    in_use = learned.of(vehicle.id, name, profile) if profile and part.learned else profile
                    found[vehicle.id, name] = FleetPart(vehicle.id, name, part, in_use, vehicle.hours_per_day)
    return [found[key] for key in keys if key in found]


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
