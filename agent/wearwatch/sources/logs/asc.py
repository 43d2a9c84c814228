"""Vector ASC.

python-can's reader ends at a bad line, takes a cut one for whole, and misreads `timestamps relative`.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

from wearwatch.sources.logs.clock import Clock
from wearwatch.sources.logs.dates import parse_datetime
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import LoggedFrame, flagged_id, parse_data, parse_decimal
from wearwatch.sources.logs.lines import LineParser, line_reader
from wearwatch.sources.logs.shapes import Shape

REMOTE_FLAG = 0x10

_FRAME = re.compile(r"-?\d+[.,]\d+\s+((CAN ?)?\d+\s+\w+\s+[RT]x\s+d\b|CANFD\s+(CAN)?\d+\s+[RT]x\s)", re.IGNORECASE)
_BASE = re.compile(r"base\s+(hex|dec)\b", re.IGNORECASE)
_TIMED = re.compile(r"-?\d")  # times before a trigger are negative
_REMARK = re.compile(r"//|base\s|dat(e|um)|(no )?internal events|(begin|ende?) triggerblock|start of measurement")
_CUT = re.compile(r"(canfd ?)?((can)?\d+( [0-9a-f]+x?( [rt]x?)?)?)?")
_NUMBER_BEHIND_NAME = re.compile(r"\bid = (\d+)(x?)")

_TIME = r"(?ai)\s*(?P<time>-?\d+[.,]\d+)\s+"
_CHANNEL = r"(?:CAN ?)?\d+\s+"
_DATA = r"(?P<data>(?:\s+[0-9a-f]{1,3}\b)*)"
_CLASSIC = rf"\s+[RT]x\s+d\s+\w{_DATA}(?:\s+Length = (?P<ignored_length>\d+) BitCount = (?P<ignored_bits>\d+))?"
_PLAIN_SHAPE = rf"{_TIME}{_CHANNEL}(?P<id>[0-9a-f]+)x?{_CLASSIC}\s*"
_NAMED_SHAPE = rf"{_TIME}{_CHANNEL}(?P<ignored_name>\w+){_CLASSIC}\s+ID = (?P<id>\d+)x?\s*"
_FD_START = (
    rf"{_TIME}CANFD\s+{_CHANNEL}[RT]x\s+(?P<id>[0-9a-f]+)x?\s+(?:[a-z_]\w*\s+)?[01]\s+[01]\s+\w\s+(?P<length>\d+)"
)
# After the data come the frame's duration, its bits, its flags, its checksum and the bit timings.
_FD_END = r"(?P<data>(?:\s+[0-9a-f]{2}){%d})(?:(?P<ignored_size>\s+\w+\s+\w+)\s+\w+(?:\s(?P<text>.*))?)?\s*"


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the first lines have an ASC header or frame."""
    if not any(_BASE.match(line) or _FRAME.match(line) for line in map(str.strip, head.lines[:200])):
        return None
    return line_reader(head, _Parser)


