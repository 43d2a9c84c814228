"""An open store, and the statements that differ between SQLite and PostgreSQL."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import Connection, Engine, Table, func, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError

from wearwatch.messages import Message

LOCKS = 0x77656172  # "wear": the class of our advisory locks in PostgreSQL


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
        with transaction(self.engine) as connection:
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
            yield next(n for n in itertools.count() if connection.scalar(select(func.pg_try_advisory_lock(LOCKS, n))))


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


@contextmanager
def transaction(engine: Engine) -> Iterator[Connection]:
    """Yield a connection whose writes are kept only if the block ends without an error."""
    with engine.begin() as connection:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # SQLite's stand-in for FOR UPDATE
        yield connection
