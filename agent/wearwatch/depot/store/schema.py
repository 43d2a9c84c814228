"""The tables. Documents are kept whole as JSON bytes; a column exists only where a query needs it.

An older store gains the tables, columns and indexes that it lacks; see `migrations.py`.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    false,
)

Serial = BigInteger().with_variant(Integer, "sqlite")  # SQLite numbers only a column of this very type by itself

metadata = MetaData()

depot = Table(
    "depot",
    metadata,
    Column("format", Integer, nullable=False),
    Column("name", Text, nullable=False),  # names its session at the broker
    Column("secret", Text, nullable=False),  # signs forms and cookies
)

vehicles = Table(
    "vehicles",
    metadata,
    Column("id", Text, primary_key=True),
    Column("standing", Integer),  # a place in DISPLAY_LEVELS
    Column("consumed", Double),  # of its most worn part
    Column("heard_at", Double),
    Column("review_at", Double),  # when a snooze ends, or the calendar moves a figure
    Column("listening", Boolean),  # whether a command sent now could reach it
    Column("reported", Boolean),
    Column("words", Text),  # what a search looks through
    Column("figures", LargeBinary),  # its Figures
    Column("document", LargeBinary),  # a Vehicle
    Column("group_name", Text, nullable=False, server_default="", index=True),  # its group in the register
    Column("retired", Boolean, nullable=False, server_default=false()),
    Column("stream", Text),  # its current state file, by which a board is known under another id
    Column("boardless", Boolean, nullable=False, server_default=false()),
)

# The earlier ids of renamed vehicles. What a board sends under one belongs to the vehicle.
aliases = Table(
    "aliases",
    metadata,
    Column("id", Text, primary_key=True),
    Column("vehicle", Text, nullable=False),
)

programmes = Table(
    "programmes",
    metadata,
    Column("group_name", Text, primary_key=True),
    Column("document", LargeBinary, nullable=False),  # a GroupProgramme
)

profiles = Table(
    "profiles",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("document", LargeBinary, nullable=False),
)

alerts = Table(
    "alerts",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("vehicle", Text, nullable=False),
    Column("id", Text, nullable=False),
    Column("stream", Text, nullable=False),
    Column("sequence", BigInteger, nullable=False),
    Column("listed_at", Double, nullable=False),  # its arrival, moved where that is needed to agree with `sequence`
    Column("document", LargeBinary, nullable=False),
    UniqueConstraint("vehicle", "id"),
    Index("alerts_of_stream", "vehicle", "stream", "sequence"),
    Index("alerts_in_order", "listed_at", "sequence", "number"),
)

history = Table(
    "history",
    metadata,
    Column("vehicle", Text, primary_key=True),
    Column("slot", Integer, primary_key=True),
    Column("stream", Text, nullable=False),
    Column("sequence", BigInteger, nullable=False),
    Column("time", Double, nullable=False),
    Column("document", LargeBinary, nullable=False),  # a PartWear for each part
)

lives = Table(
    "lives",
    metadata,
    Column("vehicle", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("stream", Text, nullable=False),
    Column("sequence", BigInteger, nullable=False),
    Column("ended_at", Double, nullable=False),
    Column("part", Text, nullable=False, index=True),
    Column("document", LargeBinary, nullable=False),
)

# Every service and reading: those that a vehicle has told of, and those that were recorded for it here.
work = Table(
    "work",
    metadata,
    Column("vehicle", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("at", Double, nullable=False),
    Column("withdrawn", Boolean, nullable=False, server_default=false()),
    Column("document", LargeBinary, nullable=False),  # a Work
    Column("state", Text, nullable=False, server_default="applied"),  # or pending, or refused
    Column("undated", Boolean, nullable=False, server_default=false()),  # it gave only a meter, so `at` is a guess
    Column("part", Text, index=True),
    Column("cost", Double),
    Index("work_in_order", "at"),
)

commands = Table(
    "commands",
    metadata,
    Column("id", Text, primary_key=True),
    Column("action", Text, nullable=False),
    Column("part", Text, nullable=False),
    Column("given_at", Double, nullable=False),
    Column("document", LargeBinary, nullable=False),
)

# A model is large and goes to a whole fleet, so a command is kept once, apart from whom it is for.
deliveries = Table(
    "deliveries",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("vehicle", Text, nullable=False),
    Column("command", Text, ForeignKey(commands.c.id), nullable=False, index=True),
    Column("send_at", Double, index=True),  # when to send it next; null once the reply has come
    Column("reply", LargeBinary),
    Column("document", LargeBinary),  # this vehicle's own wording of the command: books give several the same id
    UniqueConstraint("vehicle", "command"),
)

accounts = Table(
    "accounts",
    metadata,
    Column("key", Text, primary_key=True),  # the name, folded
    Column("name", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("password_hash", Text, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),  # of the id in a browser's cookie
    Column("account", Text),  # its key; null for the token's holder
    Column("used_at", Double, nullable=False),
)

# Who changed what.
activity = Table(
    "activity",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("at", Double, nullable=False),
    Column("who", Text, nullable=False),
    Column("what", Text, nullable=False),
    Column("vehicle", Text, index=True),
)

# Where people are told: one row for each URL of the notify file.
destinations = Table(
    "destinations",
    metadata,
    Column("key", Text, primary_key=True),  # a keyed digest of the URL
    Column("line", Integer, nullable=False),
    Column("service", Text, nullable=False),
    Column("level", Text, nullable=False),  # the lowest of which it is told
    Column("since", Double),  # when it was turned on; null while it is off
    Column("listed_at", Double, nullable=False, server_default="0"),  # the hour of its last morning list
    Column("send_at", Double, nullable=False, server_default="0"),  # the soonest for its next message
    Column("held_until", Double, nullable=False, server_default="0"),  # by the process that is sending to it
    Column("turn", BigInteger, nullable=False, server_default="0"),  # goes up when it is held and when it is let go
    Column("failures", Integer, nullable=False, server_default="0"),  # in a row
    Column("problem", Text),
    Column("sent_at", Double),
)

notices = Table(
    "notices",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("destination", Text, nullable=False, index=True),
    Column("at", Double, nullable=False),
    Column("subject", Text, nullable=False),
    Column("vehicle", Text),
    Column("text", Text, nullable=False),
)
