"""PEAK TRC, versions 1.0 to 3.0.

python-can's reader ends at a bad line, takes a cut one for whole, and lacks version 1.2.
"""

import re

from wearwatch.blocks import Frame
from wearwatch.sources.logs.dates import DAY, SPREADSHEET_EPOCH, parse_datetime
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import FD_LENGTHS, flagged_id, line_reader, parse_data
from wearwatch.sources.logs.stream import LogStream

# In PEAK's letters: Number, Offset in ms, Type, Bus, Id, direction, Reserved, DLC (L) or length (l), Data.
_COLUMNS = {"1.0": "NOILD", "1.1": "NOTILD", "1.2": "NOBTILD", "1.3": "NOBTIRLD", "2.0": "NOTIdlD", "2.1": "NOTBIdRLD"}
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
    return line_reader(head, lambda stream: _LineParser(stream).parse_line)


class _LineParser:
    """A parser of TRC lines, which keeps the columns and the start time that the header set."""

    def __init__(self, stream: LogStream) -> None:
        self.stream = stream
        self.columns = _COLUMNS["1.0"]
        self.start = 0.0

    def parse_line(self, line: str) -> Frame | None:
        if line.startswith(";"):
            self._parse_header(line[1:].strip())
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
        return Frame(
            self.start + float(cell["O"].replace(",", ".")) / 1000,
            flagged_id(int(cell["I"], 16), len(cell["I"]) > 4),
            parse_data(data, length),
            self.stream.channel(cell.get("B", "")),
        )

    def _parse_header(self, line: str) -> None:
        key, _, value = line.partition("=")
        match key.upper():
            case "$FILEVERSION":
                self.columns = _COLUMNS.get(value.strip(), _COLUMNS["2.1"])
            case "$COLUMNS":
                self.columns = re.sub(r"\W", "", value)
            case "$STARTTIME":
                self.start = max(SPREADSHEET_EPOCH + float(value.replace(",", ".").rstrip(";")) * DAY, 0.0)
            case remark if remark.startswith("START TIME:") and not self.start:  # all that version 1.0 has
                self.start = parse_datetime(line.partition(":")[2], month_first=True) or 0.0
