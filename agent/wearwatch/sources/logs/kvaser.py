"""Kvaser's text logs: a Memorator's, as the converter writes it, and CanKing's, with ids whole or in J1939's parts."""

import re
from dataclasses import dataclass, replace
from typing import Self

from wearwatch.sources.logs.clock import Clock, are_gaps
from wearwatch.sources.logs.dates import parse_datetime
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import FD_LENGTHS, LoggedFrame, flagged_id, j1939_id, parse_data, parse_decimal
from wearwatch.sources.logs.lines import LineParser, line_reader
from wearwatch.sources.logs.shapes import Number, Shape

_TIME = r"(?P<time>-?\d+[.,]\d+)"
_ID = r"(?P<channel>\d+)\s+(?P<id>[0-9A-Fa-f]+)"
_DATA = r"(?P<dlc>\d\d?)(?P<data>(?:\s+[0-9A-Fa-f]{1,3})*)"
# The flags are E for a bus error, F, B and P for CAN FD, R for remote, W for wake-up and # for an overrun.
_MEMORATOR = re.compile(
    rf"(?a)\s*{_TIME}\s+{_ID}(?P<extended>x)?\s+[RT]x\s++(?P<flags>[EFBPW# ]*){_DATA}\s+(?P<ignored>\w+)\s*"
)
_CANKING = re.compile(rf"(?a)\s*{_ID}\s++(?P<extended>X)?(?P<flags>[A-QS-Z ]*){_DATA}\s+{_TIME}\s+[RT]\s*")
_CANKING_J1939 = re.compile(
    r"(?ai)\s*(?:CAN ?)?(?P<channel>\d+)\s+(?P<priority>[0-7])\s+(?P<id>[0-9A-F]{1,5})\s+"
    r"(?P<source>[0-9A-F]{1,2}) ?-> ?"
    rf"(?:\*|(?P<destination>[0-9A-F]{{1,2}}))\s++(?P<flags>[A-QS-Z ]*){_DATA}\s+{_TIME}\s+[RT]\s*"
)
_NO_DATA_FRAME = re.compile(
    r"Error ?Frame|\bRTR\b|\bTxRq\b|\bTrigger\b|^\d+\s+\w+\s+X? ?R\s"  # the last is CanKing's remote frame
    r"|^(?:[=#]|Kvaser|Settings|Format of|Timestamp Offset|CAN channel|Time\s+Chan|Chn\s|WinNo|DateTime|Logging)"
    r"|created|Converted|overrun",
    re.IGNORECASE,
)
_BASE = re.compile(r"Format of (data|id) field:\s*(HEX|DEC)")
_DATE = re.compile(r"DateTime:(.*)")


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the first lines have a frame in one of the layouts."""
    lines = head.lines[:200]
    for layout in _MEMORATOR, _CANKING, _CANKING_J1939:
        frames = [match for line in lines if (match := layout.fullmatch(line))]
        # In another tool's table, the last byte would pass for the Memorator's counter.
        if sum(len(match["data"].split()) >= min(int(match["dlc"]), 8) for match in frames) > len(frames) / 2:
            break
    else:
        return None
    # CanKing does not say its base. In decimal, it and the converter both write some bytes with three digits.
    base = 10 if any(re.search(r"\d{3}", match["data"]) for match in frames) else 16
    is_relative = layout is not _MEMORATOR and are_gaps([parse_decimal(match["time"]) for match in frames])
    start = _start(lines)
    return line_reader(head, lambda: _Parser(layout, base, base, clock=Clock(start, is_relative=is_relative)))


@dataclass(frozen=True)
class _Parser(LineParser):
    layout: re.Pattern[str]
    id_base: int
    data_base: int

    def after(self, line: str) -> Self:
        stated = _BASE.match(line)
        if not stated:
            return self
        base = 16 if stated[2] == "HEX" else 10
        return replace(self, id_base=base) if stated[1] == "id" else replace(self, data_base=base)

    def parse(self, line: str) -> LoggedFrame | None:
        match = self.layout.fullmatch(line)
        if not match:
            if _NO_DATA_FRAME.search(line):
                return None
            raise ValueError("not a frame")
        cells, length = match["data"].split(), int(match["dlc"])
        if "F" not in match["flags"]:
            length = min(length, 8)
        elif length != len(cells):
            length = FD_LENGTHS[length]
        data = parse_data(cells, length, self.data_base)
        return LoggedFrame(parse_decimal(match["time"]), self._id(match), data, match["channel"])

    def shape(self, line: str) -> Shape | None:
        match = self.layout.fullmatch(line)
        if not match:
            return None
        shape = Shape.of(match, self.id_base, self.data_base)
        if self.layout is not _CANKING_J1939:
            return shape
        numbers = tuple(Number(match.span(name), 16) for name in ("id", "source", "priority"))
        destination = int(match["destination"] or "FF", 16)
        return replace(
            shape, id=numbers, to_id=lambda pgn, source, priority: j1939_id(pgn, source, destination, priority)
        )

    def _id(self, match: re.Match[str]) -> int:
        if self.layout is not _CANKING_J1939:
            return flagged_id(int(match["id"], self.id_base), extended=bool(match["extended"]))
        parts = (int(part or "FF", 16) for part in match.group("id", "source", "destination", "priority"))
        return flagged_id(j1939_id(*parts), extended=True)


def _start(lines: list[str]) -> float:
    """Return the time at a stamp of zero, or 0 if the log has no calendar times.

    The date in the title is not used: it is when the file was taken from the logger, and all of that day's share it.
    """
    for index, line in enumerate(lines):
        stated = _DATE.match(line)
        date = parse_datetime(stated[1]) if stated else None
        frame = next(filter(None, map(_MEMORATOR.fullmatch, lines[index:])), None) if date else None
        if date and frame:
            return date - parse_decimal(frame["time"])
    return 0.0
