"""Finding the car's protocol where an ELM327's own search fails, as that of many clones does."""

AUTOMATIC = "0"
CAN_PROTOCOLS = "6789"  # 500 and then 250 kbit/s, each with 11- and 29-bit ids
OLDER_PROTOCOLS = "12534"  # J1850, then K-line: KWP's fast start before the two that take seconds


class ProtocolSearch:
    """Repeats an unanswered request under each fixed protocol, until a car has answered once."""

    def __init__(self) -> None:
        self.found: str | None = None
        self._trying = AUTOMATIC
        self._left: list[str] = []

    def restart(self) -> str:
        """Return the command that sets the protocol of an adapter that has just been reset."""
        self._trying, self._left = self.found or AUTOMATIC, []
        return self._command()

    def note_answer(self) -> None:
        self.found = self._trying

    def after_silence(self, request: str) -> list[str]:
        """Return the commands to send next, now that this request has gone unanswered."""
        if self.found:
            return []
        if self._trying == AUTOMATIC:
            is_uds = request.startswith("22")  # which only CAN carries
            self._left = list(CAN_PROTOCOLS if is_uds else CAN_PROTOCOLS + OLDER_PROTOCOLS)
        if not self._left:
            return [self.restart()]
        self._trying = self._left.pop(0)
        return [self._command(), request]

    def _command(self) -> str:
        """Return the command for the protocol being tried. ATSP would write a fixed one to the adapter's memory."""
        return "ATSP0" if self._trying == AUTOMATIC else f"ATTP{self._trying}"
