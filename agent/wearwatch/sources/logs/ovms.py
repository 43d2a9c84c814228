"""CRTD, the log of the Open Vehicle Monitoring System, versions 1.0 to 3.1."""

import re
from dataclasses import dataclass

from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import FD_LENGTHS, LoggedFrame, flagged_id
from wearwatch.sources.logs.lines import LineParser, line_reader
from wearwatch.sources.logs.shapes import Shape

_TIME = r"(?a)\s*(?P<time>\d+(?:\.\d+)?)\s+"
_FRAME = re.compile(
    _TIME + r"(?P<bus>\d*)[RT](?P<bits>11|29)\s+(?P<id>[0-9A-Fa-f]{1,8})(?P<data>(?:\s+[0-9A-Fa-f]{1,2})*)\s*"
)
_REMARK = re.compile(_TIME + r"\d*C[A-Z]{2}\b")  # a comment, an error, an event or statistics


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the first lines have a CRTD frame."""
    if not any(map(_FRAME.fullmatch, head.lines[:500])):
        return None
    return line_reader(head, _Parser)


@dataclass(frozen=True)
class _Parser(LineParser):
    def parse(self, line: str) -> LoggedFrame | None:
        if line.startswith("#") or _REMARK.match(line):
            return None
        match = _FRAME.fullmatch(line)
        if not match:
            raise ValueError("not a frame")
        data = bytes(int(byte, 16) for byte in match["data"].split())
        if len(data) not in FD_LENGTHS:
            raise ValueError("cut")
        can_id = flagged_id(int(match["id"], 16), extended=match["bits"] == "29")
        return LoggedFrame(float(match["time"]), can_id, data, match["bus"] or "1")

    def shape(self, line: str) -> Shape | None:
        match = _FRAME.fullmatch(line)
        return Shape.of(match) if match else None

    def is_cut(self, line: str, length: int, usual_length: int | None) -> bool:
        return length < (usual_length or 0) or len(line.split()[-1]) != 2  # a line states no length
