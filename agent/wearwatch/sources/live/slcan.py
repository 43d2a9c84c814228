"""Serial-line CAN adapters. python-can sets them up, but its reader takes a byte at a time and jams on noise."""

import math
import re
import time
from typing import cast

import serial
from can.interfaces.slcan import slcanBus
from can.util import CAN_FD_DLC

from wearwatch.blocks import EXTENDED, Frame, pack
from wearwatch.profile.schema import Bus
from wearwatch.sources.live import gate
from wearwatch.sources.live.outages import as_os_error
from wearwatch.sources.live.port import Received
from wearwatch.sources.live.python_can import PythonCanPort, open_driver
from wearwatch.sources.live.slcan_setup import BEL, SlcanSetup
from wearwatch.sources.live.status import Problem

GATHER_SECONDS = 0.02  # lines bear no usable time, so this is also how far off a stamp can be
BOOT_SECONDS = 2.5  # an Arduino restarts when its port is opened, and misses what it is told meanwhile
REFUSAL_SECONDS = 60.0  # how long a refused frame stays a problem
MAX_LINE_BYTES = 150
REFUSED_FRAME = Problem(
    "link", "the adapter refuses to send (BEL), as when no node acknowledges; check the ignition, wiring and `bitrate`"
)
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
    """An open slcan adapter. python-can's own set-up draws BELs from a sound adapter, so it is repeated step by step.

    That is done at once on a polled bus, and again on any bus that has given no frame once the adapter has booted.
    """

    def __init__(self, bus: Bus, place: str) -> None:
        self._lock = _exclusive_lock(bus.channel)
        try:
            driver = cast(slcanBus, open_driver(bus, place, sleep_after_open=0, timeout=0))
        except BaseException:
            self._lock.close()
            raise
        super().__init__(driver)
        self._serial = driver.serialPortOrig
        self._bus = bus
        self._read_at = time.monotonic()
        self._setups = [SlcanSetup(bus, self._read_at + BOOT_SECONDS)]
        if bus.poll:
            self._setups.insert(0, SlcanSetup(bus, self._read_at))
        self._setup_problem: Problem | None = None
        self._has_transmitted = False
        self._refused_at = -math.inf
        self._rest = b""

    @property
    def ready(self) -> bool:
        return not (self._setups and self._setups[0].started)

    def problem(self) -> Problem | None:
        if self._setup_problem:
            return self._setup_problem
        return REFUSED_FRAME if time.monotonic() - self._refused_at < REFUSAL_SECONDS else None

    def silence(self) -> Problem:
        silence = super().silence()
        if self._setups and self._bus.options.get("listen_only"):  # it is too early to tell
            return Problem("settings", f"the adapter may lack `listen_only`, as a CANable does; or {silence.message}")
        return silence

    def transmit(self, frame_id: int, data: bytes) -> None:
        self._has_transmitted = True
        super().transmit(frame_id, data)

    def receive(self, seconds: float) -> Received:
        time.sleep(min(seconds, GATHER_SECONDS))
        text = b""
        while len(text) < 1 << 18 and (more := self._serial.read(1 << 16)):
            text += more
        began, self._read_at = self._read_at, time.monotonic()
        *lines, rest = _LINE_END.split(self._rest + text)
        self._rest = rest[:MAX_LINE_BYTES]
        step = (self._read_at - began) / max(len(lines), 1)
        frames, garbled = [], 0
        for number, line in enumerate(lines, 1):
            if parsed := parse_line(line):
                frames.append(Frame(began + number * step, *parsed))
            elif not _NO_FRAME.fullmatch(line):
                garbled += 1
        if BEL in text and self._has_transmitted and self.ready:
            self._refused_at = self._read_at
        if self._setups:
            self._continue_setup(self._setups[0], text, has_receipt=b"" in lines)
        if frames:
            self._setup_problem = None
            self._setups = [setup for setup in self._setups if setup.started]
        return Received(pack(frames), garbled)

    def _continue_setup(self, setup: SlcanSetup, text: bytes, has_receipt: bool) -> None:
        if has_receipt or BEL in text:
            setup.hear_answer(BEL in text, self._read_at)
        command = setup.command(self._read_at)
        if command:
            self._serial.write(gate.slcan_line(command, listen_only=bool(self._bus.options.get("listen_only"))))
        if setup.done:
            self._setup_problem = setup.problem()
            self._setups.pop(0)

    def close(self) -> None:
        try:
            super().close()
        finally:
            # python-can leaves an unplugged device open, and the adapter would then come back under another name.
            self._serial.close()
            self._lock.close()


def _exclusive_lock(channel: str | int) -> serial.Serial:
    """Return a handle that keeps a second wearwatch off the device, which would take frames and close the adapter."""
    is_device = isinstance(channel, str) and channel.startswith("/")
    with as_os_error():
        return serial.Serial(str(channel).partition("@")[0] if is_device else None, exclusive=True)
