"""The lines of a DBC that say where signals lie: messages, signals and multiplexing.

Not through cantools, which refuses a whole file over any flaw in a comment, value table or attribute, and real files
are full of them. It would also take a quarter of the agent's memory. The tests hold the result to cantools' own.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from wearwatch.blocks import EXTENDED
from wearwatch.decode.dbc_attributes import DbcAttributes, frame_id, usable_name
from wearwatch.decode.dbc_model import BitField, DbcSignal
from wearwatch.errors import InputError

MAX_LINES = 500_000
MAX_SIGNALS = 50_000
MAX_SIGNALS_IN_A_MESSAGE = 2000
MAX_MESSAGE_BYTES = 1785  # the longest that J1939's transport carries
MAX_MULTIPLEXER_DEPTH = 8
MAX_MULTIPLEXER_CASES = 20_000
MAX_FIGURE = 1e100  # as a scale, an offset or an end of a range
MAX_LINE_CHARACTERS = 4000  # not counting a signal's receivers, or lines that are passed over

_NUMBER = r"[-+]?(?:\d{1,40}(?:\.\d{0,80})?|\.\d{1,80})(?:[eE][-+]?\d{1,3})?"
_MESSAGE = re.compile(r"BO_\s+(\d{1,10})\s+(\w+)\s*:\s*\d", re.ASCII)
_SIGNAL = re.compile(
    r"SG_\s+(\w+)(?:\s+(m\d{1,19}M?|[Mm]))?\s*:\s*(\d{1,5})\s*\|\s*(\d{1,5})\s*@\s*([01])\s*([-+])"
    rf'\s*\(\s*({_NUMBER})\s*,\s*({_NUMBER})\s*\)\s*\[([^]]*)\]\s*"((?:\\"|[^"])*)"',
    re.ASCII,
)
_DECLARED_RANGE = re.compile(rf"\s*({_NUMBER})\s*\|\s*({_NUMBER})\s*", re.ASCII)
_RANGE = r"(\d{1,19})\s*-\s*(\d{1,19})"
_CASES = re.compile(rf"SG_MUL_VAL_\s+(\d{{1,10}})\s+(\w+)\s+(\w+)\s+({_RANGE}(?:\s*,\s*{_RANGE})*+)\s*+;?$", re.ASCII)
_BIT_LAYOUT = re.compile(r'[^"]*\d\|\d+@[01][-+]')
_UNPLACED = "VECTOR__INDEPENDENT_SIG_MSG"  # Vector's holder for signals that are in no message
_EXAMPLES = {
    "BO_": "BO_ 256 Engine: 8 Sender",
    "SG_": 'SG_ Speed : 0|16@1+ (0.125,0) [0|8000] "rpm" Receiver',
    "SG_MUL_VAL_": "SG_MUL_VAL_ 256 Speed Selector 1-3, 7-7;",
}


def declared_range(low: float, high: float) -> tuple[float, float] | None:
    """Return a signal's range, or None if it declares none, as with [0|0]."""
    if not -MAX_FIGURE <= low < high <= MAX_FIGURE:
        return None
    return float(low), float(high)


class _LineError(Exception):
    """Something wrong on the line being read."""


class SignalLine(NamedTuple):
    signal: DbcSignal  # under its short name, and with nothing from the lines further down
    case: int | None  # the multiplexer's value, from a marker such as m3


class MessageLines(NamedTuple):
    id: int
    name: str
    signals: list[SignalLine]


class MultiplexValues(NamedTuple):
    """An SG_MUL_VAL_ line."""

    multiplexer: str
    values: list[range]
    line: int

    def count_values(self) -> int:
        return sum(max(values.stop - values.start, 1) for values in self.values)


