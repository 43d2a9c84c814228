"""A PEAK symbol file's text into a `Dbc`.

Not through cantools, which refuses version 5 and any hex number that starts with a letter, and takes a message's first
selector for all of its pages. The tests hold the result to cantools' own where it reads the file.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

from wearwatch.blocks import EXTENDED
from wearwatch.decode.dbc_assembly import assemble, with_declared_maximum
from wearwatch.decode.dbc_attributes import usable_name
from wearwatch.decode.dbc_model import WHOLE_ID, BitField, Dbc, DbcMessage, DbcSignal, MultiplexCondition
from wearwatch.decode.dbc_text import (
    MAX_FIGURE,
    MAX_LINE_CHARACTERS,
    MAX_LINES,
    MAX_MESSAGE_BYTES,
    MAX_MULTIPLEXER_DEPTH,
    MAX_SIGNALS,
    declared_range,
)
from wearwatch.decode.j1939_ids import is_proprietary
from wearwatch.errors import InputError

_START = re.compile(r"(?:\s*+//[^\n]*+)*+\s*+FormatVersion\s*=")
_UNCOMMENTED = re.compile(r'(?:"[^"]*+"|[^/]|/(?!/))*+')
_SETTING = re.compile(r"(\w+)\s*[=\s]\s*(.*)")
_WORD = re.compile(r'(?:"[^"]*+"|\S)++')
_LABEL = re.compile(r'\b(\d{1,20})\s*=\s*"([^"]*)"', re.ASCII)
_BITS_OF_TYPE = {"bit": 1, "char": 8, "float": 32, "double": 64}
_TYPES = {"unsigned", "signed", "raw", "string", *_BITS_OF_TYPE}  # or the name of a value table
_EXAMPLES = {
    "id": "ID=18FF1021h",
    "var": "Var=Speed unsigned 0,16 /u:rpm /f:0.125",
    "sig": "Sig=Speed unsigned 16' under {SIGNALS}, and then 'Sig=Speed 0",
    "mux": "Mux=Page 0,8 1",
}


@dataclass(slots=True)
class _Page:
    """One section in square brackets: a message, or one case of a multiplexed message."""

    name: str = ""  # of the case
    is_extended: bool | None = None  # None if it does not say
    conditions: tuple[MultiplexCondition, ...] = ()
    signals: list[tuple[DbcSignal, str]] = field(default_factory=list)  # each with the name of its value table


@dataclass(slots=True)
class _Symbol:
    """A message, which may have a range of ids."""

    name: str
    ids: range
    pages: list[_Page] = field(default_factory=list)


def is_sym(text: str) -> bool:
    return bool(_START.match(text))


def parse_sym(text: str, name: str) -> Dbc:
    """Return the messages of a SYM of version 5 or 6. `name` is the file, for errors."""
    parsed = _SymText(text, name)
    symbols = [symbol for symbol in parsed.symbols.values() if any(page.signals for page in symbol.pages)]
    if not symbols:
        raise InputError(f"{name}: no signals found; a SYM has Var= or Sig= lines under each message's name and ID")
    if sum(len(symbol.ids) * len(page.signals) for symbol in symbols for page in symbol.pages) > MAX_SIGNALS:
        raise InputError(f"{name}: a SYM may have at most {MAX_SIGNALS:,} signals, counted for each id of a range")
    messages = []
    for symbol in symbols:
        signals = _joined(symbol.pages)
        for number in symbol.ids:
            id = number | EXTENDED if symbol.pages[0].is_extended or number > 0x7FF else number
            own = [
                with_declared_maximum(signal, parsed.labels.get(table, ())) if is_proprietary(id) else signal
                for signal, table in signals
            ]
            messages.append(DbcMessage(symbol.name, id, WHOLE_ID, tuple(own)))
    return assemble(name, messages, lambda _: False)


def _joined(pages: list[_Page]) -> list[tuple[DbcSignal, str]]:
    """Return a message's signals. One that pages share is one; a name with several meanings takes each page's name."""
    holders = defaultdict(list)
    for page in pages:
        for signal, table in page.signals:
            # Alike, but for the last selector's value.
            selectors = page.conditions[:-1], tuple(last.multiplexer for last in page.conditions[-1:])
            holders[replace(signal, range=None), selectors].append((page, signal, table))
    meanings = Counter(signal.name for signal, _ in holders)
    joined = []
    for held in holders.values():
        page, signal, table = held[0]
        if page.conditions:
            values = sorted({other.conditions[-1].values[0] for other, _, _ in held})
            conditions = *page.conditions[:-1], replace(page.conditions[-1], values=tuple(values))
            name = f"{page.name}_{signal.name}" if meanings[signal.name] > 1 else signal.name
            signal = replace(signal, name=name, conditions=conditions)
        joined.append((signal, table))
    return joined


class _SymText:
    """A SYM's lines, parsed. Raises InputError, with the line's number, if it cannot be used."""

    def __init__(self, text: str, name: str) -> None:
        if text.count("\n") > MAX_LINES:
            raise InputError(f"{name}: a SYM may have at most {MAX_LINES:,} lines; delete what you do not use")
        self.symbols: dict[tuple[str, range], _Symbol] = {}
        self.labels: dict[str, list[tuple[int, str]]] = {}  # by value table
        self._shared: dict[str, list[str]] = {}  # the words that follow each name under {SIGNALS}
        self._latest: dict[str, _Symbol] = {}  # by name, for the pages that give no id
        self._message = ""  # the name of the one being read
        self._page = _Page()
        self._is_placed = False  # whether that page is among a symbol's
        table: list[tuple[int, str]] = []
        for number, whole in enumerate(text.replace("\0", "").split("\n"), 1):
            line = _UNCOMMENTED.findall(whole[:MAX_LINE_CHARACTERS])[0].strip()
            setting = _SETTING.fullmatch(line)
            key, value = (setting[1].lower(), setting[2]) if setting else ("", "")
            if line.startswith(("[", "{")):
                self._message = usable_name(line[1:].removesuffix("]").strip('" ')) if line[0] == "[" else ""
                self._page, self._is_placed = _Page(), False
            elif key == "enum":
                table = self.labels[value.partition("(")[0].strip('" ')] = _labels(value)
            elif not self._message and line[:1].isdigit():
                table += _labels(line)
            elif key == "type":
                self._page.is_extended = "extended" in value.lower()
            elif key in _EXAMPLES:
                try:
                    self._take(key, _WORD.findall(re.sub(r"\s?,\s?", ",", " ".join(value.split()))))
                except (ValueError, LookupError):
                    advice = f"write it like '{_EXAMPLES[key]}', under a message's name and ID"
                    raise InputError(f"{name}: line {number}: cannot read {line[:80]!r}; {advice}") from None

    def _take(self, key: str, words: list[str]) -> None:
        if key == "id":
            self._take_ids("".join(words))
        elif key == "sig" and not self._message:
            self._shared[usable_name(words[0].strip('"'))] = words[1:]
        else:
            if not self._is_placed:
                self._latest[self._message].pages.append(self._page)
                self._is_placed = True
            name = usable_name(words[0].strip('"'))
            if key == "mux":
                self._take_selector(name, *words[1:3], big_endian="-m" in words)
            elif key == "var":
                start, bits = map(int, words[2].split(","))
                self._take_signal(name, words[1], start, bits, words[3:])
            else:
                kind, *switches = self._shared[name]
                self._take_signal(name, kind, int(words[1]), _BITS_OF_TYPE.get(kind) or int(switches[0]), switches)

    def _take_ids(self, text: str) -> None:
        first, _, last = text.partition("-")
        ids = range(_integer(first), _integer(last or first) + 1)
        if not self._message or self._is_placed or not ids.start < ids.stop <= 2**29:
            raise ValueError
        symbol = self.symbols.setdefault((self._message, ids), _Symbol(self._message, ids))
        if self._page.is_extended is None:
            self._page.is_extended = len(first) == len("00000100h")
        symbol.pages.append(self._page)
        self._latest[self._message], self._is_placed = symbol, True

    def _take_selector(self, name: str, place: str = "", value: str = "", *, big_endian: bool) -> None:
        start, bits = map(int, place.split(","))
        if not bits:
            return  # it selects every frame
        selector = _field(start, bits, big_endian)
        if not selector or len(self._page.conditions) == MAX_MULTIPLEXER_DEPTH or not 0 <= _integer(value) < 2**63:
            raise ValueError
        self._page.name = name
        self._page.conditions += (MultiplexCondition(selector, (_integer(value),)),)

    def _take_signal(self, name: str, kind: str, start: int, bits: int, words: list[str]) -> None:
        switches = {key: value.strip('"') for key, _, value in (word.partition(":") for word in words)}
        scale, offset = float(switches.get("/f", 1)), float(switches.get("/o", 0))
        is_known = kind in _TYPES or kind.strip('"') in self.labels
        if not (is_known and abs(scale) <= MAX_FIGURE and abs(offset) <= MAX_FIGURE):
            raise ValueError
        placed = _field(start, bits, "-m" in switches)
        if not placed or kind == "string":
            return  # text, padding or a placeholder: no number to decode
        placed = replace(placed, signed=kind == "signed", floating=kind in ("float", "double") and bits in (32, 64))
        limits = None
        if "/max" in switches:
            limits = declared_range(float(switches.get("/min", min(offset, 0))), float(switches["/max"]))
        unit = "".join(filter(str.isprintable, switches.get("/u", "")))
        signal = DbcSignal(name, unit, placed, scale, offset, range=limits)
        self._page.signals.append((signal, switches.get("/e", kind.strip('"'))))


def _field(start: int, bits: int, big_endian: bool) -> BitField | None:
    """Return a field, or None if it can hold no number. A SYM counts a big-endian start from each byte's top."""
    if not (0 < bits <= 64 and 0 <= start < 8 * MAX_MESSAGE_BYTES):
        return None
    return BitField(start ^ 7 if big_endian else start, bits, big_endian)


def _integer(text: str) -> int:
    return int(text[:-1], 16) if text.endswith(("h", "H")) else int(text)


def _labels(text: str) -> list[tuple[int, str]]:
    return [(int(raw), label) for raw, label in _LABEL.findall(text)]
