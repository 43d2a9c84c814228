"""The rules that hold for a CAN database in any format: which frames are a message, and which signals are read."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from wearwatch.blocks import EXTENDED
from wearwatch.decode.dbc_model import WHOLE_ID, Dbc, DbcMessage, DbcSignal
from wearwatch.decode.j1939_ids import NULL_ADDRESS, SENDER_BITS, is_proprietary, pgn_mask, pgn_of
from wearwatch.positions import ValueRange, is_position_signal

MAX_NAMES_LISTED = 12

_STANDARD_BROADCASTS = range(0xF000, 0xFF00)  # the PGNs that SAE assigns; a maker's own start at 0xFF00
_ALL_BUT_PRIORITY = EXTENDED | 0x3FF_FFFF
_NO_VALUE = re.compile(r"\W*((signal )?not.?avail|unavail|sna\b|n/?a\W*$|error( indicator)?\W*$|invalid\W*$)", re.I)

logger = logging.getLogger(__name__)


def assemble(name: str, messages: Sequence[DbcMessage], said_to_be_j1939: Callable[[int], bool]) -> Dbc:
    """Return a database of these messages, which come with their whole ids, less the signals that hold a position."""
    masks = _masks({message.id for message in messages}, said_to_be_j1939)
    assembled, positions = [], []
    for message in messages:
        kept = []
        for signal in message.signals:
            if is_position_signal(signal.name, signal.unit, _value_range(signal)):
                positions.append(f"{message.name}.{signal.name}")
            else:
                kept.append(signal)
        mask = masks[message.id]
        assembled.append(DbcMessage(message.name, message.id & mask, mask, tuple(kept)))
    warn_left_out(name, "as GPS positions, which are never read", positions)
    return Dbc(name, tuple(assembled))


def warn_left_out(name: str, reason: str, left_out: Sequence[str], advice: str = "") -> None:
    """Say which of a database's signals or messages are not read, if any."""
    if left_out:
        more = len(left_out) - MAX_NAMES_LISTED
        listed = ", ".join(left_out[:MAX_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")
        logger.warning("%s: left out %s: %s%s", name, reason, listed, advice and f"; {advice}")


def with_declared_maximum(signal: DbcSignal, labels: Iterable[tuple[int, str]]) -> DbcSignal:
    """Return a proprietary message's signal, with its declared range valid even where J1939 means "not available".

    `labels` is its value table. Editors declare a field's whole range unasked, so a label to that effect still holds.
    """
    if not signal.range or not signal.scale:
        return signal
    highest = max((end - signal.offset) / signal.scale for end in signal.range)
    max_raw = round(max(0, min(highest, 2**signal.field.bits - 1)))
    no_values = {raw for raw, label in labels if _NO_VALUE.match(label)}
    while max_raw in no_values:
        max_raw -= 1
    return replace(signal, max_raw=max_raw)


def _value_range(signal: DbcSignal) -> ValueRange:
    """Return a signal's declared range, or else all that its field can hold."""
    field = signal.field
    if field.floating:
        return ValueRange(field.bits, None, *(signal.range or (-1e38, 1e38)))
    lowest = -(2 ** (field.bits - 1)) if field.signed else 0
    ends = signal.range or [raw * signal.scale + signal.offset for raw in (lowest, lowest + 2**field.bits - 1)]
    return ValueRange(field.bits, abs(signal.scale), min(ends), max(ends))


def _masks(ids: set[int], said_to_be_j1939: Callable[[int], bool]) -> dict[int, int]:
    """Return, for each id, the bits by which a frame is known as that message."""
    extended = [id for id in ids if id & EXTENDED]
    # Hand-made J1939 files seldom say that they are, but their ids show it.
    typical = sum(pgn_of(id) in _STANDARD_BROADCASTS or id & SENDER_BITS == NULL_ADDRESS for id in extended)
    j1939 = [id for id in extended if 2 * typical >= len(extended) or said_to_be_j1939(id)]
    layouts = Counter(map(pgn_of, j1939))
    masks = dict.fromkeys(ids, WHOLE_ID)
    for id in j1939:
        if id & SENDER_BITS >= NULL_ADDRESS:  # no sender's address, so any
            masks[id] = pgn_mask(id)
        elif layouts[pgn_of(id)] > 1:  # a layout for each sender or receiver
            masks[id] = _ALL_BUT_PRIORITY
        elif is_proprietary(id):  # another maker's ECU means something else by the same PGN
            masks[id] = pgn_mask(id) | SENDER_BITS
        else:
            masks[id] = pgn_mask(id)
    return masks
