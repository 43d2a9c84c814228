"""Calendar intervals, counted up to today. A report counts them up to its own time, and a parked bus sends none."""

import math
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from msgspec.structs import replace

from wearwatch.messages import LEVELS, WORST_FIRST, Level, PartReport, Report
from wearwatch.profile.expression import Expression
from wearwatch.profile.schema import Alerts, Profile, Rules

MAX_THRESHOLD = 16.0  # a rule that does not hold at this share of an interval is taken never to hold

Thresholds = dict[Level, float]  # the share of an interval at which each level begins, worst first


def thresholds_of(defaults: Alerts, own: Rules) -> Thresholds:
    """Return a part's thresholds. A level whose rule asks for anything but `consumed` has none."""
    shares = {level: _threshold((getattr(own, level) or getattr(defaults, level)).text) for level in WORST_FIRST}
    return {level: share for level, share in shares.items() if share is not None}


@lru_cache(maxsize=256)
def _threshold(text: str) -> float | None:
    rule = Expression(text)

    def holds(share: float) -> bool:
        return bool(rule.holds(lambda name: share if name == "consumed" else math.nan))

    low, high = 0.0, MAX_THRESHOLD
    if not holds(high):
        return None
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return round(high, 6)


USUAL_THRESHOLDS = thresholds_of(Alerts(), Rules())


def unusual_thresholds(profile: Profile) -> dict[str, Thresholds]:
    """Return the thresholds that are not the usual ones: the profile's own under "", and then those of single parts."""
    general = thresholds_of(profile.alerts, Rules())
    found = {} if general == USUAL_THRESHOLDS else {"": general}
    by_part = {name: thresholds_of(profile.alerts, part.alerts) for name, part in profile.parts.items()}
    return found | {name: own for name, own in by_part.items() if own != general}


def level_at(share: float, thresholds: Thresholds) -> Level:
    return next((level for level in WORST_FIRST if share >= thresholds.get(level, math.inf)), "ok")


def counted_to(report: Report, today: date, unusual: Mapping[str, Thresholds]) -> Report:
    """Return the report as of today: the very same object if the calendar changes nothing in it."""
    if report.time and report.time[:10] == today.isoformat():
        return report
    parts = {}
    for name, part in report.parts.items():
        period = _period(part.start_date, part.due_date) if part.due_date else None
        if period:
            parts[name] = _counted_part(part, period, today, _thresholds(name, unusual), report.hours_per_day)
    if all(part is report.parts[name] for name, part in parts.items()):
        return report
    return replace(report, parts=report.parts | parts)


def level_days(name: str, part: PartReport, unusual: Mapping[str, Thresholds]) -> Iterator[tuple[Level, date]]:
    """Yield each level that the calendar brings this part to, with the day on which it does."""
    period = _period(part.start_date, part.due_date)
    if period:
        start, due = period
        for level, share in _thresholds(name, unusual).items():
            yield level, start + timedelta(math.ceil(round(share * (due - start).days, 6)))


def next_rise(report: Report, today: date, unusual: Mapping[str, Thresholds]) -> float | None:
    """Return when the calendar may next raise a part's level, in seconds since 1970."""
    days = [
        max(day, today + timedelta(1))
        for name, part in report.parts.items()
        if part.due_date
        for level, day in level_days(name, part, unusual)
        if LEVELS.index(level) > LEVELS.index(part.level)
    ]
    return midnight(min(days)) if days else None


def midnight(day: date) -> float:
    """Return when a day begins at the depot."""
    return datetime.combine(day, time()).timestamp()


def _thresholds(name: str, unusual: Mapping[str, Thresholds]) -> Thresholds:
    return unusual.get(name, unusual.get("", USUAL_THRESHOLDS))


@lru_cache(maxsize=4096)
def _period(start_date: str | None, due_date: str | None) -> tuple[date, date] | None:
    """Return the first day of an interval and the day when it is due, unless they make no sense."""
    try:
        start, due = date.fromisoformat(start_date or ""), date.fromisoformat(due_date or "")
    except ValueError:
        return None
    return (start, due) if start < due and start.year > 1970 and due.year < 2400 else None


def _counted_part(
    part: PartReport, period: tuple[date, date], today: date, thresholds: Thresholds, hours_per_day: float | None
) -> PartReport:
    start, due = period
    share = (today - start) / (due - start)
    level = level_at(share, thresholds)
    if level != "ok" and LEVELS.index(level) > LEVELS.index(part.level):
        part = replace(part, level=level, reason=None)
    if share > (part.consumed or 0.0):
        part = replace(part, consumed=round(share, 7), due_by="calendar", basis="usage", placeholder=False)
    hours = max((due - today).days, 0) * (hours_per_day or 0.0)
    if today >= due or 0 < hours < (part.remaining_hours or 0.0):
        part = replace(part, remaining_hours=hours, remaining_interval=None)
    return part


def with_old_meters(report: Report, read_on: date) -> Report:
    """Return a book's report with a doubt on each `ok` part that goes by a meter, since that was read long ago."""
    doubt = f"its meters were last entered on {read_on.day} {read_on:%b %Y}; enter today's in the register"
    metered = [
        name
        for name, part in report.parts.items()
        if part.level == "ok" and (part.remaining_km or part.remaining_hours)
    ]
    return replace(report, parts=report.parts | {name: replace(report.parts[name], doubt=doubt) for name in metered})
