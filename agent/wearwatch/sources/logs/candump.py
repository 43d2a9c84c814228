"""candump's output, in its log or screen form."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from wearwatch.errors import InputError
from wearwatch.sources.logs.clock import Clock, are_gaps
from wearwatch.sources.logs.format import FileHead, LogReader
from wearwatch.sources.logs.frames import FD_LENGTHS, LoggedFrame, flagged_id, parse_decimal
from wearwatch.sources.logs.lines import LineParser, line_reader
from wearwatch.sources.logs.shapes import Shape

ERROR_FLAG = 0x2000_0000

_FLAGS = re.ASCII | re.IGNORECASE
_TIME = (
    r"\(\s*(?:(?P<minute>\d{4}-\d\d-\d\d[ T]\d\d:\d\d):)?"
    r"(?P<time>(?P<seconds>\d{1,10})(?:[.,](?P<fraction>\d{1,9}))?)\)"
)
_ID = r"(?P<id>[0-9a-f]{1,8})"
_LOG = _ID + r"#(?:(?P<remote>R[0-9]?)|(?:#[0-9a-f])?(?P<data>(?:[0-9a-f]{2}){0,64}))(?:_[0-9a-f])?(?:\s+[RT]X?)?"
_SCREEN = (
    r"(?:[RT]X\s+[-B]\s+[-E]\s+)?" + _ID + r"\s+[\[{](?P<length>[0-9a-f]|\d\d)[\]}]"
    r"(?:\s+(?P<remote>remote request)|(?P<data>(?:\s+[0-9a-f]{2}){0,64}))(?:\s+(?:'(?P<text>.*)'|ERRORFRAME))?"
)
_FORMS = [re.compile(rf"\s*{_TIME}\s+(?P<channel>\S+)\s+{rest}\s*", _FLAGS) for rest in (_LOG, _SCREEN)]
_UNTIMED = rf"\s*\S+\s+{_SCREEN}\s*"
# Comments, the indented details of an error frame, and candump's own remarks.
_REMARK = re.compile(r"#|;|//|DROPCOUNT|[a-z]+(?:-[a-z]+)+(?:\{.*\})?$")


def recognise(head: FileHead) -> LogReader | None:
    """Return a reader if the first lines have a candump frame. Output with no times is refused."""
    lines = head.lines[:500]
    matches = [match for line in lines if (match := _match(line))]
    if not matches:
        if any(re.fullmatch(_UNTIMED, line, _FLAGS) for line in lines):
            raise InputError(f"{head.path}: this candump output has no times; record it with `candump -l` or `-ta`")
        return None
    is_relative = _has_delta_times(matches)
    return line_reader(head, lambda: _Parser(clock=Clock(is_relative=is_relative)))


@dataclass(frozen=True)
class _Parser(LineParser):
    def parse(self, line: str) -> LoggedFrame | None:
        if match := _match(line):
            return _frame(match)
        if _REMARK.match(line):
            return None
        match = _match(line[line.rfind("(") :])  # a logger that restarts goes on at the end of a cut line
        frame = _frame(match) if match else None
        if not frame:
            raise ValueError("not a frame")
        return frame._replace(follows_cut=True)

    def shape(self, line: str) -> Shape | None:
        match = _match(line)
        if not match:
            return None
        minute, ticks_per_second = _minute(match), float(10 ** len(match["fraction"] or ""))
        return replace(Shape.of(match), to_stamp=lambda ticks: minute + ticks / ticks_per_second)

    def is_cut(self, line: str, length: int, usual_length: int | None) -> bool:
        return length < (usual_length or 0) and "#" in line  # the log form states no length


def _match(line: str) -> re.Match[str] | None:
    return _FORMS[0].fullmatch(line) or _FORMS[1].fullmatch(line)


def _has_delta_times(matches: list[re.Match[str]]) -> bool:
    """Return whether each time counts from the line before, as with `candump -td`. `-tz` too writes 000.001234."""
    if not all(len(match["seconds"]) == 3 and match["fraction"] for match in matches):
        return False
    return are_gaps([parse_decimal(match["time"]) for match in matches])


def _frame(match: re.Match[str]) -> LoggedFrame | None:
    """Return a matched line's frame, or None for an error or remote frame. Raise ValueError for an impossible one."""
    number = int(match["id"], 16)
    if match["remote"] or number & ERROR_FLAG:
        return None
    data = bytes.fromhex(match["data"])
    if len(data) not in FD_LENGTHS or len(data) != _stated_length(match, len(data)):
        raise ValueError("cut")
    fraction = match["fraction"] or ""
    stamp = _minute(match) + float(int(match["seconds"] + fraction)) / 10 ** len(fraction)
    return LoggedFrame(stamp, flagged_id(number, extended=len(match["id"]) == 8), data, match["channel"])


def _minute(match: re.Match[str]) -> float:
    """Return the time that the line's seconds count from: 0, or the minute that `candump -tA` writes."""
    if not match["minute"]:
        return 0.0
    return datetime.fromisoformat(match["minute"]).replace(tzinfo=UTC).timestamp()


def _stated_length(match: re.Match[str], otherwise: int) -> int:
    """Return the number of data bytes that the screen form states, or `otherwise` for the log form."""
    if "length" not in match.re.groupindex:
        return otherwise
    stated = match["length"]
    return int(stated) if len(stated) == 2 else min(int(stated, 16), 8)  # a classic frame's DLC may pass 8
