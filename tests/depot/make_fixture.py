"""Writes the fixture of the newest format of the fleet store: `python tests/depot/make_fixture.py`.

Run it after changing the tables of a format that is not yet released. Once it is, add a step in `migrations.py` first.
The fixture is the one before it, upgraded, with what `add_new_rows` adds.
"""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from unittest import mock

from wearwatch.depot import registering
from wearwatch.depot.accounts import Account
from wearwatch.depot.notifications.notices import Notice
from wearwatch.depot.registration import Registration
from wearwatch.depot.store import accounts, activity, destinations, migrations, notices, programmes
from wearwatch.depot.store.opening import open_store
from wearwatch.messages import PartProgramme, Programme, ProgrammeInterval

WRITTEN_AT = 1_767_268_800.0
PASSWORD_HASH = "$argon2id$v=19$m=8,t=1,p=1$CmMIrlmpE6I$LVIQCq6KP4aKwuXzYhQo5A"  # of "fixture password"
HEADING = "-- A fleet store as format {} wrote it. See make_fixture.py. Once the format is released, never change it."


def add_new_rows(store):
    """Give a row to each table that the format before did not have."""
    with store.writing() as connection, mock.patch("secrets.token_urlsafe", return_value="session"):
        account = Account("foreman", "administrator", PASSWORD_HASH)
        accounts.add(connection, account)
        accounts.begin_session(connection, account, WRITTEN_AT)
        activity.add(connection, activity.Change(WRITTEN_AT, "foreman", "Added foreman as administrator"))
        destinations.turn_on(connection, [destinations.Entry("0123", 1, "Slack", "service")], WRITTEN_AT)
        notices.add(connection, [Notice("service", "bus", "Pump: 92 % used.", WRITTEN_AT)], WRITTEN_AT)
        programme = Programme(parts={"oil": PartProgramme(interval=ProgrammeInterval(km=10_000))})
        programmes.put(connection, "Vans", programmes.GroupProgramme(programme, WRITTEN_AT, "foreman"))
        registering.add(connection, "3", Registration(group="Vans", plate="AB 12"), WRITTEN_AT)
        registering.set_retired(connection, "3", True, WRITTEN_AT)
        registering.rename(connection, "3", "van", WRITTEN_AT)


def main():
    newest, here = migrations.newest_format(), Path(__file__).parent
    with tempfile.TemporaryDirectory() as folder, closing(sqlite3.connect(f"{folder}/fleet.db")) as db:
        db.executescript((here / f"format_{newest - 1}.sql").read_text())
        with mock.patch("time.time", return_value=WRITTEN_AT), open_store(f"{folder}/fleet.db") as store:
            add_new_rows(store)
        lines = [HEADING.format(newest), *statements(db)]
    (here / f"format_{newest}.sql").write_text("\n".join(lines) + "\n")


def statements(db):
    """Yield the SQL that makes this database, in a fixed order and with its documents readable."""
    for kind, name, sql in db.execute("SELECT type, name, sql FROM sqlite_master ORDER BY type DESC, name").fetchall():
        if sql:
            yield sql.replace(" \n", "\n").replace("\t", "  ") + ";"
        if kind == "table":
            for row in db.execute(f'SELECT * FROM "{name}"').fetchall():
                yield f'INSERT INTO "{name}" VALUES({",".join(literal(db, value) for value in row)});'


def literal(db, value):
    if isinstance(value, bytes):
        return f"CAST({literal(db, value.decode())} AS BLOB)"
    return db.execute("SELECT quote(?)", [value]).fetchone()[0]


if __name__ == "__main__":
    main()
