"""An ELM327 plugged into the simulated car, with the faults of cheap clones to choose from."""

import os
import re
import select
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sim_bus.car import Car, isotp_frames
from sim_bus.car_can import background_loop

BANNER = "ELM327 v1.5"


@dataclass(frozen=True, slots=True)
class Quirks:
    """The ways in which an adapter departs from a real ELM327."""

    lacks: frozenset[str] = frozenset()  # commands that it answers with "?", such as "ATE0"
    first_pid_only: bool = False  # of a request for several
    stray_nuls: bool = False
    buffer_full_every: int = 0  # cuts short every so many answers
    cannot_search: bool = False  # it finds the car only when told the protocol


class Elm327:
    def __init__(self, car: Car, quirks: Quirks | None = None) -> None:
        self._car, self._quirks = car, quirks or Quirks()
        self._partial_line = self._last_command = ""
        self._answered = 0
        self._unsolicited = b""
        self._reset()

    def _reset(self) -> None:
        self._settings = {"E": True, "L": True, "S": True, "H": False}  # echo, line feeds, spaces, headers
        self._protocol, self._connected = "0", False

    def brown_out(self) -> None:
        """Reset the adapter, as happens when the starter pulls the battery down."""
        self._reset()
        self._unsolicited = self._format_output(["", "LV RESET"])

    def respond(self, typed: bytes) -> bytes:
        """Return what the adapter prints when these characters come in."""
        printed, self._unsolicited = self._unsolicited, b""
        *lines, self._partial_line = (self._partial_line + typed.decode("latin-1")).split("\r")
        for line in lines:
            echo = [line] if self._settings["E"] else []
            self._last_command = re.sub(r"\s", "", line).upper() or self._last_command
            printed += self._format_output(echo + self._execute(self._last_command))
        return printed

    def _format_output(self, lines: list[str]) -> bytes:
        end = "\r\n" if self._settings["L"] else "\r"
        if self._quirks.stray_nuls:
            end = "\0" + end
        return end.join([*lines, "", ">"]).encode("latin-1")

    def _execute(self, command: str) -> list[str]:
        if command in self._quirks.lacks:
            return ["?"]
        if command == "ATZ":
            self._reset()
            return ["", "", BANNER]
        if command == "ATRV":
            return [f"{self._car.battery_volts:.1f}V"]
        if re.fullmatch("AT[ST]P[0-9]", command):
            self._protocol, self._connected = command[-1], False
            return ["OK"]
        switch = re.fullmatch("AT([ELSH])([01])", command)
        if switch:
            self._settings[switch[1]] = switch[2] == "1"
            return ["OK"]
        if re.fullmatch("([0-9A-F]{2}){1,7}", command):
            return self._query_car(bytes.fromhex(command))
        return ["?"]

    def _query_car(self, request: bytes) -> list[str]:
        if self._protocol == "0" and self._quirks.cannot_search:
            return ["SEARCHING...", "UNABLE TO CONNECT"]
        if self._protocol not in ("0", "7" if self._car.long_ids else "6"):
            return ["CAN ERROR" if self._protocol in "6789" else "BUS INIT: ...ERROR"]
        if self._quirks.first_pid_only and request[0] == 0x01:
            request = request[:2]
        answers = self._car.answers(request)
        searching = [] if self._connected or self._protocol != "0" else ["SEARCHING..."]
        if not answers:
            return [*searching, "UNABLE TO CONNECT" if searching else "NO DATA"]
        self._connected = True
        lines = [line for ecu, answer in answers.items() for line in self._lines(ecu, answer)]
        self._answered += 1
        if self._quirks.buffer_full_every and self._answered % self._quirks.buffer_full_every == 0:
            lines = [*lines[:-1], lines[-1][:-3], "BUFFER FULL"]
        return searching + lines

    def _lines(self, ecu: int, answer: bytes) -> list[str]:
        space = " " if self._settings["S"] else ""

        def digits(data: bytes) -> str:
            return "".join(f"{byte:02X}{space}" for byte in data)

        frames = isotp_frames(answer)
        if self._settings["H"]:
            answer_id = self._car.answer_id(ecu)
            header = digits(answer_id.to_bytes(4)) if self._car.long_ids else f"{answer_id:03X}{space}"
            return [header + digits(frame[: 1 + len(answer)]) for frame in frames]
        if len(frames) == 1:
            return [digits(answer)]
        parts = [frames[0][2:], *(frame[1:] for frame in frames[1:])]
        return [f"{len(answer):03X}", *(f"{n % 16:X}:{space}{digits(part)}" for n, part in enumerate(parts))]


@contextmanager
def on_terminal(adapter: Elm327, link: Path) -> Iterator[None]:
    """Keep the adapter plugged in for as long as the context lasts.

    `link` leads to a pseudo-terminal, as a name in /dev/serial/by-id would.
    """
    import tty  # Windows has none, and the rest of the simulator works there

    adapter_end, host_end = os.openpty()
    try:
        tty.setraw(host_end)
        os.set_blocking(adapter_end, False)
        link.symlink_to(os.ttyname(host_end))

        def step() -> None:
            typed = os.read(adapter_end, 1024) if select.select([adapter_end], [], [], 0.02)[0] else b""
            with suppress(BlockingIOError):  # nobody is reading
                os.write(adapter_end, adapter.respond(typed))

        try:
            with background_loop(step):
                yield
        finally:
            link.unlink(missing_ok=True)
    finally:
        os.close(adapter_end)
        os.close(host_end)
