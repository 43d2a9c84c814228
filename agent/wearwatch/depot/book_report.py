"""The report of a vehicle with no board, worked out from its programme, its service book and its meters."""

from collections.abc import Sequence
from datetime import UTC, date, datetime

from wearwatch.depot.calendar_count import USUAL_THRESHOLDS, level_at
from wearwatch.depot.registration import Registration
from wearwatch.depot.store.book import BookEntry
from wearwatch.messages import DueBy, PartReport, Programme, ProgrammeInterval, Report
from wearwatch.monitor.interval import calendar_end


def book_report(
    id: str, entry: Registration, programme: Programme, entries: Sequence[BookEntry], now: float
) -> Report | None:
    """Return the vehicle's report, or None if its programme has no interval. `entries` are earliest first."""
    intervals = {name: part.interval for name, part in programme.parts.items() if part.interval}
    if not intervals:
        return None
    services = services_in_order(entries)
    odometer, hours = highest_meters(entry, services)
    last = {service.work.part: service for service in services}
    parts = {name: _part(interval, last.get(name), odometer, hours, now) for name, interval in intervals.items()}
    day = f"{date.fromtimestamp(now)}T00:00:00Z"
    return Report(vehicle=id, time=day, parts=parts, odometer=odometer, engine_hours=hours, vin=entry.vin or None)


def services_in_order(entries: Sequence[BookEntry]) -> list[BookEntry]:
    """Return the services that stand, each part's earliest first.

    One with no date goes by its meter, and first of all where the others lack that: a guess must not renew a part.
    """
    by_part: dict[str, list[BookEntry]] = {}
    for entry in entries:
        if entry.stands and entry.work.action == "service":
            by_part.setdefault(entry.work.part, []).append(entry)
    return [service for services in by_part.values() for service in _in_order(services)]


def _in_order(services: list[BookEntry]) -> list[BookEntry]:
    for meter in "odometer", "engine_hours":
        if all(getattr(service.work, meter) is not None for service in services):
            return sorted(services, key=lambda service: getattr(service.work, meter))
    return sorted(services, key=lambda service: not service.undated)


def highest_meters(entry: Registration, services: Sequence[BookEntry]) -> tuple[float | None, float | None]:
    """Return the highest odometer and engine hours that anybody has written down."""
    odometers = [entry.odometer, *(service.work.odometer for service in services)]
    hours = [entry.engine_hours, *(service.work.engine_hours for service in services)]
    return _highest(odometers), _highest(hours)


def meters_read_on(entry: Registration, entries: Sequence[BookEntry]) -> date | None:
    """Return the last day on which anybody wrote a meter down."""
    metered = [one.work for one in entries if one.stands and (one.work.odometer, one.work.engine_hours) != (None, None)]
    latest = _highest([entry.read_at, *(work.time for work in metered)])
    return None if latest is None else date.fromtimestamp(latest)


def _highest(values: list[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def _part(
    interval: ProgrammeInterval, last: BookEntry | None, odometer: float | None, hours: float | None, now: float
) -> PartReport:
    if last is None:
        return PartReport(level="unknown", reason="no service of it is in the book")
    part = PartReport(level="unknown", basis="usage", age_known=True)
    part.km, part.hours = _since(last.work.odometer, odometer), _since(last.work.engine_hours, hours)
    shares: dict[DueBy, float] = {}
    missing = []
    if interval.km and part.km is not None:
        shares["km"], part.remaining_km = part.km / interval.km, max(interval.km - part.km, 0.0)
    elif interval.km:
        missing.append("odometer")
    if interval.hours and part.hours is not None:
        shares["hours"], part.remaining_hours = part.hours / interval.hours, max(interval.hours - part.hours, 0.0)
    elif interval.hours:
        missing.append("engine hours")
    end = calendar_end(last.work.time, interval.days, interval.months)
    if end and not last.undated:
        start, due = (datetime.fromtimestamp(time, UTC).date() for time in (last.work.time, end))
        part.start_date, part.due_date = start.isoformat(), due.isoformat()
        shares["calendar"] = max((date.fromtimestamp(now) - start) / (due - start), 0.0)
    elif end:
        missing.append("date")
    if shares:
        part.due_by = max(shares, key=lambda name: shares[name])
        part.consumed, part.age_known = round(shares[part.due_by], 7), not missing
        part.level = level_at(part.consumed, USUAL_THRESHOLDS)
        if part.consumed >= 1:
            part.remaining_hours = 0.0
    if missing and part.level in ("ok", "unknown"):
        part.level, part.reason = "unknown", f"its last service has no {' or '.join(missing)}"
    return part


def _since(then: float | None, now: float | None) -> float | None:
    return None if then is None or now is None else now - then
