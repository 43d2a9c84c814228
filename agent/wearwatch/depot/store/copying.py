"""Copying a fleet store as it stands at one moment, while a depot goes on using it."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, func, inspect, select
from sqlalchemy.exc import DBAPIError

from wearwatch.depot.store import schema
from wearwatch.depot.store.database import cause, transaction
from wearwatch.depot.store.opening import connected, store_url, stored_format, url_words
from wearwatch.errors import InputError, RunError

ROWS_AT_ONCE = 1000


def copy_store(source: str, target: str) -> dict[str, int]:
    """Copy the store at `source` to a new file or an empty database, and return the rows in each table.

    The source is only read, and the copy keeps its format. If the copying fails, none of it is left.
    """
    source_url, target_url = store_url(source), store_url(target, "--to")
    try:
        with _snapshot(source) as reading:
            if target_url.get_backend_name() != "sqlite":
                _copy_rows(reading, target)
            else:
                with _new_file(Path(str(target_url.database))) as draft:
                    if source_url.get_backend_name() == "sqlite":
                        _copy_pages(reading, draft)
                    else:
                        _copy_rows(reading, str(draft))
            tables = sorted(schema.metadata.tables.keys() & inspect(reading).get_table_names())
            counts = {name: select(func.count()).select_from(schema.metadata.tables[name]) for name in tables}
            return {name: reading.execute(query).scalar_one() for name, query in counts.items()}
    except (DBAPIError, sqlite3.Error, OSError) as error:
        why = cause(error) if isinstance(error, DBAPIError) else error
        raise RunError(f"{url_words(source_url)} was not copied to {url_words(target_url)}: {why}") from None


@contextmanager
def _snapshot(place: str) -> Iterator[Connection]:
    """Yield a connection that sees the store as it is now, whatever is written meanwhile."""
    url = store_url(place)
    shown, is_file = url_words(url), url.get_backend_name() == "sqlite"
    if is_file and not Path(shown).is_file():
        raise InputError(f"{shown}: there is no such store")
    with connected(url) as engine, engine.connect() as connection:
        if not is_file:
            connection.execution_options(isolation_level="REPEATABLE READ")
        try:
            if is_file:
                connection.exec_driver_sql("BEGIN")
            if not inspect(connection).has_table(schema.depot.name):
                raise InputError(f"{shown}: this database is not a fleet store")
            stored_format(connection, shown)
        except DBAPIError as error:
            raise InputError(f"{shown}: cannot read this as a fleet store: {cause(error)}") from None
        yield connection


@contextmanager
def _new_file(path: Path) -> Iterator[Path]:
    """Yield a file that only its owner can read, and that takes this name once it is whole."""
    if not path.parent.is_dir():
        raise InputError(f"{path}: --to needs a file name in a folder that exists")
    for taken in path, Path(f"{path}-wal"):  # SQLite would lay an old store's log over the new one
        if os.path.lexists(taken):
            raise InputError(f"{taken} is there already, and is left as it is; move it away, or give --to another name")
    with tempfile.TemporaryDirectory(prefix=f".{path.name}-", dir=path.parent) as folder:
        draft = Path(folder, "draft")
        draft.touch(0o600)
        yield draft
        draft.rename(path)


def _copy_pages(source: Connection, path: Path) -> None:
    database = source.connection.driver_connection
    assert isinstance(database, sqlite3.Connection)
    with closing(sqlite3.connect(path)) as copy:
        database.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")  # so that it is one file, and can be read on a read-only disk


def _copy_rows(source: Connection, place: str) -> None:
    url = store_url(place)
    with connected(url) as engine, transaction(engine) as target:
        if inspect(target).has_table(schema.depot.name):
            raise InputError(f"{url_words(url)} already holds a fleet store, and is left as it is; give an empty one")
        schema.metadata.create_all(target, checkfirst=False)
        found = inspect(source).get_multi_columns()
        for table in schema.metadata.sorted_tables:
            names = [column["name"] for column in found.get((None, table.name), [])]
            if names:
                query = select(*(table.c[name] for name in names)).execution_options(yield_per=ROWS_AT_ONCE)
                for rows in source.execute(query).mappings().partitions():
                    target.execute(table.insert(), [dict(row) for row in rows])
            serial = table.autoincrement_column
            if serial is not None and target.dialect.name == "postgresql":  # it must go on from the last number
                sequence = func.pg_get_serial_sequence(table.name, serial.name)
                target.execute(select(func.setval(sequence, func.max(serial))))
