"""Vector ASC.

python-can's reader ends at a bad line, takes a cut one for whole, and misreads `timestamps relative`.
"""

import re

from wearwatch.blocks import Frame
from wearwatch.sources.logs.dates import parse_datetime
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import flagged_id, line_reader, parse_data
from wearwatch.sources.logs.stream import LogStream

REMOTE_FLAG = 0x10

_FRAME = re.compile(r"\d+[.,]\d+\s+(\d+\s+\w+\s+[RT]x\s+[dr]\b|CANFD\s+\d+\s+[RT]x\s)", re.IGNORECASE)
_BASE = re.compile(r"base\s+(hex|dec)\b", re.IGNORECASE)
_REMARK = re.compile(r"//|(no )?internal events|(begin|ende?) triggerblock|start of measurement")
_CUT = re.compile(r"(canfd ?)?(\d+( [0-9a-f]+x?( [rt]x?)?)?)?")
_NUMBER_BEHIND_NAME = re.compile(r"\bid = (\d+)(x?)")


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the first lines have an ASC header or frame."""
    if not any(_BASE.match(line) or _FRAME.match(line) for line in map(str.strip, head.lines[:200])):
        return None
    return line_reader(head, lambda stream: _LineParser(stream).parse_line)


class _LineParser:
    """A parser of ASC lines, which keeps the number base and the time that earlier lines set."""

    def __init__(self, stream: LogStream) -> None:
        self.stream = stream
        self.base = self.fd_base = 16
        self.in_header = True  # whose remarks may be in any language
        self.relative_times = False  # each time counts from the line before
        self.start = self.elapsed = 0.0

    def parse_line(self, line: str) -> Frame | None:
        line = line.lower()
        if not line[0].isdigit():
            self._parse_header(line)
            return None
        stamp, *cells = line.split()
        self.in_header = False
        seconds = float(stamp.replace(",", "."))
        self.elapsed = self.elapsed + seconds if self.relative_times else seconds
        if len(cells) > 3 and cells[2] in ("rx", "tx"):
            return self._parse_fd(cells) if cells[0] == "canfd" else self._parse_classic(cells, line)
        if _CUT.fullmatch(" ".join(cells)):
            raise ValueError("cut")
        return None  # an error frame, bus statistics or another event

    def _parse_header(self, line: str) -> None:
        if base := _BASE.match(line):
            self.base = self.fd_base = 16 if base[1] == "hex" else 10
            self.relative_times = "relativ" in line
        elif line.startswith(("date", "datum")):
            self.start = parse_datetime(line) or 0.0
            self.elapsed = 0.0
            self.in_header = True
        elif line.startswith("begin triggerblock") and not self.elapsed:
            # python-can dates only this line.
            self.start = parse_datetime(line.removeprefix("begin triggerblock")) or self.start
        elif not self.in_header and not _REMARK.match(line):
            raise ValueError("not ASC")

    def _parse_classic(self, cells: list[str], line: str) -> Frame | None:
        channel, name, _, kind, *rest = cells
        if kind == "r" or not channel.isdigit():  # a remote frame, or LIN
            return None
        if kind != "d":
            raise ValueError("not a frame")
        data = parse_data(rest[1:], min(int(rest[0], 16), 8), self.base)
        if "id =" in line and (number := _NUMBER_BEHIND_NAME.search(line)):  # with a database, `name` is a real name
            return self._frame(channel, flagged_id(int(number[1]), bool(number[2])), data)
        return self._frame(channel, _parse_id(name, self.base), data)

    def _parse_fd(self, cells: list[str]) -> Frame | None:
        _, channel, _, name, *rest = cells
        if name == "errorframe":
            return None
        if not rest[0].isdigit():  # the message's name may follow its id
            rest = rest[1:]
        _, _, _, stated, *rest = rest
        length = int(stated)
        flags = rest[length + 2 : length + 3]
        if flags and int(flags[0], 16) & REMOTE_FLAG:
            return None
        if self.fd_base == 10 and re.search("[a-f]", "".join([name, *rest[:length]])):
            self.fd_base = 16  # CANoe 11 writes these lines in hex, whatever the base
        return self._frame(channel, _parse_id(name, self.fd_base), parse_data(rest, length, self.fd_base))

    def _frame(self, channel: str, can_id: int, data: bytes) -> Frame:
        return Frame(self.start + self.elapsed, can_id, data, self.stream.channel(channel))


def _parse_id(text: str, base: int) -> int:
    return flagged_id(int(text.removesuffix("x"), base), text.endswith("x"))