@dataclass(frozen=True)
class _Parser(LineParser):
    base: int = 16
    fd_base: int = 16
    in_header: bool = True  # whose remarks may be in any language
    has_begun: bool = False  # some time has passed since the date

    def after(self, line: str) -> Self:
        if not _TIMED.match(line):
            return self._after_header(line.lower())
        parser = self
        if not self.has_begun and (self.in_header or self.gap(line)):
            parser = replace(parser, in_header=False, has_begun=bool(self.gap(line)))
        if self.fd_base == 10 and _is_fd_in_hex(line.lower().split()[1:]):
            parser = replace(parser, fd_base=16)  # CANoe 11 writes these lines in hex, whatever the base
        return parser

    def parse(self, line: str) -> LoggedFrame | None:
        line = line.lower()
        if not _TIMED.match(line):
            if self.in_header or _REMARK.match(line):
                return None
            raise ValueError("not ASC")
        time, *cells = line.split()
        stamp = parse_decimal(time)
        if len(cells) > 4 and cells[0] == "can":  # as in `CAN 1`
            del cells[0]
        if len(cells) > 3 and cells[2] in ("rx", "tx"):
            return self._parse_fd(stamp, cells) if cells[0] == "canfd" else self._parse_classic(stamp, cells, line)
        if _CUT.fullmatch(" ".join(cells)):
            raise ValueError("cut")
        return None  # an error frame, bus statistics or another event

    def shape(self, line: str) -> Shape | None:
        if match := re.fullmatch(_PLAIN_SHAPE, line):
            return Shape.of(match, self.base, self.base)
        if match := re.fullmatch(_NAMED_SHAPE, line):
            return Shape.of(match, 10, self.base)
        start = re.match(_FD_START, line)
        if start and (match := re.fullmatch(_FD_START + _FD_END % int(start["length"]), line)):
            return Shape.of(match, self.fd_base, self.fd_base)
        return None

    def gap(self, line: str) -> float:
        with suppress(ValueError):
            if _TIMED.match(line):
                return parse_decimal(line.split()[0])
        return 0.0

    def is_cut(self, line: str, length: int, usual_length: int | None) -> bool:
        return usual_length is None and "id =" in line.lower()  # an id that has lost digits is one never seen

    def _after_header(self, line: str) -> Self:
        start, is_relative = self.clock.start, self.clock.is_relative
        if stated := _BASE.match(line):
            base = 16 if stated[1] == "hex" else 10
            clock = replace(self.clock, is_relative="relativ" in line)
            return replace(self, base=base, fd_base=base, clock=clock)
        if line.startswith(("date", "datum")):
            clock = Clock(parse_datetime(line) or 0.0, is_relative=is_relative)
            return replace(self, in_header=True, has_begun=False, clock=clock)
        if line.startswith("begin triggerblock") and not self.has_begun:  # python-can dates only this line
            start = parse_datetime(line.removeprefix("begin triggerblock")) or start
            return replace(self, clock=Clock(start, is_relative=is_relative))
        return self

    def _parse_classic(self, stamp: float, cells: list[str], line: str) -> LoggedFrame | None:
        channel, name, _, kind, *rest = cells
        channel = channel.removeprefix("can")
        if kind == "r" or not channel.isdigit():  # a remote frame, or LIN
            return None
        if kind != "d":
            raise ValueError("not a frame")
        data = parse_data(rest[1:], min(int(rest[0], 16), 8), self.base)
        if "id =" in line and (number := _NUMBER_BEHIND_NAME.search(line)):  # with a database, `name` is a real name
            return LoggedFrame(stamp, flagged_id(int(number[1]), bool(number[2])), data, channel)
        return LoggedFrame(stamp, _parse_id(name, self.base), data, channel)

    def _parse_fd(self, stamp: float, cells: list[str]) -> LoggedFrame | None:
        _, channel, _, name, *_ = cells
        if name == "errorframe":
            return None
        length, rest = _fd_length_and_rest(cells)
        flags = rest[length + 2 : length + 3]
        if flags and int(flags[0], 16) & REMOTE_FLAG:
            return None
        data = parse_data(rest, length, self.fd_base)
        return LoggedFrame(stamp, _parse_id(name, self.fd_base), data, channel.removeprefix("can"))


def _fd_length_and_rest(cells: list[str]) -> tuple[int, list[str]]:
    """Return the number of bytes that a CANFD line states, and its cells from the first byte on."""
    rest = cells[4:] if cells[4].isdigit() else cells[5:]  # the message's name may follow its id
    return int(rest[3]), rest[4:]


def _is_fd_in_hex(cells: list[str]) -> bool:
    """Return whether these are the cells of a CANFD frame whose id or data has a letter of hex."""
    try:
        length, rest = _fd_length_and_rest(cells)
    except (ValueError, LookupError):
        return False
    is_frame = cells[0] == "canfd" and cells[2] in ("rx", "tx") and cells[3] != "errorframe"
    return is_frame and bool(re.search("[a-f]", "".join([cells[3], *rest[:length]])))


def _parse_id(text: str, base: int) -> int:
    return flagged_id(int(text.removesuffix("x"), base), text.endswith("x"))
