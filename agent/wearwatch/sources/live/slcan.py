"""Serial-line CAN adapters. python-can sets them up, but its reader takes a byte at a time and jams on noise."""

import re
import time
from typing import cast

from can.interfaces.slcan import slcanBus
from can.util import CAN_FD_DLC

from wearwatch.blocks import EXTENDED, Frame, pack
from wearwatch.profile.schema import Bus
from wearwatch.sources.live.port import Received
from wearwatch.sources.live.python_can import PythonCanPort, as_os_error, open_driver

GATHER_SECONDS = 0.02  # lines bear no usable time, so this is also how far off a stamp can be
BOOT_SECONDS = 2.5  # an Arduino restarts when its port is opened, and misses what it is told meanwhile
MAX_LINE_BYTES = 150
_LINE_END = re.compile(rb"[\r\n\a]")
_FRAME = re.compile(rb"(?:[tdb]([0-7]_{2})|[TDBx]([01]_{7}))(_)(_*)".replace(b"_", b"[0-9A-Fa-f]"))
_NO_FRAME = re.compile(rb"|[zZ]|[rRFVvN][0-9A-Za-z]*|[OLC]|[SY]\d")  # receipts, remote frames, status, echoes


def parse_line(line: bytes) -> tuple[int, bytes] | None:
    """Return the id and data of a whole, well-formed frame, or None for any other line."""
    match = _FRAME.fullmatch(line)
    if not match:
        return None
    short_id, long_id, length_code, digits = match.groups()
    size = 2 * CAN_FD_DLC[int(length_code, 16)]
    if len(digits) not in (size, size + 4):  # four more are the adapter's stamp, which wraps every minute
        return None
    frame_id = int(short_id, 16) if short_id else int(long_id, 16) | EXTENDED
    return frame_id, bytes.fromhex(digits[:size].decode())


class SlcanPort(PythonCanPort):
    def __init__(self, bus: Bus, place: str) -> None:
        self._slcan = cast(slcanBus, open_driver(bus, place, sleep_after_open=0, timeout=0))
        super().__init__(self._slcan)
        self._serial = self._slcan.serialPortOrig
        self._bitrate = bus.bitrate
        self._read_at = time.monotonic()
        self._repeat_setup_at: float | None = self._read_at + BOOT_SECONDS
        self._rest = b""

    def receive(self, seconds: float) -> Received:
        time.sleep(min(seconds, GATHER_SECONDS))
        text = self._rest
        while len(text) < 1 << 18 and (more := self._serial.read(1 << 16)):
            text += more
        began, self._read_at = self._read_at, time.monotonic()
        *lines, rest = _LINE_END.split(text)
        self._rest = rest[:MAX_LINE_BYTES]
        step = (self._read_at - began) / max(len(lines), 1)
        frames, garbled = [], 0
        for number, line in enumerate(lines, 1):
            if parsed := parse_line(line):
                frames.append(Frame(began + number * step, *parsed))
            elif not _NO_FRAME.fullmatch(line):
                garbled += 1
        if self._repeat_setup_at and (frames or self._read_at > self._repeat_setup_at):
            self._repeat_setup_at = None
            if not frames:
                self._set_up()
        return Received(pack(frames), garbled)

    def _set_up(self) -> None:
        with as_os_error():
            if self._bitrate:
                self._slcan.set_bitrate(self._bitrate)
            else:
                self._slcan.open()

    def close(self) -> None:
        try:
            super().close()
        finally:
            # python-can leaves an unplugged device open, and the adapter would then come back under another name.
            self._serial.close()
