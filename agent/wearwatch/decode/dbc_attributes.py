"""What a DBC says about its messages and signals further down the file: attributes, value types and value tables."""

import re
import unicodedata

from wearwatch.blocks import EXTENDED
from wearwatch.decode.j1939_ids import is_proprietary

_ATTRIBUTE = re.compile(
    r'BA_(DEF_DEF_)?\s+"(\w+)"\s+(?:BO_\s+(\d{1,10})|SG_\s+(\d{1,10})\s+(\w+))?\s*"?(\w*)', re.ASCII
)
_FLOAT = re.compile(r"SIG_VALTYPE_\s+(\d{1,10})\s+(\w+)[\s:]+[12]\b", re.ASCII)
_VALUE_TABLE = re.compile(r"VAL_\s+(\d{1,10})\s+(\w+)", re.ASCII)
_LABEL = re.compile(r'\s(\d{1,20})\s*"([^"]*)"', re.ASCII)
_FRAME_FORMATS = re.compile(r'BA_DEF_\s+BO_\s+"VFrameFormat"\s+ENUM(.*)')
_J1939_FORMAT = "J1939PG"


def frame_id(digits: str) -> int:
    """Return a DBC's message id as in `Frames.id`. Many tools leave the EXTENDED flag off a 29-bit id."""
    number = int(digits)
    return number & 0x1FFF_FFFF | EXTENDED if number > 0x7FF else number


def usable_name(name: str) -> str:
    """Return the name as an expression can use it: with `_` for a space or a sign, and before a leading digit."""
    if not (name.isascii() and name.isidentifier()):
        name = "".join(c if f"_{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", name))
    return name if name.isidentifier() else f"_{name}"


class DbcAttributes:
    """A file's attributes and value types. One that cannot be read, or is about nothing in the file, is ignored."""

    def __init__(self) -> None:
        self.floats: set[tuple[int, str]] = set()
        self._values: dict[tuple[str | int, ...], str] = {}  # by name, then by message and signal if about one
        self._value_tables: dict[tuple[int, str], str] = {}  # the lines, for proprietary messages alone
        self._frame_formats = {"3": _J1939_FORMAT}  # Vector's number for it, unless the file has a list of its own

    def take(self, line: str) -> None:
        if match := _ATTRIBUTE.match(line):
            default, attribute, message, signals_message, signal, value = match.groups()
            about: list[str | int] = []
            if signal:
                about = [frame_id(signals_message), usable_name(signal)]
            elif message:
                about = [frame_id(message)]
            if not default or (attribute,) not in self._values:
                self._values[attribute, *about] = value
        elif match := _FLOAT.match(line):
            self.floats.add((frame_id(match[1]), usable_name(match[2])))
        elif match := _VALUE_TABLE.match(line):
            if is_proprietary(frame_id(match[1])):
                self._value_tables[frame_id(match[1]), usable_name(match[2])] = line
        elif match := _FRAME_FORMATS.match(line):
            self._frame_formats = {str(number): name for number, name in enumerate(match[1].split('"')[1::2])}

    def message_name(self, id: int, short_name: str) -> str:
        """Return a message's full name. Vector's tools cut it to 32 characters, and keep the whole in an attribute."""
        return usable_name(self._values.get(("SystemMessageLongSymbol", id)) or short_name)

    def signal_name(self, id: int, short_name: str) -> str:
        return usable_name(self._values.get(("SystemSignalLongSymbol", id, short_name)) or short_name)

    def labels(self, id: int, short_name: str) -> list[tuple[int, str]]:
        """Return the raw values that a proprietary message's signal has labels for, each with its label."""
        return [(int(raw), label) for raw, label in _LABEL.findall(self._value_tables.get((id, short_name), ""))]

    def is_j1939(self, id: int) -> bool:
        """Return whether the file says that this message, or its whole bus, is J1939."""
        given = self._values.get(("VFrameFormat", id)) or self._values.get(("VFrameFormat",), "")
        protocol = self._values.get(("ProtocolType",), "")
        return self._frame_formats.get(given, given) == _J1939_FORMAT or protocol.upper() == "J1939"
