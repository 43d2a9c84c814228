"""Alerts about what befell the state itself. No condition ends them, so they lapse after time to be seen."""

import sqlite3
from collections.abc import Iterator

from wearwatch.messages import Alert
from wearwatch.store import monitor_records, outbox

LAPSE_HOURS = 50  # of running since the broker took them: about a working week
ALL_CLEAR = {"state_file": "The state file has had no more damage.", "outbox": "The outbox has not overflowed again."}


def due(db: sqlite3.Connection, running_hours: float) -> Iterator[Alert]:
    """News of a damaged file, and the lapse of earlier alerts."""
    if news := monitor_records.setting(db, "damage"):
        monitor_records.put_setting(db, "damage", None)
        yield _raised(db, "state_file", news, running_hours)
    for subject, words in ALL_CLEAR.items():
        if (since := monitor_records.setting(db, f"{subject}_alert_hours")) is None:
            continue
        if outbox.count_alerts(db):
            monitor_records.put_setting(db, f"{subject}_alert_hours", running_hours)
        elif running_hours - since >= LAPSE_HOURS:
            monitor_records.put_setting(db, f"{subject}_alert_hours", None)
            yield Alert(kind="agent", subject=subject, level="ok", message=words)


def overflow(db: sqlite3.Connection, dropped: int, running_hours: float) -> Alert:
    news = f"The outbox overflowed: its oldest messages were dropped, {dropped} so far. The report is still right."
    return _raised(db, "outbox", news, running_hours)


def _raised(db: sqlite3.Connection, subject: str, news: str, running_hours: float) -> Alert:
    monitor_records.put_setting(db, f"{subject}_alert_hours", running_hours)
    return Alert(kind="agent", subject=subject, level="watch", message=news)
