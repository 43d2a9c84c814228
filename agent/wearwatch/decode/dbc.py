"""A DBC's text into a `Dbc`."""

import logging
from collections import Counter
from dataclasses import replace
from itertools import chain

from wearwatch.blocks import EXTENDED
from wearwatch.decode.dbc_attributes import DbcAttributes
from wearwatch.decode.dbc_model import WHOLE_ID, BitField, Dbc, DbcMessage, DbcSignal, MultiplexCondition
from wearwatch.decode.dbc_text import DbcText, MessageLines, SignalLine
from wearwatch.decode.j1939_ids import NULL_ADDRESS, pgn_mask, pgn_of
from wearwatch.errors import InputError
from wearwatch.signals import is_position

_STANDARD_BROADCASTS = range(0xF000, 0xFF00)  # the PGNs that SAE assigns; a maker's own start at 0xFF00
_ALL_BUT_PRIORITY = EXTENDED | 0x3FF_FFFF

log = logging.getLogger(__name__)


def parse_dbc(text: str, name: str) -> Dbc:
    """Return the messages of a DBC, less the signals that hold a position. `name` is the file, for errors."""
    parsed = DbcText(text, name)
    if not parsed.messages:
        raise InputError(f"{name}: no signals found; a DBC has BO_ lines for its messages, with SG_ lines under them")
    masks = _masks({message.id for message in parsed.messages}, parsed.attributes)
    messages, unselected = [], []
    for message in parsed.messages:
        id, signals = message.id, _Signals(message, parsed)
        messages.append(
            DbcMessage(parsed.attributes.message_name(id, message.name), id & masks[id], masks[id], signals.usable)
        )
        unselected += signals.unselected
    if unselected:
        advice = "mark one signal of the message M, or add SG_MUL_VAL_ lines"
        log.warning("%s: left out for want of a selector: %s; %s", name, ", ".join(unselected[:5]), advice)
    return Dbc(name, tuple(messages))


def _masks(ids: set[int], attributes: DbcAttributes) -> dict[int, int]:
    """Return, for each id, the bits by which a frame is known as that message."""
    extended = [id for id in ids if id & EXTENDED]
    # Hand-made J1939 files seldom say that they are, but their ids show it.
    typical = sum(pgn_of(id) in _STANDARD_BROADCASTS or id & 0xFF == NULL_ADDRESS for id in extended)
    j1939 = [id for id in extended if 2 * typical >= len(extended) or attributes.is_j1939(id)]
    layouts = Counter(map(pgn_of, j1939))
    masks = dict.fromkeys(ids, WHOLE_ID)
    for id in j1939:
        # Where a PGN has a layout for each sender, each holds for its own.
        shared = layouts[pgn_of(id)] > 1 and id & 0xFF != NULL_ADDRESS
        masks[id] = _ALL_BUT_PRIORITY if shared else pgn_mask(id)
    return masks


class _Signals:
    """One message's signals, with what the rest of the file says of them."""

    def __init__(self, message: MessageLines, parsed: DbcText) -> None:
        self._id, self._parsed = message.id, parsed
        self._multiplexers = {line.signal.name: line for line in message.signals if line.signal.is_multiplexer}
        self.unselected: list[str] = []  # multiplexed by nothing, so there is no telling when a frame holds them
        usable = []
        for line in message.signals:
            name, conditions = parsed.attributes.signal_name(message.id, line.signal.name), self._conditions(line)
            if conditions is None:
                self.unselected.append(f"{message.name}.{name}")
            elif not is_position(name):
                usable.append(replace(line.signal, name=name, field=self._field(line.signal), conditions=conditions))
        self.usable = tuple(usable)

    def _field(self, signal: DbcSignal) -> BitField:
        floating = (self._id, signal.name) in self._parsed.attributes.floats and signal.field.bits in (32, 64)
        return replace(signal.field, floating=True) if floating else signal.field

    def _conditions(self, line: SignalLine) -> tuple[MultiplexCondition, ...] | None:
        """Return when a frame holds this signal: nothing if it always does, and None if there is no telling."""
        cases = self._parsed.cases.get((self._id, line.signal.name))
        if cases:
            multiplexer = self._multiplexers.get(cases.multiplexer)
            values = set(chain(*cases.values))
        elif line.case is None:
            return ()
        elif len(self._multiplexers) == 1 and line.signal.name not in self._multiplexers:
            [multiplexer] = self._multiplexers.values()
            values = {line.case}
        else:
            return None
        if not multiplexer or not values:
            return None
        outer = self._conditions(multiplexer)
        if outer is None:
            return None
        return *outer, MultiplexCondition(self._field(multiplexer.signal), tuple(sorted(values)))
