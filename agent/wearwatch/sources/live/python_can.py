"""Any adapter that python-can has a driver for."""

import importlib
import inspect
import re
import time
from typing import Any

import can
from can.interfaces import BACKENDS

from wearwatch.blocks import EXTENDED, Frame, pack
from wearwatch.errors import InputError, suggest
from wearwatch.profile.schema import Bus
from wearwatch.sources.live.clocks import AdapterClock
from wearwatch.sources.live.outages import as_os_error, os_error
from wearwatch.sources.live.port import BusPort, Received

RECOVERY_SECONDS = 2.0  # a driver's error is forgiven if a frame follows within this time
RESERVED_ARGUMENTS = {"self", "args", "kwargs", "channel", "bitrate", "can_filters"}


def check_driver(bus: Bus, place: str) -> None:
    """Raise InputError if the bus's driver is not installed, or lacks one of its options.

    Drivers swallow arguments that they do not know, so an option must be in the signature or the docstring.
    """
    module, name = BACKENDS[bus.interface]
    try:
        driver = getattr(importlib.import_module(module), name)
    except Exception as error:
        raise InputError(f"{place}.interface: install the driver that '{bus.interface}' needs: {error}") from error
    documented = re.findall(r":param (?:.* )?(\w+):", f"{driver.__doc__}\n{driver.__init__.__doc__}")
    known = {*inspect.signature(driver.__init__).parameters, *documented} - RESERVED_ARGUMENTS
    for option in bus.options:
        if option not in known:
            raise InputError(f"{place}.options: '{bus.interface}' has no option '{option}'; {suggest(option, known)}")


def open_driver(bus: Bus, place: str, **defaults: Any) -> can.BusABC:
    """Return the open driver. Raises InputError for wrong settings, and OSError if the device is absent."""
    settings: dict[str, Any] = defaults | bus.options
    if bus.bitrate:
        settings["bitrate"] = bus.bitrate
    try:
        return can.Bus(bus.channel, bus.interface, ignore_config=True, **settings)
    except Exception as error:  # each driver has its own ways to say that the device is absent
        cause = error.__cause__ or error
        if isinstance(cause, ValueError | TypeError):
            raise InputError(f"{place}: '{bus.interface}' refuses these settings: {cause}") from error
        if isinstance(cause, ImportError | NameError | can.CanInterfaceNotImplementedError):
            raise InputError(f"{place}.interface: install the driver that '{bus.interface}' needs: {cause}") from error
        raise os_error(cause) from error


class PythonCanPort(BusPort):
    """An open python-can driver. It is unfiltered, since python-can's filters are slower than the decoder's."""

    def __init__(self, driver: can.BusABC, simulated: bool = False) -> None:
        self._driver = driver
        self._clock = None if simulated else AdapterClock()
        self._failing: tuple[float, Exception] | None = None

    def receive(self, seconds: float) -> Received:
        frames, garbled = [], 0
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            try:
                message = self._driver.recv(left)
            except (ValueError, IndexError, TypeError):  # how the serial drivers trip over noise
                garbled += 1
                continue
            except (can.CanError, OSError) as error:
                if self._failing:
                    time.sleep(0.01)
                self._failing = self._failing or (time.monotonic(), error)
                continue
            if message is not None and not (message.is_error_frame or message.is_remote_frame):
                if self._failing:
                    garbled += 1
                self._failing = None
                frames.append(self._frame(message))
        if self._failing and deadline - self._failing[0] > RECOVERY_SECONDS:
            raise OSError(str(self._failing[1]))
        return Received(pack(frames), garbled)

    def _frame(self, message: can.Message) -> Frame:
        stamp = self._clock.to_board_time(message.timestamp, time.monotonic()) if self._clock else message.timestamp
        frame_id = message.arbitration_id & 0x1FFF_FFFF | (EXTENDED if message.is_extended_id else 0)
        return Frame(stamp, frame_id, bytes(message.data[:64]))

    def transmit(self, frame_id: int, data: bytes) -> None:
        message = can.Message(arbitration_id=frame_id & ~EXTENDED, is_extended_id=frame_id >= EXTENDED, data=data)
        with as_os_error():
            self._driver.send(message, timeout=0.05)

    def close(self) -> None:
        with as_os_error():
            self._driver.shutdown()
