"""Bringing an older store up to the newest format.

Tables, columns and indexes are added by comparing the store with `schema.py`. So a new column must allow null or have a
`server_default`, and can have no constraint but an index. Anything else, such as moving data, is written in a step.
"""

import time
from collections.abc import Callable

from sqlalchemy import Connection, inspect
from sqlalchemy.schema import CreateColumn

from wearwatch.depot.store import commands, lives, schema, vehicles, work
from wearwatch.messages import RecordCommand, ServiceCommand


def _to_format_2(connection: Connection) -> None:
    """Fill the table of work from the commands and lives, and work out each vehicle's columns anew."""
    for delivery in commands.of_work(connection):
        command = delivery.command
        if delivery.reply is None and isinstance(command, ServiceCommand | RecordCommand) and not command.undo:
            work.add_pending(connection, [(delivery.vehicle, command)], delivery.at)
        elif delivery.reply and delivery.reply.applied:
            work.add_command(connection, delivery.vehicle, delivery.command, delivery.at)
    for finished in lives.every(connection):
        work.add_life(connection, str(finished.life.vehicle), finished.life, finished.at)
    vehicles.refresh(connection, time.time())


# The first takes a store from format 1 to 2, and so on. Each finds all the tables in place. Never edit a released step.
STEPS: list[Callable[[Connection], None]] = [_to_format_2]


def newest_format() -> int:
    return 1 + len(STEPS)


def upgrade(connection: Connection, stored_format: int) -> None:
    """Add what the store lacks, and take the steps from its format on. The caller holds the transaction."""
    _add_missing(connection)
    for step in STEPS[stored_format - 1 :]:
        step(connection)
    connection.execute(schema.depot.update().values(format=newest_format()))


def _add_missing(connection: Connection) -> None:
    schema.metadata.create_all(connection)
    found = inspect(connection)
    columns, indexes = found.get_multi_columns(), found.get_multi_indexes()
    for table in schema.metadata.sorted_tables:
        column_names = {column["name"] for column in columns[None, table.name]}
        for column in table.c:
            if column.name not in column_names:
                name = connection.dialect.identifier_preparer.format_table(table)
                connection.exec_driver_sql(f"ALTER TABLE {name} ADD COLUMN {CreateColumn(column).compile(connection)}")
        index_names = {index["name"] for index in indexes[None, table.name]}
        for index in table.indexes:
            if index.name not in index_names:
                index.create(connection)
