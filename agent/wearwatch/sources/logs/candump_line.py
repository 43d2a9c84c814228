"""One line of candump's output, in its log or screen form. This is the definition that the block reader follows."""

import re
from datetime import UTC, datetime

from wearwatch.blocks import Frame
from wearwatch.sources.logs.frames import FD_LENGTHS, flagged_id
from wearwatch.sources.logs.stream import LogStream

ERROR_FLAG = 0x2000_0000

_TIME = rb"\(\s*(?:(?P<minute>\d{4}-\d\d-\d\d[ T]\d\d:\d\d):)?(?P<seconds>\d{1,10})(?:[.,](?P<fraction>\d{1,9}))?\)"
_ID = rb"(?P<id>[0-9a-f]{1,8})"
_LOG = _ID + rb"#(?:(?P<remote>R[0-9]?)|(?:#[0-9a-f])?(?P<data>(?:[0-9a-f]{2}){0,64}))(?:_[0-9a-f])?(?:\s+[RT]X?)?"
_SCREEN = (
    rb"(?:[RT]X\s+[-B]\s+[-E]\s+)?" + _ID + rb"\s+[\[{](?P<length>[0-9a-f]|\d\d)[\]}]"
    rb"(?:\s+(?P<remote>remote request)|(?P<data>(?:\s+[0-9a-f]{2}){0,64}))(?:\s+(?:'(?P<ascii>.*)'|ERRORFRAME))?"
)
_FORMS = [re.compile(rb"\s*" + _TIME + rb"\s+(?P<channel>\S+)\s+" + rest + rb"\s*", re.I) for rest in (_LOG, _SCREEN)]
_UNTIMED = re.compile(rb"\s*\S+\s+" + _SCREEN + rb"\s*", re.I)
# Comments, the indented details of an error frame, and candump's own remarks.
_REMARK = re.compile(rb"\s*(?:$|#|;|//|DROPCOUNT|[a-z]+(?:-[a-z]+)+(?:\{.*\})?\s*$)")


def match_line(line: bytes) -> re.Match[bytes] | None:
    return _FORMS[0].fullmatch(line) or _FORMS[1].fullmatch(line)


def is_untimed(line: bytes) -> bool:
    return bool(_UNTIMED.fullmatch(line))


def parse_line(line: bytes, stream: LogStream) -> Frame | None:
    """Return the line's data frame, if it has one. A bad line is counted."""
    match = match_line(line)
    if not match and not _REMARK.match(line):
        stream.skip()
        match = match_line(line[line.rfind(b"(") :])  # a logger that restarts goes on at the end of a cut line
    try:
        return to_frame(match, stream) if match else None
    except ValueError:
        stream.skip()
        return None


def to_frame(match: re.Match[bytes], stream: LogStream) -> Frame | None:
    """Return a matched line's frame, or None for an error or remote frame. Raise ValueError for an impossible one."""
    number = int(match["id"], 16)
    if match["remote"] or number & ERROR_FLAG:
        return None
    data = bytes.fromhex(match["data"].decode())
    if len(data) not in FD_LENGTHS or len(data) != _stated_length(match, len(data)):
        raise ValueError("cut")
    fraction = match["fraction"] or b""
    time = base_time(match) + float(int(match["seconds"] + fraction)) / 10 ** len(fraction)
    can_id = flagged_id(number, extended=len(match["id"]) == 8)
    return Frame(time, can_id, data, stream.channel(match["channel"].decode("latin-1")))


def base_time(match: re.Match[bytes]) -> float:
    """Return the time that the line's seconds count from: 0, or the minute that `candump -tA` writes."""
    if not match["minute"]:
        return 0.0
    return datetime.fromisoformat(match["minute"].decode()).replace(tzinfo=UTC).timestamp()


def _stated_length(match: re.Match[bytes], otherwise: int) -> int:
    """Return the number of data bytes that the screen form states, or `otherwise` for the log form."""
    if "length" not in match.re.groupindex:
        return otherwise
    stated = match["length"]
    return int(stated) if len(stated) == 2 else min(int(stated, 16), 8)  # a classic frame's DLC may pass 8