class DbcText:
    """A DBC's lines, parsed but not yet joined up. Raises InputError, with the line's number, if it cannot be used."""

    def __init__(self, text: str, name: str) -> None:
        if text.count("\n") > MAX_LINES:
            raise InputError(f"{name}: a DBC may have at most {MAX_LINES:,} lines; delete what you do not use")
        self.messages: list[MessageLines] = []  # those with a signal
        self.cases: dict[tuple[int, str], MultiplexValues] = {}  # by message id and signal
        self.attributes = DbcAttributes()
        self._message: MessageLines | None = None  # the one whose signals are being read
        self._signal_count = self._line = 0
        try:
            for line in self._uncommented(text):
                self._take(line[:MAX_LINE_CHARACTERS])
            self._check_cases()
        except _LineError as error:
            raise InputError(f"{name}: line {self._line}: {error}") from None

    def _uncommented(self, text: str) -> Iterator[str]:
        """Yield the lines that are not comments. A comment may run over several lines, and quote definitions."""
        comment_line = 0  # the line on which the open comment began, if there is one
        for found in re.finditer(r"^.*$", text.replace("\0", ""), re.MULTILINE):
            self._line += 1
            line = found[0].strip()
            closes = line.rstrip("; \t").endswith('"') and not line.endswith('\\"')
            if comment_line:
                if closes:
                    comment_line = 0
            elif line.startswith("CM_"):
                quotes = line.count('"') - line.count('\\"')
                ends_here = quotes % 2 == 0 or (closes and line.count('"') > 1)
                if not ends_here:
                    comment_line = self._line
            elif line and not line.startswith("//"):
                yield line
        if comment_line:
            self._line = comment_line
            raise _LineError('this comment never ends; close it with "; or, if the file is cut short, fetch it again')

    def _take(self, line: str) -> None:
        keyword, *rest = line.split(maxsplit=1)
        if match := _MESSAGE.match(line):
            self._take_message(*match.groups())
        elif match := _SIGNAL.match(line):
            self._take_signal(*match.groups(""))
        elif match := _CASES.match(line):
            self._take_cases(frame_id(match[1]), usable_name(match[2]), usable_name(match[3]), match[4])
        elif (keyword in _EXAMPLES and rest) or _BIT_LAYOUT.match(line):  # a keyword alone is in the file's index
            raise _LineError(f"cannot read {line[:80]!r}; write it like '{_EXAMPLES.get(keyword, _EXAMPLES['SG_'])}'")
        else:
            self._message = None
            self.attributes.take(line)

    def _take_message(self, digits: str, name: str) -> None:
        if int(digits) >= 2**32:
            raise _LineError(f"the id of {name} is too large; write it in decimal, plus {EXTENDED} if it has 29 bits")
        self._message = MessageLines(frame_id(digits), usable_name(name), [])

    def _take_signal(self, name: str, marker: str, start: str, bits: str, *form: str) -> None:
        order, sign, scale, offset, ends, unit = form
        message = self._message
        if message is None:
            raise _LineError(f"the signal {name} is in no message; put it under a line like '{_EXAMPLES['BO_']}'")
        if message.name == _UNPLACED or not 0 < int(bits) <= 64 or int(start) >= 8 * MAX_MESSAGE_BYTES:
            return  # text, padding or a placeholder: no number to decode
        if max(abs(float(scale)), abs(float(offset))) > MAX_FIGURE:
            raise _LineError(f"the scale or offset of {name} is too large; correct it")
        if not message.signals:
            self.messages.append(message)
        self._signal_count += 1
        if self._signal_count > MAX_SIGNALS or len(message.signals) == MAX_SIGNALS_IN_A_MESSAGE:
            raise _LineError(
                f"a DBC may have at most {MAX_SIGNALS:,} signals, and {MAX_SIGNALS_IN_A_MESSAGE:,} in one message; "
                "delete those that you do not use"
            )
        unit = "".join(filter(str.isprintable, unit.replace("\\", "").replace('"', "″")))
        field = BitField(int(start), int(bits), big_endian=order == "0", signed=sign == "-")
        is_multiplexer, case = marker.endswith(("M", "m")), marker.strip("Mm")
        declared = _DECLARED_RANGE.fullmatch(ends)
        limits = declared_range(float(declared[1]), float(declared[2])) if declared else None
        signal = DbcSignal(usable_name(name), unit, field, float(scale), float(offset), (), is_multiplexer, limits)
        message.signals.append(SignalLine(signal, int(case) if case else None))

    def _take_cases(self, id: int, name: str, multiplexer: str, ranges: str) -> None:
        self._message = None
        values = [range(int(first), int(last) + 1) for first, last in re.findall(_RANGE, ranges)]
        self.cases.setdefault((id, name), MultiplexValues(multiplexer, values, self._line))

    def _check_cases(self) -> None:
        total = 0
        for (id, name), cases in self.cases.items():
            self._line, multiplexer, count = cases.line, cases.multiplexer, cases.count_values()
            for _ in range(MAX_MULTIPLEXER_DEPTH):
                outer = self.cases.get((id, multiplexer))
                if outer is None:
                    break
                multiplexer, count = outer.multiplexer, count * outer.count_values()
            else:
                raise _LineError(
                    f"the selectors of {name} form a ring, or nest over {MAX_MULTIPLEXER_DEPTH} deep; undo that"
                )
            total += count
            if total > MAX_MULTIPLEXER_CASES:
                raise _LineError(
                    f"SG_MUL_VAL_ lines may cover at most {MAX_MULTIPLEXER_CASES:,} values in all; narrow them"
                )
