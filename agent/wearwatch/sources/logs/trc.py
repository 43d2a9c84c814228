"""PEAK TRC, versions 1.0 to 3.0.

python-can's reader ends at a bad line, takes a cut one for whole, and lacks version 1.2.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

from wearwatch.constants import DAY
from wearwatch.sources.logs.clock import Clock
from wearwatch.sources.logs.dates import SPREADSHEET_EPOCH, parse_datetime
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import FD_LENGTHS, LoggedFrame, flagged_id, parse_data, parse_decimal
from wearwatch.sources.logs.lines import LineParser, line_reader
from wearwatch.sources.logs.shapes import Shape

# In PEAK's letters: Number, Offset in ms, Type, Bus, Id, direction, Reserved, DLC (L) or length (l), Data.
_COLUMNS = {"1.0": "NOILD", "1.1": "NOTILD", "1.2": "NOBTILD", "1.3": "NOBTIRLD", "2.0": "NOTIdlD", "2.1": "NOTBIdRLD"}
_CELL_SHAPES = {
    "N": r"(?P<ignored>\S+)",
    "O": r"(?P<time>-?\d+(?:[.,]\d+)?)",
    "I": r"(?P<id>[0-9A-Fa-f]+)",
    "D": r"(?P<data>(?:[0-9A-Fa-f]{2}(?:\s+|$))*)",
}
_FD_TYPES = {"FD", "FB", "FE", "BI"}
_DATA_TYPES = {"RX", "TX", "DT", *_FD_TYPES}
_OTHER_TYPES = {"RR", "ST", "EC", "ER", "EV", "WARNG", "ERROR", "XL", "PE", "OF", "EN"}
_BUS_STATUS_ID = "FFFFFFFF"
# A version, or a frame of version 1.0, which states none.
_SIGNATURE = re.compile(r"\s*(;\$FILEVERSION|\d+\)\s+\d+\s+[0-9A-F]{4,8}\s+\d\b)", re.IGNORECASE)


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the first lines have a TRC version, or a frame of version 1.0."""
    if not any(map(_SIGNATURE.match, head.lines[:200])):
        return None
    return line_reader(head, lambda: _Parser(clock=Clock(ticks_per_second=1000)))


@dataclass(frozen=True)
class _Parser(LineParser):
    columns: str = _COLUMNS["1.0"]

    def after(self, line: str) -> Self:
        if not line.startswith(";"):
            return self
        key, _, value = line[1:].strip().partition("=")
        match key.upper():
            case "$FILEVERSION":
                return replace(self, columns=_COLUMNS.get(value.strip(), _COLUMNS["2.1"]))
            case "$COLUMNS":
                return replace(self, columns=re.sub(r"\W", "", value))
            case "$STARTTIME":
                with suppress(ValueError):
                    return self._starting(max(SPREADSHEET_EPOCH + parse_decimal(value.rstrip(";")) * DAY, 0.0))
            case remark if remark.startswith("START TIME:") and not self.clock.start:  # all that version 1.0 has
                return self._starting(parse_datetime(line.partition(":")[2], month_first=True) or 0.0)
        return self

    def parse(self, line: str) -> LoggedFrame | None:
        if line.startswith(";"):
            return None
        cells = line.upper().split()
        cell = dict(zip(self.columns, cells, strict=False))
        kind = cell["T"] if "T" in self.columns else "DT"
        if kind in _OTHER_TYPES or cell["I"] == _BUS_STATUS_ID or cell.get("D") in ("RTR", "ERROR"):
            return None
        if kind not in _DATA_TYPES:
            raise ValueError("not a frame")
        length = int(cell.get("l") or cell["L"])
        data = cells[self.columns.index("D") :]
        if kind not in _FD_TYPES:
            if 8 < length <= len(data):
                raise ValueError("a J1939 message that was put together, not a frame")
            length = min(length, 8)
        elif "l" not in cell:
            length = FD_LENGTHS[length]
        can_id = flagged_id(int(cell["I"], 16), len(cell["I"]) > 4)
        return LoggedFrame(parse_decimal(cell["O"]), can_id, parse_data(data, length), cell.get("B", ""))

    def shape(self, line: str) -> Shape | None:
        if len(set(self.columns)) < len(self.columns):
            return None
        cells = [_CELL_SHAPES.get(column, r"\S+") for column in self.columns]
        match = re.fullmatch(r"\s*" + r"(?:\s+|$)".join(cells), line, re.ASCII)
        return Shape.of(match) if match else None

    def _starting(self, start: float) -> Self:
        return replace(self, clock=replace(self.clock, start=start))
