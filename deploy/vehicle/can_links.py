"""Sets up the SocketCAN links that a profile names: their bitrates, and listen-only mode unless the bus is polled."""

import json
import subprocess
import sys
from typing import Any

from wearwatch.errors import InputError, RunError
from wearwatch.profile.load import load_profile
from wearwatch.profile.schema import Bus, Profile

RESTART_MS = 1000  # after bus-off; any sooner, and a polled link at the wrong bitrate would keep jamming the bus


def ip(*arguments: object) -> str:
    done = subprocess.run(["ip", *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise RunError(done.stderr.strip())
    return done.stdout


def set_up_all(profile: Profile) -> bool:
    """Whether every link that is there could be set up. One that fails does not hold up the others."""
    links = {link["ifname"]: link for link in json.loads(ip("-details", "-json", "link", "show"))}
    all_well = True
    for key, bus in profile.buses_in_use.items():
        if bus.interface != "socketcan":
            continue
        try:
            outcome = set_up(bus, links[bus.channel]) if bus.channel in links else "is not there yet"
        except RunError as error:
            outcome, all_well = f"cannot be set up: {error}", False
        print(f"buses.{key}: {bus.channel} {outcome}")
    return all_well


def set_up(bus: Bus, link: dict[str, Any]) -> str:
    if link["link_type"] != "can":
        raise RunError("it is not a CAN link")
    change = "link", "set", "dev", bus.channel
    details = link.get("linkinfo", {})
    if details.get("info_kind") != "can":
        ip(*change, "up")
        return "is up; it has no controller to set"

    controller = details["info_data"]
    modes = controller.get("ctrlmode", [])
    bitrate = bus.bitrate or bitrate_of(controller, "bittiming")
    one_shot = "ONE-SHOT" in modes
    # A link that is right is left alone: taking it down would lose frames.
    if "UP" not in link["flags"] or not is_right(bus, controller):
        ip(*change, "down")
        if not bitrate:
            raise RunError("give its `bitrate` in the profile")
        set_bitrates(bus, bitrate)
        if ("LISTEN-ONLY" in modes) == bus.poll:
            try:
                configure(bus, "listen-only", "off" if bus.poll else "on")
            except RunError as error:
                raise RunError(f"its driver refuses the listen-only setting ({error}), so it stays down") from None
        if not controller.get("restart_ms") and not try_to_configure(bus, "restart-ms", RESTART_MS):
            print(f"{bus.channel}: its driver cannot restart it after bus-off")
        if bus.poll:
            one_shot = try_to_configure(bus, "one-shot", "on")
        ip(*change, "up")
    speed = f"{bitrate} bit/s"
    if bus.data_bitrate:
        speed += f" with CAN FD at {bus.data_bitrate}"
    if not bus.poll:
        return f"is up at {speed}, listen-only"
    repeats = "each frame once" if one_shot else "and reset whenever a frame goes unacknowledged"
    return f"is up at {speed}, free to transmit {repeats}"


def is_right(bus: Bus, controller: dict[str, Any]) -> bool:
    """Return whether a link that is up can be left as it is.

    A polled one without one-shot mode never can. It may be repeating a request that nobody acknowledges, and only
    taking it down ends that.
    """
    modes = controller.get("ctrlmode", [])
    if controller["state"] == "BUS-OFF" or ("LISTEN-ONLY" in modes) == bus.poll:
        return False
    if bus.poll and "ONE-SHOT" not in modes:
        return False
    if bus.bitrate and bus.bitrate != bitrate_of(controller, "bittiming"):
        return False
    if bus.data_bitrate and ("FD" not in modes or bus.data_bitrate != bitrate_of(controller, "data_bittiming")):
        return False
    return bool(controller.get("restart_ms")) or not can_restart(bus)


def can_restart(bus: Bus) -> bool:
    """Return whether the driver takes restart-ms. If so, the kernel says only that a link that is up is busy."""
    try:
        configure(bus, "restart-ms", RESTART_MS)
    except RunError as error:
        return "support" not in str(error)
    return True


def bitrate_of(controller: dict[str, Any], timing: str) -> int | None:
    bitrate: int | None = controller.get(timing, {}).get("bitrate") or controller.get(f"{timing}_bitrate")
    return bitrate


def set_bitrates(bus: Bus, bitrate: int) -> None:
    if not bus.data_bitrate:
        configure(bus, "bitrate", bitrate)
        return
    try:
        configure(bus, "bitrate", bitrate, "dbitrate", bus.data_bitrate, "fd", "on")  # the kernel wants all at once
    except RunError as error:
        raise RunError(f"its driver refuses CAN FD at this `data_bitrate` ({error}), so it stays down") from None


def configure(bus: Bus, *settings: object) -> None:
    ip("link", "set", "dev", bus.channel, "type", "can", *settings)


def try_to_configure(bus: Bus, *settings: object) -> bool:
    """Return whether the driver took these settings."""
    try:
        configure(bus, *settings)
    except RunError:
        return False
    return True


if __name__ == "__main__":
    try:
        sys.exit(0 if set_up_all(load_profile(sys.argv[1])) else 1)
    except (InputError, RunError) as error:
        sys.exit(f"error: {error}")
