"""The filters with which templates word things. Times are in the depot's own zone."""

from collections.abc import Callable
from datetime import datetime

from flask import g

from wearwatch import formatting
from wearwatch.fault_descriptions import describe
from wearwatch.messages import PartReport

LABELS = {"ok": "OK", "aside": "Put aside", "quiet": "Gone quiet"}


def label(display_level: str) -> str:
    return LABELS.get(display_level, display_level.capitalize())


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


def zone(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).astimezone().strftime("%Z")


def time_left(part: PartReport) -> str:
    if part.remaining_hours is None:
        return formatting.UNKNOWN
    if part.remaining_hours == 0:
        return "none"
    duration = formatting.duration(part.remaining_hours)
    if part.basis != "measured" and not part.age_known:
        return f"at most {duration}"
    return duration


FILTERS: dict[str, Callable[..., str]] = {
    "ago": ago,
    "counted": formatting.counted,
    "day": day,
    "duration": formatting.duration,
    "fault_words": describe,
    "label": label,
    "life_used": formatting.life_used,
    "moment": moment,
    "number": formatting.number,
    "percent": formatting.percent,
    "time_left": time_left,
    "words": formatting.title,
    "zone": zone,
}
