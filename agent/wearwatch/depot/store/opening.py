"""Opening the fleet store, which makes it or brings it up to date."""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, create_engine, func, inspect, make_url, select
from sqlalchemy.exc import ArgumentError, DBAPIError

from wearwatch.depot.store import migrations, schema
from wearwatch.depot.store.database import LOCKS, Store, cause, transaction
from wearwatch.errors import InputError

_SCHEMA_LOCK = -1


@contextmanager
def open_store(place: str) -> Iterator[Store]:
    """Open and yield the store at `place`: a file, made if it is absent, or a postgresql:// URL."""
    with (
        visit_store(place, may_create=True) as store,
        nullcontext() if store.shared else _exclusive_lock(url_words(store.engine.url)),
    ):
        yield store


@contextmanager
def visit_store(place: str, may_create: bool) -> Iterator[Store]:
    """Open and yield the store for a short job, beside any depot that is using it."""
    url = store_url(place)
    shown = url_words(url)
    if not may_create and url.get_backend_name() == "sqlite" and not Path(shown).is_file():
        raise InputError(f"{shown}: there is no such store")
    with connected(url) as engine:
        try:
            store = _prepare(engine, shown)
        except DBAPIError as error:
            raise InputError(f"{shown}: cannot use this as the fleet store: {cause(error)}") from None
        yield store


@contextmanager
def connected(url: URL) -> Iterator[Engine]:
    """Yield an engine for the database, whatever that holds."""
    is_file = url.get_backend_name() == "sqlite"
    timeouts = {"timeout": 30} if is_file else {"connect_timeout": 10}
    engine = create_engine(url, connect_args=timeouts, pool_pre_ping=not is_file)
    try:
        yield engine
    finally:
        engine.dispose()


def url_words(url: URL) -> str:
    """Return a store's file, or its URL without any password."""
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)


def stored_format(connection: Connection, shown: str) -> int:
    """Return the store's format. Raises InputError if this release does not know it."""
    found: int = connection.execute(select(schema.depot.c.format)).scalar_one()
    if found > migrations.newest_format():
        raise InputError(f"{shown}: this store has format {found}, from a newer wearwatch; upgrade wearwatch")
    return found


def store_url(place: str, flag: str = "--store") -> URL:
    try:
        url = make_url(place) if "://" in place else URL.create("sqlite", database=place)
    except (ArgumentError, ValueError):
        url = URL.create("unreadable")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.drivername != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError(f"{flag}: give a file, or a URL such as postgresql://USER@HOST/DATABASE")
    return url


def _prepare(engine: Engine, shown: str) -> Store:
    """Return the store, with its tables created or migrated."""
    is_file, newest = engine.dialect.name == "sqlite", migrations.newest_format()
    with transaction(engine) as connection:
        if not is_file:
            connection.execute(select(func.pg_advisory_xact_lock(LOCKS, _SCHEMA_LOCK)))
        tables = inspect(connection).get_table_names()
        if schema.depot.name not in tables:
            if is_file and tables:
                raise InputError(f"{shown}: this database is not a fleet store; give --store a file of its own")
            schema.metadata.create_all(connection, checkfirst=False)
            row = {"format": newest, "name": secrets.token_hex(4), "secret": secrets.token_hex(32)}
            connection.execute(schema.depot.insert(), row)
        migrations.upgrade(connection, stored_format(connection, shown))
        name, secret = connection.execute(select(schema.depot.c.name, schema.depot.c.secret)).one()
    if is_file:
        with engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")  # so that pages never wait for ingestion
    return Store(engine, name, secret)


@contextmanager
def _exclusive_lock(path: str) -> Iterator[None]:
    """Hold a lock that keeps other depots off this file.

    Two depots on one file would keep throwing each other off the broker. SQLite's lock works on every system.
    """
    with closing(sqlite3.connect(f"{path}-lock", timeout=0)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise InputError(f"{path}: another depot is using this store; only PostgreSQL can be shared") from None
        yield
