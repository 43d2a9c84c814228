"""The trace of CAN-Hacker's CARBUS Analyzer. The older CANHacker writes a table with headings, which `tables` reads."""

import re
from dataclasses import dataclass

from wearwatch.sources.logs.clock import Clock
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import FD_LENGTHS, LoggedFrame, flagged_id, parse_data, parse_decimal
from wearwatch.sources.logs.lines import LineParser, line_reader
from wearwatch.sources.logs.shapes import Shape

EXTENDED_FLAG, REMOTE_FLAG, LIN_FLAG = 0x1, 0x2, 0x100
MAX_STEP_BACK = 1.0  # seconds by which the frames of two channels may be out of order

# After the data come a checksum, the data as text, and a comment.
_FRAME = re.compile(
    r"(?ai)\s*(?P<time>\d\d?[.,]\d+)\t(?P<channel>\d+)\t(?P<flags>[0-9a-f]{4,8})\t(?P<id>[0-9a-f]{1,8}) *\t"
    r"(?P<length>\d\d?|[a-f])(?P<data>(?:[ \t][0-9a-f]{2}\b)*)(?: *+\t(?P<text>.*)| *)"
)


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the first lines have the trace's title and a frame."""
    lines = head.lines[:200]
    if not any(line.startswith("@ TEXT @") for line in lines) or not any(map(_FRAME.fullmatch, lines)):
        return None
    # A stamp is only the seconds of the minute, so a silence of a minute or more is shortened.
    return line_reader(head, lambda: _Parser(clock=Clock(period=60, max_step_back=MAX_STEP_BACK)))


@dataclass(frozen=True)
class _Parser(LineParser):
    def parse(self, line: str) -> LoggedFrame | None:
        if line.startswith(("@", "#", "---")):  # the title, a remark or a marker
            return None
        match = _FRAME.fullmatch(line)
        if not match:
            raise ValueError("not a frame")
        flags = int(match["flags"], 16)
        if flags & (REMOTE_FLAG | LIN_FLAG):
            return None
        cells = match["data"].split()
        data = parse_data(cells, _length(match["length"], len(cells)))
        can_id = flagged_id(int(match["id"], 16), extended=bool(flags & EXTENDED_FLAG))
        return LoggedFrame(parse_decimal(match["time"]), can_id, data, match["channel"])

    def shape(self, line: str) -> Shape | None:
        match = _FRAME.fullmatch(line)
        return Shape.of(match) if match else None


def _length(stated: str, found: int) -> int:
    """Return the number of bytes that a line states. Past 8, programs write it in decimal, in hex or as a DLC."""
    number = int(stated, 16)
    if number == found or (number < len(FD_LENGTHS) and FD_LENGTHS[number] == found):
        return found
    return int(stated)
