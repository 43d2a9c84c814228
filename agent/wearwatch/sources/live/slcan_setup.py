"""Setting an slcan adapter up one command at a time, so that its answers tell what it lacks."""

from wearwatch.profile.schema import Bus
from wearwatch.sources.live.status import Problem

CLOSE, OPEN, LISTEN, NO_RETRIES = "C", "O", "L", "A0"
BEL = b"\a"  # how a LAWICEL adapter refuses a command
# S0 to S9, as python-can and the CANable have them.
BITRATES = (10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 750_000, 1_000_000, 83_300)
ANSWER_SECONDS = 0.15
FRAME_SECONDS = 1.0  # time enough for a bus that is awake to be heard

_NO_LISTEN_ONLY = (
    "remove `listen_only`, and it will acknowledge frames but send none of its own; "
    "or use an adapter or firmware that has the mode, such as candleLight with SocketCAN"
)


class SlcanSetup:
    """One pass through the set-up commands. It is told the time, and does no I/O."""

    def __init__(self, bus: Bus, start_at: float) -> None:
        self._bus = bus
        self._commands = [CLOSE]
        if bus.bitrate in BITRATES:
            self._commands.append(f"S{BITRATES.index(bus.bitrate)}")
        self._commands.append(LISTEN if bus.options.get("listen_only") else OPEN)
        self._next_at = start_at
        self._sent: str | None = None
        self._answers = False
        self._refused: str | None = None
        self.done = False

    @property
    def started(self) -> bool:
        return self._sent is not None

    def hear_answer(self, refused: bool, now: float) -> None:
        """Take note of a receipt or a BEL."""
        self._answers = True
        if not self.started:  # it has booted, so there is no need to wait for that
            self._next_at = min(self._next_at, now + FRAME_SECONDS)
        if refused and self._sent not in (None, CLOSE, NO_RETRIES):  # one that is closed refuses to close
            self._refused = self._refused or self._sent

    def command(self, now: float) -> str | None:
        """Return the command to send now, if any."""
        if now < self._next_at:
            return None
        if not self._commands:
            self.done = True
            return None
        if self._sent == CLOSE and self._bus.poll and not self._answers:
            self._sent = NO_RETRIES  # a CANable, which would repeat an unacknowledged request for ever
        else:
            self._sent = self._commands.pop(0)
        self._next_at = now + ANSWER_SECONDS
        return self._sent

    def problem(self) -> Problem | None:
        """Return what the answers show to be wrong, given that no frame has come."""
        if self._refused == LISTEN:
            return Problem("settings", f"the adapter refuses listen-only mode (BEL in answer to L); {_NO_LISTEN_ONLY}")
        if self._refused == OPEN:
            return Problem("settings", "the adapter refuses to open (BEL in answer to O); give the bus's `bitrate`")
        if self._refused:
            refusal = f"the adapter refuses {self._bus.bitrate} bit/s (BEL in answer to {self._refused})"
            return Problem("bitrate", f"{refusal}; check the bus's `bitrate` against the adapter's manual")
        if self._sent == LISTEN and not self._answers:
            return Problem(
                "settings",
                "the adapter answers no command, like a CANable, whose slcan firmware has no listen-only command and "
                f"so stays closed; {_NO_LISTEN_ONLY}",
            )
        return None
