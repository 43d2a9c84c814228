"""Opening the store, and all that differs between SQLite and PostgreSQL."""

import itertools
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from sqlalchemy import URL, Connection, Engine, Table, create_engine, func, inspect, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError

from wearwatch.depot.store import schema
from wearwatch.errors import InputError
from wearwatch.messages import Message

_LOCKS = 0x77656172  # "wear": the class of our advisory locks in PostgreSQL
_SCHEMA_LOCK = -1


@dataclass(frozen=True)
class Store:
    """An open fleet store."""

    engine: Engine
    name: str
    secret: str

    @property
    def shared(self) -> bool:
        """Whether several processes may use it."""
        return self.engine.dialect.name == "postgresql"

    def reading(self) -> Connection:
        return self.engine.connect()

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with _transaction(self.engine) as connection:
            yield connection

    @contextmanager
    def instance_number(self) -> Iterator[int]:
        """Hold and yield the lowest number that no other process on this store holds.

        A restarted process gets its old number back, and with it the messages that the broker kept for that number.
        """
        with self.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            if not self.shared:
                yield 0
                return
            connection.detach()  # closing must end the connection, since that is what frees the lock
            yield next(n for n in itertools.count() if connection.scalar(select(func.pg_try_advisory_lock(_LOCKS, n))))


@contextmanager
def open_store(place: str) -> Iterator[Store]:
    """Open and yield the store at `place`: a file, made if it is absent, or a postgresql:// URL."""
    url = _url(place)
    is_file = url.get_backend_name() == "sqlite"
    shown = str(url.database) if is_file else url.set(query={}).render_as_string(hide_password=True)
    timeouts = {"timeout": 30} if is_file else {"connect_timeout": 10}
    engine = create_engine(url, connect_args=timeouts, pool_pre_ping=not is_file)
    try:
        try:
            store = _prepare(engine, shown)
        except DBAPIError as error:
            raise InputError(f"{shown}: cannot use this as the fleet store: {cause(error)}") from None
        if is_file:
            with _exclusive_lock(shown):
                yield store
        else:
            yield store
    finally:
        engine.dispose()


def insert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """Return an INSERT that takes ON CONFLICT clauses."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def insert_newer(connection: Connection, table: Table, *kept: str) -> sqlite.Insert | postgresql.Insert:
    """Return an INSERT that replaces a row, but for the `kept` columns, unless it is later in the same stream."""
    statement = insert(connection, table)
    new = statement.excluded
    return statement.on_conflict_do_update(
        index_elements=list(table.primary_key),
        set_={
            column.name: new[column.name] for column in table.c if not column.primary_key and column.name not in kept
        },
        where=(new.stream != table.c.stream) | (new.sequence > table.c.sequence),
    )


def origin(message: Message) -> dict[str, object]:
    """Return the columns that say whose a row is, and where it comes in that vehicle's order."""
    return {"vehicle": message.vehicle, "stream": message.stream, "sequence": message.sequence}


def cause(error: DBAPIError) -> str:
    """Return the driver's words for an error, without the statement and its data."""
    return str(error.orig).strip().partition("\n")[0]


def _url(place: str) -> URL:
    try:
        url = make_url(place) if "://" in place else URL.create("sqlite", database=place)
    except (ArgumentError, ValueError):
        url = URL.create("unreadable")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.drivername != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError("--store: give a file, or a URL such as postgresql://USER@HOST/DATABASE")
    return url


@contextmanager
def _transaction(engine: Engine) -> Iterator[Connection]:
    with engine.begin() as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # SQLite's stand-in for FOR UPDATE
        yield connection


def _prepare(engine: Engine, shown: str) -> Store:
    """Return the store, with its tables created or migrated."""
    is_file, newest = engine.dialect.name == "sqlite", 1 + len(schema.MIGRATIONS)
    with _transaction(engine) as connection:
        if not is_file:
            connection.execute(select(func.pg_advisory_xact_lock(_LOCKS, _SCHEMA_LOCK)))
        tables = inspect(connection).get_table_names()
        if schema.depot.name not in tables:
            if is_file and tables:
                raise InputError(f"{shown}: this database is not a fleet store; give --store a file of its own")
            schema.metadata.create_all(connection, checkfirst=False)
            row = {"format": newest, "name": secrets.token_hex(4), "secret": secrets.token_hex(32)}
            connection.execute(schema.depot.insert(), row)
        found = connection.execute(select(schema.depot.c.format)).scalar_one()
        if found > newest:
            raise InputError(f"{shown}: this store has format {found}, from a newer wearwatch; upgrade wearwatch")
        for migration in schema.MIGRATIONS[found - 1 :]:
            migration(connection)
        connection.execute(schema.depot.update().values(format=newest))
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
