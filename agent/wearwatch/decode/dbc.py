"""A DBC's text into a `Dbc`."""

from dataclasses import replace
from itertools import chain

from wearwatch.decode.dbc_assembly import assemble, warn_left_out, with_declared_maximum
from wearwatch.decode.dbc_model import WHOLE_ID, BitField, Dbc, DbcMessage, DbcSignal, MultiplexCondition
from wearwatch.decode.dbc_text import DbcText, MessageLines, SignalLine
from wearwatch.decode.j1939_ids import is_proprietary
from wearwatch.errors import InputError


def parse_dbc(text: str, name: str) -> Dbc:
    """Return the messages of a DBC, less the signals that hold a position. `name` is the file, for errors."""
    parsed = DbcText(text, name)
    if not parsed.messages:
        raise InputError(f"{name}: no signals found; a DBC has BO_ lines for its messages, with SG_ lines under them")
    messages, unselected = [], []
    for message in parsed.messages:
        id, signals = message.id, _Signals(message, parsed)
        messages.append(DbcMessage(parsed.attributes.message_name(id, message.name), id, WHOLE_ID, signals.usable))
        unselected += signals.unselected
    advice = "mark one signal of the message M, or add SG_MUL_VAL_ lines"
    warn_left_out(name, "for want of a selector", unselected, advice)
    return assemble(name, messages, parsed.attributes.is_j1939)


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
                continue
            signal = replace(line.signal, name=name, field=self._field(line.signal), conditions=conditions)
            if is_proprietary(message.id):
                signal = with_declared_maximum(signal, parsed.attributes.labels(message.id, line.signal.name))
            usable.append(signal)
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
