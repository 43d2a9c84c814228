"""BUSMASTER's text log, as it and SavvyCAN write it."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.constants import DAY
from wearwatch.sources.logs.clock import Clock
from wearwatch.sources.logs.dates import midnight, split_time_of_day
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import LoggedFrame, Wholes, flagged_id, parse_data
from wearwatch.sources.logs.lines import LineParser, line_reader
from wearwatch.sources.logs.shapes import Shape

_FRAME = re.compile(r"\s*\d+:\d+:\d+:(\d+)\s+[RT]x\s+\d+\s+\w+\s+[sx]", re.IGNORECASE)
_START = re.compile(r"START DATE AND TIME\W*(\d+):(\d+):(\d+) (.*)")
_SHAPE = (
    r"(?ai)\s*(?P<time>\d+:\d+:\d+:\d+)\s+[RT]x\s+\d+\s+(?P<prefix>0x)?(?P<id>[0-9a-f]+)\s+\w+\s+\d+"
    r"(?P<data>(?:\s+[0-9a-f]{1,3})*)\s*"
)


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the first lines have a BUSMASTER frame."""
    if not any(map(_FRAME.match, head.lines[:500])):
        return None
    fractions = [frame[1] for line in head.lines if (frame := _FRAME.match(line))]
    # BUSMASTER counts tenths of a millisecond, and SavvyCAN whole ones.
    ticks_per_second = 10 ** max(3, *map(len, fractions))
    return line_reader(head, lambda: _Parser(ticks_per_second).with_new_clock())


@dataclass(frozen=True)
class _Parser(LineParser):
    ticks_per_second: int
    base: int = 16
    mode: str = "SYSTEM MODE"
    day: float = 0.0  # the midnight before the start
    time_of_day: float = 0.0  # at the start

    def after(self, line: str) -> Self:
        if not line.startswith("***"):
            return self
        line = line.upper().strip("* ")
        if line in ("HEX", "DEC"):
            return replace(self, base=16 if line == "HEX" else 10)
        if line.endswith(" MODE") and line != self.mode:
            return replace(self, mode=line).with_new_clock()
        if start := _START.match(line):
            day, time_of_day = midnight(".".join(start.group(1, 2, 3))), split_time_of_day(start[4])[1]
            return replace(self, day=day or 0.0, time_of_day=time_of_day or 0.0).with_new_clock()
        return self

    def with_new_clock(self) -> Self:
        """Return the parser with a clock that suits its mode and stands at its start."""
        if self.mode == "RELATIVE MODE":
            return replace(self, clock=Clock(is_relative=True, latest=self.day + self.time_of_day))
        if self.mode == "ABSOLUTE MODE":
            return replace(self, clock=Clock(self.day + self.time_of_day))
        return replace(self, clock=Clock(self.day, period=DAY, max_step_back=DAY / 2, latest=self.time_of_day))

    def parse(self, line: str) -> LoggedFrame | None:
        if line.startswith("***"):
            return None
        time, _, channel, name, kind, *rest = line.upper().split()
        stamp = self._stamp(time)
        if kind in ("SR", "XR") or "ERR" in (name[:3], kind[:3]):
            return None
        if kind[0] not in "SX":
            raise ValueError("not a frame")
        number = int(re.split(r"[\[(]", name)[0], 16 if name.startswith("0X") else self.base)
        data = parse_data(rest[1:], int(rest[0]), self.base)
        return LoggedFrame(stamp, flagged_id(number, kind[0] == "X"), data, str(int(channel)))

    def shape(self, line: str) -> Shape | None:
        match = re.fullmatch(_SHAPE, line)
        if not match:
            return None
        sizes = [10 ** len(part) for part in match["time"].split(":")]

        def to_stamp(digits: Wholes) -> Floats:
            rest, ticks = np.divmod(digits.astype(np.uint64), sizes[3])
            rest, seconds = np.divmod(rest, sizes[2])
            stamps: Floats = self._seconds(*np.divmod(rest, sizes[1]), seconds, ticks)
            return stamps

        return replace(Shape.of(match, 16 if match["prefix"] else self.base, self.base), to_stamp=to_stamp)

    def gap(self, line: str) -> float:
        try:
            return self._stamp(line.split()[0])
        except ValueError:
            return 0.0

    def _stamp(self, time: str) -> float:
        hours, minutes, seconds, ticks = map(float, time.split(":"))
        return float(self._seconds(hours, minutes, seconds, ticks))

    def _seconds(self, hours: Any, minutes: Any, seconds: Any, ticks: Any) -> Any:
        return hours * 3600.0 + minutes * 60.0 + seconds + ticks / float(min(self.ticks_per_second, 10**30))
