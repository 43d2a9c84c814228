"""The few figures of a vehicle that the pages of the whole fleet need. No I/O.

They are stored beside its document whenever that is saved, because thousands of whole reports take seconds to read.
"""

import math
from datetime import date

from msgspec import Struct

from wearwatch.depot.open_alerts import OpenAlert
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.findings import standing, wording
from wearwatch.messages import PartReport

ASSUMED_HOURS_PER_DAY = 8.0  # a placeholder, for a vehicle that has not said how much it runs
LEVEL_NUMBERS = {"unknown": -1.0, "doubt": -1.0, "ok": 0.0, "aside": 0.0, "watch": 1.0, "service": 2.0, "overdue": 3.0}

Column = list[float | None]  # a value for each part; None where it is not known


class Membership(Struct):
    """The figures that say which others a vehicle learns with. They can be read without the rest."""

    profile: str | None  # its digest; None until it has sent one
    learned: list[str]  # the parts that go by a learned model
    register_group: str
    needs_book_lives: bool  # since it will not itself turn a book's services into lives


class Figures(Membership):
    """One vehicle in brief, as of the day when it was saved."""

    level: float
    active_alerts: int
    online: bool | None
    heard_at: float | None
    daily_hours: float
    parts: list[str]
    guessed: list[str]  # the parts whose life is a placeholder
    days_left: Column  # None also where no end is in sight
    gauges: dict[str, Column]  # by the ending of a metric's name


def figures_of(vehicle: Vehicle, alerts: list[OpenAlert], now: float) -> Figures:
    """Return a vehicle's figures, given its open alerts."""
    report, hours, today = vehicle.report, daily_hours(vehicle.hours_per_day), date.fromtimestamp(now)
    by_name = report.parts if report else {}
    parts = by_name.values()
    days = [days_left(part, hours, today) for part in parts]
    takes_no_book = vehicle.refuses_commands or vehicle.is_retired
    return Figures(
        profile=vehicle.setup.profile if vehicle.setup else None,
        learned=[name for name, part in by_name.items() if part.learned],
        register_group=vehicle.registration.group,
        needs_book_lives=takes_no_book or not vehicle.understands("service", "odometer"),
        level=LEVEL_NUMBERS[vehicle.level_with(alerts, now)],
        active_alerts=sum(1 for alert in alerts if not vehicle.snooze_of(alert, now)),
        online=vehicle.online,
        heard_at=vehicle.heard_at,
        daily_hours=hours,
        parts=list(by_name),
        guessed=[name for name, part in by_name.items() if part.placeholder and part.consumed is not None],
        days_left=[left if left < math.inf else None for left in days],
        gauges={
            "level": [LEVEL_NUMBERS[standing(part)] for part in parts],
            "in_doubt": [float(bool(part.doubt)) if part.wear or part.doubt else None for part in parts],
            "reading_age_hours": [part.wear.age_hours if part.wear else None for part in parts],
            "consumed": [part.consumed for part in parts],
            "remaining_hours": [part.remaining_hours for part in parts],
            "remaining_km": [part.remaining_km for part in parts],
            "failure_probability": [part.failure_probability for part in parts],
            "risk": [part.risk for part in parts],
        },
    )


def daily_hours(hours_per_day: float | None) -> float:
    return ASSUMED_HOURS_PER_DAY if hours_per_day is None else hours_per_day


def days_left(part: PartReport, hours_per_day: float, today: date) -> float:
    """Return the days until a part is due: 0 if its level calls for service, and infinite if no end is in sight.

    That is the soonest of its limit, its cheapest change and its due date, which comes even while it is parked.
    """
    if part.consumed is None:
        return math.inf
    hours = math.inf if part.remaining_hours is None else part.remaining_hours
    if part.replace_in_hours is not None:
        hours = min(hours, part.replace_in_hours)
    if part.level == "unknown" and part.basis == "measured":
        hours = math.inf  # its readings are too few to call it in on
    if hours == 0 or part.level in ("service", "overdue"):
        return 0.0
    days = hours / hours_per_day if hours_per_day else math.inf
    due = wording.due_day(part) if part.due_date else None
    return min(days, max((due - today).days, 0)) if due else days
