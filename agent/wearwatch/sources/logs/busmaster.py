"""BUSMASTER's text log, as it and SavvyCAN write it."""

import re

from wearwatch.blocks import Frame
from wearwatch.sources.logs.dates import DAY, midnight, split_time_of_day
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import flagged_id, line_reader, parse_data
from wearwatch.sources.logs.stream import LogStream

_FRAME = re.compile(r"\s*\d+:\d+:\d+:(\d+)\s+[RT]x\s+\d+\s+\w+\s+[sx]", re.IGNORECASE)
_START = re.compile(r"START DATE AND TIME\W*(\d+):(\d+):(\d+) (.*)")


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the first lines have a BUSMASTER frame."""
    fractions = [frame[1] for line in head.lines if (frame := _FRAME.match(line))]
    if not fractions:
        return None
    # BUSMASTER counts tenths of a millisecond, and SavvyCAN whole ones.
    ticks_per_second = 10 ** max(3, *map(len, fractions))
    return line_reader(head, lambda stream: _LineParser(stream, ticks_per_second).parse_line)


class _LineParser:
    """A parser of BUSMASTER lines, which keeps the number base and the time that earlier lines set."""

    def __init__(self, stream: LogStream, ticks_per_second: int) -> None:
        self.stream = stream
        self.ticks_per_second = ticks_per_second
        self.base = 16
        self.mode = "SYSTEM MODE"  # times of day; ABSOLUTE counts from the start, and RELATIVE from the frame before
        self.midnight = self.start = self.time = 0.0

    def parse_line(self, line: str) -> Frame | None:
        line = line.upper()
        if line.startswith("***"):
            self._parse_header(line.strip("* "))
            return None
        stamp, _, channel, name, kind, *rest = line.split()
        time = self._time(stamp)
        if kind in ("SR", "XR") or "ERR" in (name[:3], kind[:3]):
            return None
        if kind[0] not in "SX":
            raise ValueError("not a frame")
        number = int(re.split(r"[\[(]", name)[0], 16 if name.startswith("0X") else self.base)
        data = parse_data(rest[1:], int(rest[0]), self.base)
        return Frame(time, flagged_id(number, kind[0] == "X"), data, self.stream.channel(str(int(channel))))

    def _parse_header(self, line: str) -> None:
        if line in ("HEX", "DEC"):
            self.base = 16 if line == "HEX" else 10
        elif line.endswith(" MODE"):
            self.mode = line
        elif start := _START.match(line):
            self.midnight = midnight(".".join(start.group(1, 2, 3))) or 0.0
            self.start = self.time = self.midnight + (split_time_of_day(start[4])[1] or 0.0)

    def _time(self, stamp: str) -> float:
        """Advance to the time of this stamp, and return it."""
        hours, minutes, whole, ticks = map(float, stamp.split(":"))
        seconds = hours * 3600 + minutes * 60 + whole + ticks / self.ticks_per_second
        if self.mode == "RELATIVE MODE":
            self.time += seconds
        elif self.mode == "ABSOLUTE MODE":
            self.time = self.start + seconds
        else:
            if self.midnight + seconds < self.time - DAY / 2:
                self.midnight += DAY
            self.time = self.midnight + seconds
        return self.time
