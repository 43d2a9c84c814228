"""How a device is doing, and why it is silent: as data, for `scan`, the log and the installer's check."""

from dataclasses import dataclass
from typing import Literal

# "busy": another program has the device. "refused": an ECU will not answer. "mounting": a sensor is not upright.
Cause = Literal["link", "bitrate", "ignition", "settings", "busy", "refused", "mounting"]

HEARD_SECONDS = 15.0  # the slowest polling asks every 10 s


@dataclass(frozen=True, slots=True)
class Problem:
    """What keeps a device from giving its data. The message names the cause and says what to do."""

    cause: Cause
    message: str
    advisory: bool = False  # the main data still come


@dataclass(frozen=True, slots=True)
class DeviceStatus:
    """A device's state at one moment. One that is not heard always has a problem: the likeliest, if none is certain."""

    name: str  # such as "buses.main"
    channel: str
    is_open: bool
    heard: bool  # within HEARD_SECONDS
    frames: int  # since the start
    dropped: int
    problem: Problem | None


class PortError(OSError):
    """A port's failure whose cause is known."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.problem = Problem(cause, message)
