"""When reported work was done, on the clock of the vehicle's data, which may be wrong either way."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from wearwatch.constants import DAY
from wearwatch.errors import InputError
from wearwatch.formatting import timestamp
from wearwatch.messages import Command, ServiceCommand
from wearwatch.monitor.counters import COUNTERS
from wearwatch.monitor.meters import stated
from wearwatch.monitor.records import Checkpoint, Event

CLOCK_SLACK_SECONDS = 300  # work as recent as this is being reported as it is done
MAX_CLOCK_LEAD_SECONDS = 31 * DAY  # data that is further ahead has a garbled time, which must not move past work
MAX_UNSEEN_HOURS = 500  # by which undated work may be ahead of the newest data


class WorkTime(NamedTuple):
    time: float
    immediate: bool  # it follows all that the state holds


def work_time(command: Command, events: Sequence[Event[Command]], checkpoint: Checkpoint, now: float) -> WorkTime:
    """Return where a new command falls. `now` is this computer's time.

    The work is as long before the vehicle's present as it is before the present of whoever reports it.
    """
    at = parse_time(command.at)
    sent = parse_time(getattr(command, "sent", None))
    latest_event = max((event.time for event in events if event.command.part == command.part), default=0.0)
    if at is None:
        return WorkTime(max(checkpoint.time or now, latest_event), _has_present_meters(command, checkpoint))
    reporters_now = now if sent is None else sent
    vehicles_now = max(now, checkpoint.time or now)
    if vehicles_now - now > MAX_CLOCK_LEAD_SECONDS:
        vehicles_now = now
    skew = vehicles_now - reporters_now
    if abs(skew) <= CLOCK_SLACK_SECONDS:
        skew = 0.0
    if at >= reporters_now - CLOCK_SLACK_SECONDS:
        return WorkTime(max(min(at, reporters_now) + skew, latest_event), True)
    return WorkTime(at + skew, False)


def work_key(command: Command) -> tuple[object, ...] | None:
    """Return what tells a past service from any other, whatever its id; None for a command with no date or meter."""
    if command.undo or not isinstance(command, ServiceCommand):
        return None
    when = parse_time(command.at), command.odometer, command.engine_hours
    return (command.part, *when, command.failed, command.restoration) if any(when) else None


def check_meters(command: Command, when: WorkTime, checkpoint: Checkpoint) -> None:
    """Raise InputError if a reading is higher than the vehicle's own meter can have been on that day."""
    for counter, kind in COUNTERS.items():
        value, anchor = stated(command, counter), checkpoint.newest_anchor(counter)
        if value is None or anchor is None:
            continue
        hours = max(when.time + DAY - anchor.time, 0) / 3600
        if command.at is None:
            hours = MAX_UNSEEN_HOURS
        if value > anchor.reading + kind.slack + hours * kind.max_per_hour:
            raise InputError(
                f"the {kind.words} cannot have been {value:,.0f} {kind.unit}: the vehicle itself gave"
                f" {anchor.reading:,.0f} {kind.unit} on {timestamp(anchor.time)[:10]}. Correct it, or leave it out"
            )


def _has_present_meters(command: Command, checkpoint: Checkpoint) -> bool:
    """Return whether a command has no meter reading but what the vehicle's own meters now show."""
    for counter, kind in COUNTERS.items():
        value, anchor = stated(command, counter), checkpoint.newest_anchor(counter)
        if value is not None and (anchor is None or abs(value - anchor.reading) > kind.slack):
            return False
    return True


def parse_time(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None or not 1970 <= moment.year < 9999:
        raise InputError(f"'{text[:40]}' is not a time such as 2026-03-02T08:15:00Z")
    return moment.timestamp()
