"""An ELM327 on a serial line or TCP, made to look like a CAN port to the poller."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import serial

from wearwatch.blocks import Frame, pack
from wearwatch.sources.live import gate
from wearwatch.sources.live.elm327_responses import Elm327Response, parse_response
from wearwatch.sources.live.port import BusPort, Received
from wearwatch.sources.live.wake_guard import WakeGuard

BAUDRATES = (38400, 115200, 9600, 500000)  # tried in turn
# Reset; no echo, line feeds or spaces; headers; find the protocol. A clone may refuse any of them.
SETUP = ("ATZ", "ATE0", "ATL0", "ATS0", "ATH1", "ATSP0", "ATRV")
SETTING_TIMEOUT_SECONDS = 3.0
REQUEST_TIMEOUT_SECONDS = 30.0  # the first request searches through every protocol
IDLE_SECONDS = 1.5  # with nothing to ask, read the battery this often; the adapter measures it at its own pin
MAX_RESPONSE_BYTES = 16_384


@contextmanager
def _as_os_error() -> Iterator[None]:
    """Turn any error into OSError. pyserial lets termios.error through when a line goes away during set-up."""
    try:
        yield
    except Exception as error:
        raise OSError(getattr(error, "strerror", None) or str(error)) from error


class Elm327Port(BusPort):
    def __init__(self, channel: str, wake_guard: WakeGuard) -> None:
        with _as_os_error():  # exclusive, since two programs' commands would garble one another
            self._serial = serial.serial_for_url(channel, BAUDRATES[0], timeout=0, write_timeout=1, exclusive=True)
        self._wake_guard = wake_guard
        self._other_baudrates = list(BAUDRATES[1:])
        self._setup = list(SETUP)
        self._command: str | None = None  # the one whose prompt has not come yet
        self._sent_at = time.monotonic()
        self._received = b""

    @property
    def ready(self) -> bool:
        """Whether the adapter is idle.

        A busy one swallows the start of a command, and what is left of 0104 would clear the fault codes.
        """
        return self._command is None and not self._setup and not self._received

    def transmit(self, frame_id: int, data: bytes) -> None:
        if data[0] < 8:  # flow control is the adapter's own business, and so is the address
            self._send(data[1 : 1 + data[0]].hex().upper())

    def receive(self, seconds: float) -> Received:
        self._send_own_command()
        time.sleep(seconds)
        self._received = (self._received + self._serial.read(MAX_RESPONSE_BYTES)).lstrip(b"\0 \r\n")
        now = time.monotonic()
        if len(self._received) > MAX_RESPONSE_BYTES:
            raise OSError("the device prints without end; is it an ELM327?")
        if not self._received.rstrip(b"\0 \r\n").endswith(b">"):
            self._check_timeout(now)
            return Received(pack([]))
        response = parse_response(self._received)
        self._handle_response(response, now)
        return Received(pack([Frame(now, frame_id, data) for frame_id, data in response.frames]), response.lost)

    def _send_own_command(self) -> None:
        if self._command is None and self._setup:
            self._send(self._setup[0])
        elif self._command is None and time.monotonic() - self._sent_at > IDLE_SECONDS:
            self._send("ATRV")

    def _send(self, command: str) -> None:
        self._command, self._sent_at, self._received = command, time.monotonic(), b""
        self._serial.write(gate.elm327_line(command))

    def _handle_response(self, response: Elm327Response, now: float) -> None:
        if response.restarted and self._command != "ATZ" and not self._setup:  # cranking can brown it out
            self._setup = list(SETUP)
        elif self._setup and self._command:
            self._setup.pop(0)
            if not self._setup and response.volts is None:
                # Without a voltmeter, the adapter's coming to life is the only sign there is.
                self._wake_guard.mark_active(now)
        if response.volts is not None:
            self._wake_guard.hear_battery(response.volts, now)
        self._command, self._received = None, b""
        self._other_baudrates.clear()

    def _check_timeout(self, now: float) -> None:
        if self._command is None:
            return
        timeout = SETTING_TIMEOUT_SECONDS if self._command.startswith("AT") else REQUEST_TIMEOUT_SECONDS
        if now - self._sent_at > timeout:
            if not self._other_baudrates:
                raise OSError("the adapter does not answer; is it plugged into the vehicle?")
            with _as_os_error():
                self._serial.baudrate = self._other_baudrates.pop(0)
            self._command = None

    def close(self) -> None:
        self._serial.close()
