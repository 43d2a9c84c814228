"""From a profile's tables to the adapters that they name. Each driver is imported only when it is named."""

import re
import socket
from collections.abc import Callable, Sequence
from functools import partial

from wearwatch.errors import InputError, suggest
from wearwatch.profile.schema import Bus, Profile
from wearwatch.sources.live.port import BusPort, Port
from wearwatch.sources.live.reader import Device
from wearwatch.sources.live.wake_guard import WakeGuard

Filters = Callable[[str], list[tuple[int, int]]]


def devices_of(
    profile: Profile, filters: Filters | None, obd_pids: Sequence[int], j1939_pgns: Sequence[int] = ()
) -> list[Device]:
    """Return the devices that a profile names, unopened. Raises InputError for wrong settings."""
    devices = []
    named: dict[tuple[str, str], str] = {}
    for key, bus in (profile.buses or {"main": Bus()}).items():
        name, channel = f"buses.{key}", str(bus.channel)
        place = f"{profile.name}: {name}"
        twin = named.setdefault((bus.interface, channel), name)
        if twin != name:
            raise InputError(f"{place}: {twin} reads {channel} already; list all its decoders there")
        opener: Callable[[], Port]
        if bus.poll or bus.interface == "elm327":
            opener = _polling_opener(bus, name, place, obd_pids, j1939_pgns)
        else:
            opener = _opener(bus, place, filters(channel) if filters else [])
        devices.append(Device(name, channel, opener, simulated=bus.interface == "virtual"))
    if profile.accelerometer:
        from wearwatch.sources.live.accelerometer import CHANNEL, AccelerometerPort

        # Not plain "accelerometer", the subject of alerts about its signal: a readable device must not clear those.
        devices.append(Device("accelerometer.device", CHANNEL, partial(AccelerometerPort, profile.accelerometer)))
    return devices


def _polling_opener(
    bus: Bus, name: str, place: str, obd_pids: Sequence[int], j1939_pgns: Sequence[int]
) -> Callable[[], Port]:
    from wearwatch.sources.live.polling import PolledPort, Poller

    if bus.poll and bus.options.get("listen_only"):
        raise InputError(f"{place}: a listen-only adapter cannot poll; remove `listen_only` or `poll`")
    poller = Poller(bus, obd_pids, j1939_pgns)
    # No filters: any traffic at all is how the poller knows that a parked vehicle has woken.
    opener = _elm327_opener(bus, place, poller.wake_guard) if bus.interface == "elm327" else _opener(bus, place, [])
    return lambda: PolledPort(opener(), poller, name)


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
        raise InputError(f"{place}.options: socketcan takes none; set CAN FD and listen-only with `ip link`")

    from wearwatch.sources.live.socketcan import SocketCanPort

    return partial(SocketCanPort, bus.channel, filters)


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
    address = re.fullmatch(r"/[^\0]+|COM\d+|socket://(?:[\w.-]+|\[[\w:]+\]):(\d{1,5})", str(bus.channel))
    if not address or not 0 < int(address[1] or 1) < 65536:
        raise InputError(f'{place}.channel: give a serial device, such as "/dev/ttyUSB0", or "socket://HOST:PORT"')

    from wearwatch.sources.live.elm327 import Elm327Port

    return partial(Elm327Port, str(bus.channel), wake_guard)
