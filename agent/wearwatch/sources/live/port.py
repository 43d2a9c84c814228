"""What every kind of adapter offers while it is open."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from wearwatch.blocks import Frames


class Received(NamedTuple):
    """What one call of `Port.receive` brought."""

    frames: Frames  # stamped by time.monotonic(), so that a step of the wall clock cannot reorder them
    dropped: int = 0


class Port(ABC):
    """An open adapter. Opening and receiving raise OSError when it is not there, and it is then opened anew."""

    @abstractmethod
    def receive(self, seconds: float) -> Received:
        """Wait about this long, and return all that came."""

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
