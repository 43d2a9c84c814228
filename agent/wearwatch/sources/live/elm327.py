"""An ELM327 on a serial line, TCP or Bluetooth, made to look like a CAN port to the poller."""

import math
import re
import time
from dataclasses import dataclass, field

from wearwatch.blocks import Frame, pack
from wearwatch.sources.live import gate
from wearwatch.sources.live.elm327_lines import BAUDRATES, has_baudrate, open_line
from wearwatch.sources.live.elm327_responses import Elm327Response, parse_response
from wearwatch.sources.live.elm327_search import ProtocolSearch
from wearwatch.sources.live.port import BusPort, Received
from wearwatch.sources.live.status import PortError, Problem
from wearwatch.sources.live.wake_guard import WakeGuard, is_charging

SETUP = ("ATZ", "ATE0", "ATL0", "ATS0", "ATH1")  # reset; no echo, line feeds or spaces; headers. A clone may lack any
SETTING_TIMEOUT_SECONDS = 3.0
REQUEST_TIMEOUT_SECONDS = 30.0  # the first request searches through every protocol
IDLE_SECONDS = 1.5  # with nothing to ask, read the battery this often; the adapter measures it at its own pin
POWER_OFF_SECONDS = 60.0  # a placeholder: an adapter that was away for this long has come back with the ignition
MAX_RESPONSE_BYTES = 16_384
NO_ANSWER = "the adapter does not answer; check that it is an ELM327, and is plugged into the vehicle"
_CLEAN_PROMPT = re.compile(rb"[ -~\r\n]*>")


@dataclass(slots=True)
class Elm327Memory:
    """What has been found out about an adapter and its car, and still holds when the port is opened anew."""

    baudrate: int = BAUDRATES[0]
    search: ProtocolSearch = field(default_factory=ProtocolSearch)
    checksums: bool = True  # whether it prints those of K-line and J1850 answers
    answered_at: float = math.inf

    def other_baudrates(self) -> list[int]:
        """Return the rates to try after `baudrate`. One that has worked recurs, as the power may be off."""
        others = [rate for rate in BAUDRATES if rate != self.baudrate]
        if self.answered_at == math.inf:
            return others
        return [rate for other in others for rate in (other, self.baudrate)]


class Elm327Port(BusPort):
    """An open ELM327. `gap_seconds` is the least time between the requests that it repeats in finding the protocol."""

    def __init__(self, channel: str, wake_guard: WakeGuard, memory: Elm327Memory, gap_seconds: float) -> None:
        self._channel, self._wake_guard, self._memory, self._gap_seconds = channel, wake_guard, memory, gap_seconds
        self._baudrate = memory.baudrate
        self._other_baudrates = memory.other_baudrates() if has_baudrate(channel) else []
        self._line = open_line(channel, self._baudrate)
        self._has_answered = False
        self._volts: float | None = None
        self._command: str | None = None  # the one whose prompt has not come yet
        self._sent_at = self._asked_at = time.monotonic()
        self._received = b""
        self._begin_setup()

    def _begin_setup(self) -> None:
        self._queue = [*SETUP, self._memory.search.restart(), "ATRV"]  # what to send before the poller's next request
        self._in_setup = True

    @property
    def ready(self) -> bool:
        """Whether the adapter is idle.

        A busy one swallows the start of a command, and what is left of 0104 would clear the fault codes.
        """
        return self._command is None and not self._queue and not self._received

    def silence(self) -> Problem:
        if not self._has_answered:
            return Problem("link", NO_ANSWER)
        volts = self._volts
        if volts is not None and is_charging(volts) and not self._memory.search.found:
            return Problem(
                "link",
                f"the battery is charging ({volts:g} V), but no ECU has answered in any protocol yet; check that the "
                "adapter sits firmly in the socket and the car has OBD-II, or try another adapter",
            )
        battery = "" if volts is None else f" and reads {volts:g} V"
        return Problem("ignition", f"the adapter works{battery}, but no ECU answers; switch the ignition on")

    def transmit(self, frame_id: int, data: bytes) -> None:
        if data[0] < 8:  # flow control is the adapter's own business, and so is the address
            self._send(data[1 : 1 + data[0]].hex().upper())

    def receive(self, seconds: float) -> Received:
        self._send_own_command()
        time.sleep(seconds)
        self._received = (self._received + self._line.read(MAX_RESPONSE_BYTES)).lstrip(b"\0 \r\n")
        now = time.monotonic()
        if len(self._received) > MAX_RESPONSE_BYTES:
            raise PortError("settings", "the device prints without end; check that `channel` names an ELM327")
        if not self._has_prompt():
            self._check_timeout(now)
            return Received(pack([]))
        response = parse_response(self._received, self._memory.checksums)
        self._handle_response(response, now)
        return Received(pack([Frame(now, frame_id, data) for frame_id, data in response.frames]), response.lost)

    def _has_prompt(self) -> bool:
        """Return whether a reply is complete. At a wrong baud rate noise may end in a prompt, but hardly in text."""
        text = self._received.replace(b"\0", b"").rstrip()
        if self._has_answered:
            return text.endswith(b">")
        return bool(_CLEAN_PROMPT.fullmatch(text[-6:]))

    def _send_own_command(self) -> None:
        if self._command is not None:
            return
        now = time.monotonic()
        if not self._queue:
            if now - self._sent_at > IDLE_SECONDS:
                self._send("ATRV")
        elif self._queue[0].startswith("AT") or (not self._received and now - self._asked_at >= self._gap_seconds):
            self._send(self._queue.pop(0))

    def _send(self, command: str) -> None:
        self._command, self._sent_at, self._received = command, time.monotonic(), b""
        if not command.startswith("AT"):
            self._asked_at = self._sent_at
        self._line.write(gate.elm327_line(command))

    def _handle_response(self, response: Elm327Response, now: float) -> None:
        command, self._command, self._received = self._command, None, b""
        memory = self._memory
        if now - memory.answered_at > POWER_OFF_SECONDS:
            self._wake_guard.mark_active(now)
        self._has_answered = True
        memory.answered_at, memory.baudrate, memory.checksums = now, self._baudrate, response.checksums
        if response.volts is not None:
            self._volts = response.volts
            self._wake_guard.hear_battery(response.volts, now)
        if response.restarted and not self._in_setup:  # cranking can brown it out
            self._begin_setup()
        elif command:
            self._follow_up(command, response, now)

    def _follow_up(self, command: str, response: Elm327Response, now: float) -> None:
        """Choose what to send after this command's reply."""
        if command.startswith("ATTP") and response.unknown_command:
            self._queue.insert(0, command.replace("ATTP", "ATSP"))
        elif self._in_setup and not self._queue:
            self._in_setup = False
            if response.volts is None:
                # Without a voltmeter, the adapter's coming to life is the only sign there is.
                self._wake_guard.mark_active(now)
        elif response.frames:
            self._memory.search.note_answer()
        elif not command.startswith("AT"):
            self._queue = self._memory.search.after_silence(command)

    def _check_timeout(self, now: float) -> None:
        if self._command is None:
            return
        timeout = SETTING_TIMEOUT_SECONDS if self._command.startswith("AT") else REQUEST_TIMEOUT_SECONDS
        if now - self._sent_at <= timeout:
            return
        if self._has_answered or not self._other_baudrates:
            raise PortError("link", NO_ANSWER)
        self._line.close()
        self._baudrate = self._other_baudrates.pop(0)
        self._line = open_line(self._channel, self._baudrate)
        self._command = None
        self._begin_setup()

    def close(self) -> None:
        self._line.close()
