"""What a SocketCAN controller's error frames, and the echoes of its own frames, tell of it."""

import math

from wearwatch.sources.live.status import Problem

# From linux/can/error.h: classes of error, in the id; and the controller's state, in the second data byte.
CONTROLLER, PROTOCOL, NO_ACK, BUS_OFF = 0x04, 0x08, 0x20, 0x40
ERROR_CLASSES = CONTROLLER | PROTOCOL | NO_ACK | BUS_OFF
RX_OVERFLOW, RX_ERRORS, TX_ERRORS = 0x01, 0x04 | 0x10, 0x08 | 0x20  # errors at the warning or the passive level
WHILE_SENDING = 0x80  # of a protocol error, in the third data byte

ACK_SECONDS = 0.25
ERRORS_SECONDS = 60.0  # how long errors stay the explanation of a silence

_WRONG_BITRATE = Problem(
    "bitrate",
    "the controller sees errors and no frames; check the `bitrate`, a HAT's `oscillator`, and that high and low are "
    "not swapped",
)
_UNACKNOWLEDGED = Problem(
    "ignition", "no node acknowledges the requests; switch the ignition on, then check the wiring and the `bitrate`"
)


class CanController:
    """The state of the controller behind a socket. It is told the time, and does no I/O."""

    def __init__(self) -> None:
        self.is_bus_off = False
        self._heard_at = self._errors_at = self._gave_up_at = -math.inf
        self._pending_since: float | None = None  # a frame of ours is not known to have been acknowledged
        self._has_sent = self._is_error_passive = False

    @property
    def has_pending_frame(self) -> bool:
        return self._pending_since is not None

    def note_sent(self, now: float) -> None:
        self._has_sent = True
        if self._pending_since is None:
            self._pending_since = now

    def note_echo(self) -> None:
        """Note that the driver has handed a frame back, which most do only once it is acknowledged."""
        self._pending_since = None

    def note_traffic(self, now: float) -> None:
        self._heard_at, self._is_error_passive = now, False

    def note_error(self, classes: int, data: bytes, now: float) -> int:
        """Take in an error frame, and return the least number of frames that it shows to be lost."""
        state = data[1] if classes & CONTROLLER else 0
        if classes & BUS_OFF:
            self.is_bus_off = True
        if classes & NO_ACK or state & TX_ERRORS:
            if self._has_sent:  # for the drivers that echo a frame before it has gone
                self.note_sent(now)
        elif classes & PROTOCOL and not data[2] & WHILE_SENDING:
            self._errors_at = now
        if state & RX_ERRORS:
            self._errors_at, self._is_error_passive = now, True
        return 1 if state & RX_OVERFLOW else 0

    def take_unacknowledged(self, now: float) -> bool:
        """Return whether a frame of ours has newly gone unacknowledged. Any node that is heard would acknowledge it."""
        if self._pending_since is None or now - max(self._pending_since, self._heard_at) < ACK_SECONDS:
            return False
        self._pending_since, self._gave_up_at = None, now
        return True

    def silence(self, now: float) -> Problem | None:
        """Return why no frames come, if the controller has shown it. It reports a rise of its error level only once."""
        if self._errors_at > self._heard_at and (self._is_error_passive or now - self._errors_at < ERRORS_SECONDS):
            return _WRONG_BITRATE
        if self._gave_up_at > self._heard_at:
            return _UNACKNOWLEDGED
        return None
