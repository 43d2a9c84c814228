"""What every kind of adapter offers while it is open."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from wearwatch.blocks import Frames
from wearwatch.sources.live.status import Problem


class Received(NamedTuple):
    """What one call of `Port.receive` brought."""

    frames: Frames  # stamped by time.monotonic(), so that a step of the wall clock cannot reorder them
    dropped: int = 0


class Outgoing(NamedTuple):
    """A frame to transmit."""

    id: int
    data: bytes


class Port(ABC):
    """An open adapter. Opening and receiving raise OSError when it is not there, and it is then opened anew."""

    @abstractmethod
    def receive(self, seconds: float) -> Received:
        """Wait about this long, and return all that came."""

    def problem(self) -> Problem | None:
        """Return what is known to be wrong, whether or not frames come. Each new problem is logged."""
        return None

    def silence(self) -> Problem:
        """Return the likeliest reason why nothing comes, where no problem is known."""
        return Problem(
            "ignition",
            "the link is up, but the bus is silent; switch the ignition on, then check the `bitrate` and the wiring",
        )

    @abstractmethod
    def close(self) -> None: ...


class BusPort(Port):
    """An adapter that is able to transmit."""

    @property
    def ready(self) -> bool:
        """Whether it can take a frame now."""
        return True

    @abstractmethod
    def transmit(self, frame_id: int, data: bytes) -> None:
        """Queue a frame, or raise OSError. Only the gate calls this."""
