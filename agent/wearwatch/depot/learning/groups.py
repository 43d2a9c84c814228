"""Groups of vehicles that learn together, because their profiles model a part in the same way."""

from dataclasses import dataclass, field

from sqlalchemy import Connection

from wearwatch.depot.digests import digest
from wearwatch.depot.learning.book_lives import book_entries, book_lives, needs_book_lives
from wearwatch.depot.store import lives, vehicles
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.messages import Life, PartReport
from wearwatch.profile.schema import Part, Profile

_KEYS_OUTSIDE_THE_MODEL = {"age_hours", "age_km", "was", "optional"}  # each vehicle's own
_KEYS_OUTSIDE_THE_MODEL |= {"advice", "alerts", "failure_cost", "interval", "repair_hours"}  # what is done about it


@dataclass(frozen=True)
class Member:
    """One vehicle of a group."""

    vehicle: Vehicle
    profile: Profile
    running: PartReport | None  # the part that is on it now


@dataclass(frozen=True)
class Group:
    """The vehicles that model one part in the same way, and that part's finished lives on them."""

    key: str
    part: str
    members: list[Member] = field(default_factory=list)
    lives: list[Life] = field(default_factory=list)  # finished ones, newest first

    @property
    def profile(self) -> Profile:
        return self.members[0].profile

    @property
    def spec(self) -> Part:
        return self.profile.parts[self.part]

    @property
    def failures(self) -> int:
        return sum(1 for life in self.lives if life.failed)

    @property
    def using_learned(self) -> int:
        return sum(1 for member in self.members if member.running and member.running.learned)


def groups(connection: Connection, only_part: str | None = None) -> list[Group]:
    """Return the fleet's groups, those with the most failures first.

    A vehicle that has sent no `setup` is in none, since there is no prior to start from.
    """
    found: dict[str, Group] = {}
    keys: dict[str, dict[str, str]] = {}  # by a profile, then a part
    group_of: dict[str, dict[str, Group]] = {}  # by a part, then a vehicle
    renamed: dict[str, dict[str, Group]] = {}  # likewise, by a part's earlier name
    untold: list[Vehicle] = []
    for vehicle, profile in vehicles.with_profiles(connection, retired_too=True):
        if needs_book_lives(vehicle):
            untold.append(vehicle)
        if profile is None:
            continue
        if profile.name not in keys:
            names = [name for name in profile.parts if only_part in (None, name)]
            keys[profile.name] = {name: _key(profile, name) for name in names}
        running = vehicle.report.parts if vehicle.report else {}
        for name, key in keys[profile.name].items():
            group = found.setdefault(key, Group(key, name))
            group.members.append(Member(vehicle, profile, running.get(name)))
            group_of.setdefault(name, {})[vehicle.id] = group
            earlier_name = profile.parts[name].was
            if earlier_name:
                renamed.setdefault(earlier_name, {})[vehicle.id] = group
    for name, by_vehicle in [*group_of.items(), *renamed.items()]:
        for life in lives.of_part(connection, name):
            if life.vehicle in by_vehicle:
                by_vehicle[life.vehicle].lives.append(life)
    _add_book_lives(connection, untold, group_of)
    return sorted(found.values(), key=lambda group: (-group.failures, group.part, group.key))


def _add_book_lives(connection: Connection, fleet: list[Vehicle], group_of: dict[str, dict[str, Group]]) -> None:
    """Add the lives that only the book tells. A vehicle with no profile learns with its group in the register."""
    services = book_entries(connection, fleet)
    with_work = [vehicle for vehicle in fleet if vehicle.id in services]
    for name, by_vehicle in group_of.items() if with_work else ():
        alike = {group.key: group for group in by_vehicle.values()}
        largest_last = sorted(alike.values(), key=lambda group: len(group.members))
        by_register = {one.vehicle.registration.group: group for group in largest_last for one in group.members}
        added: dict[str, list[Life]] = {key: [] for key in alike}
        for vehicle in with_work:
            group = by_vehicle.get(vehicle.id)
            if vehicle.setup is None and vehicle.registration.group:
                group = by_register.get(vehicle.registration.group)
            if group:
                added[group.key] += book_lives(vehicle, services[vehicle.id], name, group.spec)
        for key, group in alike.items():
            told = {(life.vehicle, life.id): life for life in group.lives}
            for life in added[key]:
                own = told.get((life.vehicle, life.id))
                if own is None or not own.age_known:
                    told[life.vehicle, life.id] = life
            group.lives[:] = told.values()


def _key(profile: Profile, name: str) -> str:
    """Return a digest of a part's model. Regimes count too: one profile's "critical" road is not another's."""
    keys = {key: value for key, value in profile.source["parts"][name].items() if key not in _KEYS_OUTSIDE_THE_MODEL}
    return digest(name, keys, {axis: profile.source["regimes"][axis] for axis in profile.parts[name].axes})
