"""Alerts about a damaged state file or a full outbox. No condition ends them, so they lapse after a time."""

import sqlite3
from collections.abc import Iterable, Iterator

from wearwatch.messages import Alert
from wearwatch.store import outbox, settings

LAPSE_HOURS = 50  # of running since the broker took them: about a working week
ALL_CLEAR = {"state_file": "The state file has had no more damage.", "outbox": "The outbox has not overflowed again."}


def due(db: sqlite3.Connection, running_hours: float) -> Iterator[Alert]:
    """Yield the alert for a damaged file, if one is waiting, and an `ok` for each earlier alert that has lapsed."""
    damage = settings.get(db, "damage")
    if damage:
        settings.put(db, "damage", None)
        yield _open_alert(db, "state_file", damage, running_hours)
    for subject, message in ALL_CLEAR.items():
        since = settings.get(db, _hours_key(subject))
        if since is None:
            continue
        if outbox.count_alerts(db):
            settings.put(db, _hours_key(subject), running_hours)
        elif running_hours - since >= LAPSE_HOURS:
            settings.put(db, _hours_key(subject), None)
            yield Alert(kind="agent", subject=subject, level="ok", message=message)


def raised(db: sqlite3.Connection) -> list[str]:
    """Return the subjects of those that have not lapsed."""
    return [subject for subject in ALL_CLEAR if settings.get(db, _hours_key(subject)) is not None]


def keep_messages(db: sqlite3.Connection, alerts: Iterable[Alert]) -> None:
    """Keep the words of the agent's alerts about itself, of whatever subject, for `status` to show while they last."""
    for alert in alerts:
        if alert.kind == "agent":
            settings.put(db, f"{alert.subject}_alert_message", None if alert.level == "ok" else alert.message)


def message_of(db: sqlite3.Connection, subject: str) -> str | None:
    """Return the words of the agent's open alert on a subject, if they were kept."""
    message: str | None = settings.get(db, f"{subject}_alert_message")
    return message


def overflow(db: sqlite3.Connection, dropped: int, running_hours: float) -> Alert:
    """Return the alert for an outbox that has dropped so many messages."""
    message = f"The outbox overflowed: its oldest messages were dropped, {dropped} so far. The report is still right."
    return _open_alert(db, "outbox", message, running_hours)


def _open_alert(db: sqlite3.Connection, subject: str, message: str, running_hours: float) -> Alert:
    """Return a new alert, and start the time after which it lapses."""
    settings.put(db, _hours_key(subject), running_hours)
    return Alert(kind="agent", subject=subject, level="watch", message=message)


def _hours_key(subject: str) -> str:
    """Return the key of the setting that holds the running hours from which this subject's alert lapses."""
    return f"{subject}_alert_hours"
