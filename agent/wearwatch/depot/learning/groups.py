"""Groups of vehicles that learn together, because their profiles model a part in the same way."""

from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter

from sqlalchemy import Connection

from wearwatch.depot.digests import digest
from wearwatch.depot.figures import Membership
from wearwatch.depot.learning.book_lives import book_entries, book_lives
from wearwatch.depot.store import lives, vehicles
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.messages import Life, PartReport
from wearwatch.profile.schema import Part, Profile

_KEYS_OUTSIDE_THE_MODEL = {"age_hours", "age_km", "was", "optional"}  # each vehicle's own
_KEYS_OUTSIDE_THE_MODEL |= {"advice", "alerts", "failure_cost", "interval", "repair_hours"}  # what is done about it


@dataclass(frozen=True)
class Member:
    """One vehicle, of as many groups as it has parts."""

    id: str
    profile: Profile
    learned: list[str]  # its parts that go by a learned model


@dataclass(frozen=True)
class GroupOutline:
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
        return sum(1 for member in self.members if self.part in member.learned)


@dataclass(frozen=True)
class Group(GroupOutline):
    """A group with all that is known of its vehicles, which takes far longer to read."""

    vehicles: dict[str, Vehicle] = field(default_factory=dict)  # by id, in the members' order

    @cached_property
    def running(self) -> dict[str, PartReport]:
        """The part that is on each vehicle now, by the vehicle's id."""
        reports = {id: vehicle.report for id, vehicle in self.vehicles.items()}
        return {id: report.parts[self.part] for id, report in reports.items() if report and self.part in report.parts}


def outlines(connection: Connection, only_part: str | None = None) -> list[GroupOutline]:
    """Return the fleet's groups, those with the most failures first.

    A vehicle that has sent no `setup` is in none, since there is no prior to start from.
    """
    found: dict[str, GroupOutline] = {}
    group_of: dict[str, dict[str, GroupOutline]] = {}  # by a part, then a vehicle
    renamed: dict[str, dict[str, GroupOutline]] = {}  # likewise, by a part's earlier name
    fleet = vehicles.memberships(connection)
    for members in _members_by_profile(connection, fleet):
        profile, ids = members[0].profile, [member.id for member in members]
        for name, spec in profile.parts.items():
            if only_part in (None, name):
                key = _key(profile, name)
                group = found.setdefault(key, GroupOutline(key, name))
                group.members.extend(members)
                group_of.setdefault(name, {}).update(dict.fromkeys(ids, group))
                if spec.was:
                    renamed.setdefault(spec.was, {}).update(dict.fromkeys(ids, group))
    for group in found.values():
        group.members.sort(key=attrgetter("id"))
    for name, by_vehicle in [*group_of.items(), *renamed.items()]:
        for life in lives.of_part(connection, name):
            if life.vehicle in by_vehicle:
                by_vehicle[life.vehicle].lives.append(life)
    _add_book_lives(connection, fleet, group_of)
    return sorted(found.values(), key=lambda group: (-group.failures, group.part, group.key))


def with_vehicles(connection: Connection, outline: GroupOutline) -> Group:
    """Return the whole of a group, less any vehicle that has been renamed since its outline was read."""
    found = vehicles.by_id(connection, [member.id for member in outline.members])
    members = [member for member in outline.members if member.id in found]
    return Group(outline.key, outline.part, members, outline.lives, {one.id: found[one.id] for one in members})


def _members_by_profile(connection: Connection, fleet: dict[str, Membership]) -> list[list[Member]]:
    profiles = vehicles.named_profiles(connection, {one.profile for one in fleet.values()})
    members: dict[str, list[Member]] = {}
    for id, one in fleet.items():
        if one.profile in profiles:
            members.setdefault(one.profile, []).append(Member(id, profiles[one.profile], one.learned))
    return list(members.values())


def _add_book_lives(
    connection: Connection, fleet: dict[str, Membership], group_of: dict[str, dict[str, GroupOutline]]
) -> None:
    """Add the lives that only the book tells. A vehicle with no profile learns with its group in the register."""
    services = book_entries(connection, [id for id, one in fleet.items() if one.needs_book_lives])
    with_work = sorted(vehicles.by_id(connection, services).values(), key=attrgetter("id"))
    for name, by_vehicle in group_of.items() if with_work else ():
        alike = {group.key: group for group in by_vehicle.values()}
        largest_last = sorted(alike.values(), key=lambda group: len(group.members))
        by_register = {fleet[one.id].register_group: group for group in largest_last for one in group.members}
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
