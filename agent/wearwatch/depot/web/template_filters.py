"""The filters with which templates word things. Times are in the depot's own zone."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from flask import g

from wearwatch.charts.context import context_charts
from wearwatch.constants import DAY
from wearwatch.depot.web.distances import in_distance_unit, odometer, reworded
from wearwatch.findings import standing, wording
from wearwatch.messages import PartReport


def ago(seconds: float) -> str:
    minutes = int((g.now - seconds) / 60)
    if minutes < 1:
        return "just now"
    if minutes < 60:
        return f"{minutes} min ago"
    if minutes < 48 * 60:
        return f"{minutes // 60} h ago"
    return f"{minutes // (24 * 60):,} days ago"


def day(seconds: float) -> str:
    moment = datetime.fromtimestamp(seconds)
    return f"{moment.day} {moment:%b %Y}"


def moment(seconds: float) -> str:
    return f"{day(seconds)}, {datetime.fromtimestamp(seconds):%H:%M}"


def work_day(seconds: float) -> str:
    """Return the day of some work. A book's date stands for the start of that day in UTC, whatever the depot's zone."""
    given = datetime.fromtimestamp(seconds, None if seconds % DAY else UTC)
    return f"{given.day} {given:%b %Y}"


def work_moment(seconds: float) -> str:
    return moment(seconds) if seconds % DAY else work_day(seconds)


def zone(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).astimezone().strftime("%Z")


def life_used(part: PartReport) -> str:
    """Return the share of a life that is used. Beyond its limit, a reading is no share of anything."""
    if part.basis == "measured" and (part.consumed or 0) > 1:
        return "past its limit"
    return wording.life_used(part)


FILTERS: dict[str, Callable[..., Any]] = wording.FILTERS | {
    "ago": ago,
    "context_charts": context_charts,
    "day": day,
    "in_distance_unit": in_distance_unit,
    "left": lambda part: reworded(wording.left(part)),
    "left_phrase": lambda part: reworded(wording.left_phrase(part)),
    "life_used": life_used,
    "moment": moment,
    "odometer": odometer,
    "reworded": reworded,
    "standing": standing,
    "work_day": work_day,
    "work_moment": work_moment,
    "zone": zone,
}
