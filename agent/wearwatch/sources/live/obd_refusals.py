"""An ECU's negative responses, in words."""

from wearwatch.sources.live.status import Problem

MIN_REFUSALS = 2  # in a row: an ECU that is starting up refuses once

_NOT_OFFERED = "it does not offer this"
_LOCKED = "a gateway may lock the diagnostic socket, so ask the maker, or read a bus behind the gateway"
_REASONS = {
    0x11: ("service not supported", _NOT_OFFERED),
    0x12: ("sub-function not supported", _NOT_OFFERED),
    0x21: ("busy", "unplug any other tester"),
    0x22: ("conditions not correct", "try with the engine running, and unplug any other tester"),
    0x31: ("request out of range", _NOT_OFFERED),
    0x33: ("security access denied", _LOCKED),
    0x34: ("authentication required", _LOCKED),
}


class Refusals:
    """The requests that one ECU refused and no other answered."""

    def __init__(self) -> None:
        self._refused: dict[bytes, tuple[int, Problem]] = {}  # by request: how many times in a row, and the latest

    def add(self, request: bytes, ecu: int, code: int, advisory: bool) -> None:
        reason, advice = _REASONS.get(code, ("no known reason", "try with the engine running"))
        message = f"ECU {ecu:X} refuses the request {request.hex(' ').upper()} (code {code:02X}, {reason}); {advice}"
        count, _ = self._refused.get(request, (0, None))
        self._refused[request] = count + 1, Problem("refused", message, advisory)

    def withdraw(self, request: bytes) -> None:
        self._refused.pop(request, None)

    def problem(self) -> Problem | None:
        """Return the refusal that matters most, if any has lasted."""
        lasting = [problem for count, problem in self._refused.values() if count >= MIN_REFUSALS]
        return min(lasting, key=lambda problem: problem.advisory, default=None)
