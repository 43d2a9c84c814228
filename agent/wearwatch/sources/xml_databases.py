"""KCD and ARXML databases, which cantools parses. It is large, so it is imported only for one of these."""

import re
from collections import defaultdict
from typing import TYPE_CHECKING

from wearwatch.blocks import EXTENDED
from wearwatch.decode.dbc_assembly import assemble, warn_left_out, with_declared_maximum
from wearwatch.decode.dbc_attributes import usable_name
from wearwatch.decode.dbc_model import WHOLE_ID, BitField, Dbc, DbcMessage, DbcSignal, MultiplexCondition
from wearwatch.decode.dbc_text import MAX_FIGURE, MAX_MESSAGE_BYTES, MAX_MULTIPLEXER_DEPTH, MAX_SIGNALS, declared_range
from wearwatch.decode.j1939_ids import is_proprietary
from wearwatch.errors import InputError

if TYPE_CHECKING:
    from cantools.database.can import Message, Signal

HEAD_CHARACTERS = 2**16

_SIGNS = {
    "KCD": re.compile(r"\s*<.*?\bNetworkDefinition\b", re.DOTALL),
    "ARXML": re.compile(r"\s*<.*?\bAUTOSAR\b", re.DOTALL),
}


def format_of(text: str) -> str | None:
    """Return "KCD" or "ARXML" if the text starts like one."""
    return next((format for format, sign in _SIGNS.items() if sign.match(text, 0, HEAD_CHARACTERS)), None)


def parse_database(text: str, format: str, name: str) -> Dbc:
    """Return the messages of a database in one of these formats. `name` is the file, for errors."""
    loaded = _load(text, format, name)
    if sum(len(message.signals) for message in loaded) > MAX_SIGNALS:
        raise InputError(f"{name}: a database may have at most {MAX_SIGNALS:,} signals; export only one bus")
    buses = defaultdict(set)
    for message in loaded:
        buses[_id(message)].add(message.bus_name)
    layouts = defaultdict(set)
    messages = [_message(message) for message in loaded if not message.is_container]
    for converted in messages:
        layouts[converted.id].add(converted.signals)
    clashing = {id for id in layouts if len(layouts[id]) > 1 and len(buses[id]) > 1}
    clashes = [message.name for message in messages if message.id in clashing]
    warn_left_out(name, "since their ids mean something else on another bus", clashes, "export only one bus")
    containers = [usable_name(message.name or "") for message in loaded if message.is_container]
    warn_left_out(name, "as container messages", containers)
    messages = [message for message in dict.fromkeys(messages) if message.signals and message.id not in clashing]
    if not messages:
        raise InputError(f"{name}: no signals of CAN messages were found in this {format}")
    j1939 = {_id(message) for message in loaded if message.protocol == "j1939"}
    return assemble(name, messages, j1939.__contains__)


def _load(text: str, format: str, name: str) -> list["Message"]:
    from cantools.database.can import Database

    if "<!ENTITY" in text:
        raise InputError(f"{name}: it defines XML entities, which can expand without limit; export it without them")
    database = Database(strict=False)
    add = database.add_kcd_string if format == "KCD" else database.add_arxml_string
    try:
        add(text.lstrip())
    except Exception as error:  # cantools passes on whatever its parsers raise
        cause = "".join(filter(str.isprintable, str(error)[:200])) or type(error).__name__
        raise InputError(f"{name}: cannot read this {format} ({cause}); export it again, or as a DBC") from None
    return database.messages


def _id(message: "Message") -> int:
    return message.frame_id & WHOLE_ID | (EXTENDED if message.is_extended_frame or message.frame_id > 0x7FF else 0)


def _message(message: "Message") -> DbcMessage:
    multiplexers = {signal.name: signal for signal in message.signals if signal.is_multiplexer and _is_number(signal)}
    signals = []
    for signal in filter(_is_number, message.signals):
        conditions = _conditions(signal, multiplexers)
        if conditions is None:
            continue
        converted = DbcSignal(
            usable_name(signal.name or ""),
            "".join(filter(str.isprintable, signal.unit or "")),
            _field(signal),
            float(signal.scale),
            float(signal.offset),
            conditions,
            signal.is_multiplexer,
            declared_range(signal.minimum or 0, signal.maximum or 0),
        )
        if is_proprietary(_id(message)):
            labels = [(raw, str(label)) for raw, label in (signal.choices or {}).items()]
            converted = with_declared_maximum(converted, labels)
        signals.append(converted)
    return DbcMessage(usable_name(message.name or ""), _id(message), WHOLE_ID, tuple(signals))


def _is_number(signal: "Signal") -> bool:
    """Return whether this is a number to decode, and not text, padding or a placeholder."""
    is_placed = 0 < signal.length <= 64 and 0 <= signal.start < 8 * MAX_MESSAGE_BYTES
    return is_placed and abs(signal.scale) <= MAX_FIGURE and abs(signal.offset) <= MAX_FIGURE


def _field(signal: "Signal") -> BitField:
    floating = signal.is_float and signal.length in (32, 64)
    return BitField(signal.start, signal.length, signal.byte_order == "big_endian", signal.is_signed, floating)


def _conditions(signal: "Signal", multiplexers: dict[str, "Signal"]) -> tuple[MultiplexCondition, ...] | None:
    """Return when a frame holds this signal: nothing if it always does, and None if there is no telling."""
    conditions: list[MultiplexCondition] = []
    while signal.multiplexer_ids:
        multiplexer = multiplexers.get(signal.multiplexer_signal or "")
        if not multiplexer or len(conditions) == MAX_MULTIPLEXER_DEPTH:
            return None
        conditions.insert(0, MultiplexCondition(_field(multiplexer), tuple(sorted(signal.multiplexer_ids))))
        signal = multiplexer
    return tuple(conditions)
