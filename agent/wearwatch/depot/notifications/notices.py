"""What people should hear of a vehicle. No I/O.

A vehicle remembers what it has given notice of, whether or not anybody was listening. So each thing makes one notice,
and turning notifications on does not bring back the past.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal, NamedTuple

from wearwatch.depot.open_alerts import OpenAlert, possible_causes
from wearwatch.depot.vehicle_state import QUIET_SECONDS, Vehicle
from wearwatch.messages import LEVELS, RAISED_LEVELS, Level

Subject = Level | Literal["clash", "lost", "quiet", "morning", "test"]


class Notice(NamedTuple):
    """One thing to tell. Several may share a message."""

    subject: Subject  # an alert's level, or what else it is about
    vehicle: str | None
    text: str
    happened_at: float


def take_new(vehicle: Vehicle, now: float, known_since: float | None = None) -> list[Notice]:
    """Return the notices of what is new or worse since the last call, and mark them as told on the vehicle.

    `known_since` is when the alerts were raised at the latest, if that was before `now`.
    """
    alerts, earlier = vehicle.open_alerts, vehicle.told_alerts
    vehicle.told_alerts = {alert.key: alert.level for alert in alerts}
    found = []
    for alert in alerts:
        is_worse = LEVELS.index(alert.level) > LEVELS.index(earlier.get(alert.key, "ok"))
        if is_worse and not possible_causes(alert, alerts):
            found.append(_of_alert(vehicle, alert, known_since or now))
    troubles = list(_troubles(vehicle, now))
    found += [notice for notice in troubles if vehicle.told_troubles.get(notice.subject) != notice.happened_at]
    vehicle.told_troubles = {notice.subject: notice.happened_at for notice in troubles}
    return found


def of_late_alert(vehicle: Vehicle, alert: OpenAlert, now: float) -> list[Notice]:
    """Return the notice of an alert that was over by the time it arrived, if this is one. Call `take_new` first."""
    standing = vehicle.told_alerts.get(alert.key, "ok")
    is_over = alert.level in RAISED_LEVELS and LEVELS.index(standing) < LEVELS.index(alert.level)
    if not is_over or alert.kind == "system" or vehicle.is_retired:
        return []
    notice = _of_alert(vehicle, alert, now)
    return [notice._replace(text=f"{notice.text} It is no longer active.")]


def goes_quiet_at(vehicle: Vehicle) -> float | None:
    """Return when the vehicle will have gone quiet if nothing more comes, unless that has been told."""
    if vehicle.heard_at is None or vehicle.is_retired or "quiet" in vehicle.told_troubles:
        return None
    return vehicle.heard_at + QUIET_SECONDS


def _of_alert(vehicle: Vehicle, alert: OpenAlert, happened_at: float) -> Notice:
    text = f"{alert.message.rstrip('.') or alert.subject}. Raised {_moment(alert.since or happened_at)}."
    return Notice(alert.level, vehicle.id, text, happened_at)


def _troubles(vehicle: Vehicle, now: float) -> Iterator[Notice]:
    """Yield the notices of what keeps the depot from knowing the vehicle's state."""
    if vehicle.is_retired:
        return
    if vehicle.clash:
        text = "Two boards are using this id. Commands are held until that is settled on its page."
        yield Notice("clash", vehicle.id, text, vehicle.clash.noticed_at)
    elif vehicle.lost:
        text = "Its board has a new card, or an older copy of its state. The earlier alerts stand; see its page."
        yield Notice("lost", vehicle.id, text, vehicle.lost.noticed_at)
    if vehicle.heard_at is not None and vehicle.is_quiet(now):
        text = f"Nothing has been heard from it since {_moment(vehicle.heard_at)}."
        yield Notice("quiet", vehicle.id, text, vehicle.heard_at + QUIET_SECONDS)


def _moment(seconds: float) -> str:
    moment = datetime.fromtimestamp(seconds)
    return f"{moment.day} {moment:%b %Y, %H:%M}"
