"""Which parts' levels a programme would change. For a board it is an estimate, from the last report."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from msgspec.structs import replace
from sqlalchemy import Connection

from wearwatch.depot.book_report import book_report
from wearwatch.depot.calendar_count import level_at, thresholds_of
from wearwatch.depot.learning.exposure import ExposureColumns, mix_of
from wearwatch.depot.learning.level_preview import at_age, level_of
from wearwatch.depot.store import book, vehicles, wear_history
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.messages import LEVELS, Level, PartReport, Programme, Report, Work
from wearwatch.monitor.interval import calendar_end
from wearwatch.monitor.programme import changed_parts, with_programme
from wearwatch.profile.load import build
from wearwatch.profile.schema import Part, Profile
from wearwatch.reliability.laws import Law

NOT_TRACKED = PartReport(level="unknown")


class PartChange(NamedTuple):
    """One vehicle's part, before and after a programme that changes its level."""

    vehicle: str
    part: str
    before: PartReport
    after: PartReport


def profiles_of(connection: Connection, fleet: Sequence[Vehicle]) -> dict[str, Profile]:
    """Return the profiles that these vehicles have, by digest."""
    one_of_each = {vehicle.setup.profile: vehicle for vehicle in fleet if vehicle.setup}
    found = (vehicles.profile_of(connection, vehicle) for vehicle in one_of_each.values())
    return {profile.name: profile for profile in found if profile}


def programmed(profiles: dict[str, Profile], programme: Programme) -> dict[str, Profile]:
    """Return each profile under the programme. Raises InputError if any vehicle would refuse it."""
    with_programme(build({}, ""), programme)  # its intervals must make sense even where no vehicle has a profile
    return {name: with_programme(profile, programme) for name, profile in profiles.items()}


def level_changes(
    connection: Connection, fleet: Sequence[Vehicle], old: Programme, new: Programme, now: float
) -> list[PartChange]:
    """Return the changes that going from the `old` programme to the `new` would cause, worst first."""
    profiles = programmed(profiles_of(connection, fleet), new)
    changes = [*_without_boards(connection, fleet, new, now), *_with_boards(connection, fleet, profiles, old, new, now)]
    changes = [change for change in changes if change.before.level != change.after.level]
    return sorted(changes, key=lambda change: (-LEVELS.index(change.after.level), -(change.after.consumed or 0)))


def _without_boards(
    connection: Connection, fleet: Sequence[Vehicle], new: Programme, now: float
) -> Iterator[PartChange]:
    unreported = [vehicle for vehicle in fleet if not vehicle.has_reported]
    entries = book.of_vehicles(connection, [vehicle.id for vehicle in unreported])
    for vehicle in unreported:
        report = book_report(vehicle.id, vehicle.registration, new, entries[vehicle.id], now)
        before, after = vehicle.parts, report.parts if report else {}
        for name in before | after:
            yield PartChange(vehicle.id, name, before.get(name, NOT_TRACKED), after.get(name, NOT_TRACKED))


def _with_boards(
    connection: Connection,
    fleet: Sequence[Vehicle],
    profiles: dict[str, Profile],
    old: Programme,
    new: Programme,
    now: float,
) -> Iterator[PartChange]:
    changed = {digest: changed_parts(profile, old, new, any_lead=True) for digest, profile in profiles.items()}
    services = {name: book.last_services(connection, name) for name in set().union(*changed.values())}
    first_seen = wear_history.first_times(connection)
    for vehicle in fleet:
        report = vehicle.report if vehicle.takes_programme else None
        if report is None or vehicle.setup is None:
            continue
        profile = profiles[vehicle.setup.profile]
        for name in changed[vehicle.setup.profile]:
            before, after = report.parts.get(name, NOT_TRACKED), NOT_TRACKED
            if name in profile.parts and (name in report.parts or not profile.parts[name].optional):
                last = services[name].get(vehicle.id)
                run = report.parts.get(name) or _run_since(last, report)
                after = _judged(name, run, profile, last.time if last else first_seen.get(vehicle.id, now), now)
            yield PartChange(vehicle.id, name, before, after)


def _run_since(last: Work | None, report: Report) -> PartReport:
    """Return what the meters say of a part that the vehicle does not track yet."""
    part = PartReport(level="unknown")
    if last and last.odometer is not None and report.odometer is not None:
        part.km = report.odometer - last.odometer
    if last and last.engine_hours is not None and report.engine_hours is not None:
        part.hours = report.engine_hours - last.engine_hours
    return part


def _judged(name: str, part: PartReport, profile: Profile, fitted: float, now: float) -> PartReport:
    """Return a part as this profile would judge it: by its wear or its interval, whichever is worse."""
    spec, worn = profile.parts[name], _by_wear(name, part, profile)
    share = _interval_share(spec, part, profile, fitted, now)
    if share is None:
        return worn or NOT_TRACKED
    level: Level = level_at(share, thresholds_of(profile.alerts, spec.alerts))
    if worn and worn.level != "unknown":
        level, share = max(level, worn.level, key=LEVELS.index), max(share, worn.consumed or 0.0)
    return replace(part, level=level, consumed=share, basis="usage", placeholder=False)


def _by_wear(name: str, part: PartReport, profile: Profile) -> PartReport | None:
    spec, wear = profile.parts[name], part.wear
    if (
        spec.wear
        and wear
        and wear.new is not None
        and wear.limit is not None
        and (part.basis == "measured" or part.due_by)
    ):
        limit = spec.wear.limit_towards(wear.value, wear.new)
        scale = (wear.limit - wear.new) / (limit - wear.new) if limit != wear.new else 1.0
        consumed = wear.consumed if part.due_by else part.consumed or 0.0
        worn = replace(part, consumed=max(consumed * scale, 0.0), basis="measured", placeholder=False)
    elif (spec.life is not None or part.learned) and part.hours and part.consumed is not None:
        law = Law(spec.weibull_shape, spec.normal_variation, spec.count)
        age = part.consumed * law.mean_life
        if part.due_by and spec.life is not None:
            columns = ExposureColumns(profile, spec)
            age = float(columns.of_running(part) @ columns.rates(spec)) / part.restoration
        worn = at_age(part, age, law, profile.vehicle.horizon_hours, spec)
        worn.placeholder &= not part.learned
    else:
        return None
    if part.level != "unknown":
        worn.level = level_of(worn, profile, name)
    return worn


def _interval_share(spec: Part, part: PartReport, profile: Profile, fitted: float, now: float) -> float | None:
    interval = spec.interval
    if interval is None:
        return None
    severity = 1.0
    if spec.factor:
        mix = mix_of(profile, spec, part.hours_by_regime)
        for axis, factors in spec.factor.items():
            severity *= sum(share * max(factors.get(regime, 1.0), 1.0) for regime, share in mix[axis].items())
    shares = [severity * (part.km or 0.0) / (interval.distance_km or math.inf)]
    shares.append(severity * (part.hours or 0.0) / (interval.hours or math.inf))
    with suppress(ValueError, OverflowError):
        if part.start_date:
            fitted = datetime.fromisoformat(f"{part.start_date}T00:00Z").timestamp()
        end = calendar_end(fitted, interval.days, interval.months)
        if end:
            shares.append((now - fitted) / (end - fitted))
    return max(shares)
