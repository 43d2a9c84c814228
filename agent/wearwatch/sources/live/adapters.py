"""From a profile's tables to the adapters that they name. Each driver is imported only when it is named."""

import re
import socket
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from wearwatch.errors import InputError, suggest
from wearwatch.profile.schema import Bus, Profile
from wearwatch.sources.live.port import BusPort
from wearwatch.sources.live.reader import Device
from wearwatch.sources.live.wake_guard import WakeGuard

Filters = Callable[[str], list[tuple[int, int]]]


def devices_of(
    profile: Profile, filters: Filters | None, obd_pids: Sequence[int], j1939_pgns: Sequence[int] = ()
) -> list[Device]:
    """Return the devices that a profile names, unopened. Raises InputError for wrong settings."""
    devices = []
    named: dict[tuple[str, str], str] = {}
    for key, bus in profile.buses_in_use.items():
        name, channel = f"buses.{key}", str(bus.channel)
        place = f"{profile.name}: {name}"
        twin = named.setdefault((bus.interface, channel), name)
        if twin != name:
            raise InputError(f"{place}: {twin} reads {channel} already; list all its decoders there")
        if bus.data_bitrate and bus.interface != "socketcan":
            raise InputError(f"{place}.data_bitrate: only socketcan takes it; set another driver's in `options`")
        if bus.poll or bus.interface == "elm327":
            devices.append(_polled_device(bus, name, place, obd_pids, j1939_pgns))
        else:
            opener = _opener(bus, place, filters(channel) if filters else [])
            devices.append(Device(name, channel, opener, simulated=bus.interface == "virtual"))
    if profile.accelerometer:
        from wearwatch.sources.live.accelerometer import CHANNEL, AccelerometerPort

        # Not plain "accelerometer", the subject of alerts about its signal: a readable device must not clear those.
        devices.append(Device("accelerometer.device", CHANNEL, partial(AccelerometerPort, profile.accelerometer)))
    return devices


def _polled_device(bus: Bus, name: str, place: str, obd_pids: Sequence[int], j1939_pgns: Sequence[int]) -> Device:
    from wearwatch.sources.live.polling import PolledPort, Poller

    if bus.poll and bus.options.get("listen_only"):
        raise InputError(f"{place}: a listen-only adapter cannot poll; remove `listen_only` or `poll`")
    poller = Poller(bus, obd_pids, j1939_pgns, _board_identity())
    is_elm327 = bus.interface == "elm327"
    # No filters: any traffic at all is how the poller knows that a parked vehicle has woken.
    opener = _elm327_opener(bus, place, poller.wake_guard) if is_elm327 else _opener(bus, place, [])
    return Device(
        name,
        str(bus.channel),
        lambda: PolledPort(opener(), poller),
        simulated=bus.interface == "virtual",
        may_be_switched_off=lambda: is_elm327 and poller.may_be_parked(),  # the board powers every other kind
    )


def _board_identity() -> int:
    """Return a number that differs between boards, and stays the same on each."""
    with suppress(OSError):
        return zlib.crc32(Path("/etc/machine-id").read_bytes())
    return zlib.crc32(socket.gethostname().encode())


def _opener(bus: Bus, place: str, filters: Sequence[tuple[int, int]]) -> Callable[[], BusPort]:
    if bus.interface == "socketcan":
        return _socketcan_opener(bus, place, filters)

    from can import VALID_INTERFACES

    from wearwatch.sources.live.python_can import PythonCanPort, check_driver, open_driver

    if bus.interface not in VALID_INTERFACES:
        advice = suggest(bus.interface, {*VALID_INTERFACES, "elm327"})
        raise InputError(f"{place}.interface: unknown interface '{bus.interface}'; {advice}")
    check_driver(bus, place)
    if bus.interface == "slcan":
        from wearwatch.sources.live.slcan import SlcanPort

        return partial(SlcanPort, bus, place)
    return lambda: PythonCanPort(open_driver(bus, place), simulated=bus.interface == "virtual")


def _socketcan_opener(bus: Bus, place: str, filters: Sequence[tuple[int, int]]) -> Callable[[], BusPort]:
    if not hasattr(socket, "AF_CAN"):
        raise InputError(f"{place}.interface: only Linux has socketcan; name your adapter's interface, such as slcan")
    if not isinstance(bus.channel, str) or not 0 < len(bus.channel.encode()) < 16 or set(bus.channel) & set("/ \0"):
        raise InputError(f'{place}.channel: give the name that `ip link` shows, such as "can0"')
    if bus.options:
        raise InputError(
            f"{place}.options: socketcan takes none; give CAN FD a `data_bitrate`, and set listen-only with `ip link`"
        )

    from wearwatch.sources.live.socketcan import SocketCanPort

    return partial(SocketCanPort, bus.channel, filters, bus.poll)


def _elm327_opener(bus: Bus, place: str, wake_guard: WakeGuard) -> Callable[[], BusPort]:
    if not bus.poll:
        raise InputError(
            f"{place}: an ELM327 hears only the answers to its own requests, and none is sent without your leave; "
            "add `poll = true`"
        )
    if "obd" not in bus.decode:
        raise InputError(f'{place}.decode: an ELM327 gives OBD-II answers only; add "obd"')
    if bus.options or bus.bitrate:
        raise InputError(f"{place}: an ELM327 takes no `options` or `bitrate`: both speeds are found by trying")

    from wearwatch.sources.live.elm327 import Elm327Memory, Elm327Port
    from wearwatch.sources.live.elm327_lines import BLUETOOTH

    channel = str(bus.channel)
    address = re.fullmatch(r"/[^\0]+|COM\d+|socket://(?:[\w.-]+|\[[\w:]+\]):(\d{1,5})", channel)
    if BLUETOOTH.fullmatch(channel):
        if not hasattr(socket, "AF_BLUETOOTH"):
            raise InputError(f"{place}.channel: this Python has no Bluetooth; use the system's, or a serial device")
    elif not address or not 0 < int(address[1] or 1) < 65536:
        raise InputError(
            f'{place}.channel: give a serial device, such as "/dev/ttyUSB0", a Bluetooth address, such as '
            '"bluetooth://00:1D:A5:68:98:8B", or "socket://HOST:PORT"'
        )
    return partial(Elm327Port, channel, wake_guard, Elm327Memory(), 1 / bus.requests_per_second)
