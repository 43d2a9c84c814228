"""`wearwatch run` on a saturated 500 kbit/s bus, against python-can and cantools merely decoding it.

It uses vcan0 where that exists, and otherwise plays an slcan adapter on a pseudo-terminal. Linux only: it reads /proc.
"""

import argparse
import json
import os
import re
import socket
import struct
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from wearwatch.blocks import EXTENDED

TICK_SECONDS, FRAMES_PER_TICK = 0.01, 38
MAX_MEMORY_MB = 55
# Engine speed, load, road speed and temperatures every 10 ms, which is more than a real engine sends.
WANTED = {
    0x0CF00400: "FFFFFF8025FFFFFF",
    0x0CF00300: "FFFF32FFFFFFFFFF",
    0x18FEF100: "FF0032FFFFFFFFFF",
    0x18FEEE00: "7DFFFFFFFFFFFFFF",
}
TICK = WANTED | {0x18FF0021 + (n << 8): "0123456789ABCDEF" for n in range(FRAMES_PER_TICK - len(WANTED))}

BASELINE = """
import sys, can, cantools
interface, channel, dbc, *ids = sys.argv[1:]
by_pgn = {message.frame_id >> 8 & 0xFFFF: message for message in cantools.database.load_file(dbc).messages}
wanted = {int(frame_id): by_pgn[int(frame_id) >> 8 & 0xFFFF] for frame_id in ids}
filters = [{"can_id": frame_id, "can_mask": 0x1FFFFFFF, "extended": True} for frame_id in wanted]
with can.Bus(channel, interface, can_filters=filters, sleep_after_open=0) as bus:
    print("watching", file=sys.stderr, flush=True)
    while True:
        try:
            message = bus.recv()
            wanted[message.arbitration_id].decode(message.data)
        except (ValueError, IndexError, cantools.database.DecodeError):  # a line cut by an overrun
            pass
"""


@dataclass(frozen=True, slots=True)
class BusSender:
    """A bus that this benchmark fills with frames, and the interface and channel on which to listen to it."""

    interface: str
    channel: str
    send_tick: Callable[[], int]  # returns how many frames found no room


@dataclass(frozen=True, slots=True)
class Cost:
    share_of_a_core: float
    peak_mb: float
    overrun: int
    stderr: str


@contextmanager
def vcan() -> Iterator[BusSender]:
    frames = [struct.pack("IB3x8s", EXTENDED | frame_id, 8, bytes.fromhex(data)) for frame_id, data in TICK.items()]
    with socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW) as link:
        link.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FILTER, b"")
        link.bind(("vcan0",))
        yield BusSender("socketcan", "vcan0", lambda: sum(link.send(frame) != len(frame) for frame in frames))


@contextmanager
def serial_line() -> Iterator[BusSender]:
    adapter, device = os.openpty()
    tty.setraw(device)
    os.set_blocking(adapter, False)
    lines = "".join(f"T{frame_id:08X}8{data}\r" for frame_id, data in TICK.items()).encode()

    def send_tick() -> int:
        try:
            return lines[os.write(adapter, lines) :].count(b"\r")
        except BlockingIOError:
            return FRAMES_PER_TICK

    try:
        yield BusSender("slcan", os.ttyname(device), send_tick)
    finally:
        os.close(adapter)
        os.close(device)


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def cost_of(command: list[str], sender: BusSender, seconds: float) -> Cost:
    """Return what a Python command uses while the bus is saturated for this long."""
    with subprocess.Popen([sys.executable, *command], stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr
            first_line = process.stderr.readline()
            if "watching" not in first_line:
                raise SystemExit(first_line + process.stderr.read())
            began, used, overrun = time.monotonic(), cpu_seconds(process.pid), 0
            for tick in range(round(seconds / TICK_SECONDS)):
                time.sleep(max(0, began + tick * TICK_SECONDS - time.monotonic()))
                overrun += sender.send_tick()
            took = time.monotonic() - began
            if took > 1.05 * seconds:
                raise SystemExit(f"this machine cannot saturate the bus: {seconds:g} s of frames took {took:.0f} s")
            share = (cpu_seconds(process.pid) - used) / took
            [peak_kb] = re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())
        finally:
            process.terminate()
        return Cost(share, int(peak_kb) / 1024, overrun, process.stderr.read())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30)
    seconds = parser.parse_args().seconds
    open_sender = vcan if Path("/sys/class/net/vcan0").exists() else serial_line
    with open_sender() as sender:
        dbc = str(resources.files("wearwatch.dbc") / "j1939.dbc")
        baseline = cost_of(["-c", BASELINE, sender.interface, sender.channel, dbc, *map(str, WANTED)], sender, seconds)
    with open_sender() as sender, tempfile.TemporaryDirectory() as folder:
        profile, state = Path(folder, "bus.toml"), Path(folder, "state.db")
        profile.write_text(
            f'extends = "generic"\n[buses.main]\ninterface = "{sender.interface}"\nchannel = "{sender.channel}"'
        )
        agent = cost_of(["-m", "wearwatch", "run", "--profile", str(profile), "--state", str(state)], sender, seconds)
        status = [sys.executable, "-m", "wearwatch", "status", "--state", str(state), "--json"]
        booked = 3600 * json.loads(subprocess.check_output(status))["parts"]["engine"]["hours"]
    dropped = agent.overrun + sum(map(int, re.findall(r"(\d+) in all", agent.stderr)))
    print(f"{sender.interface}, {FRAMES_PER_TICK / TICK_SECONDS:,.0f} frames/s for {seconds:g} s")
    for name, cost in ("python-can and cantools", baseline), ("wearwatch run", agent):
        print(f"{name:24} {cost.share_of_a_core:6.1%} of a core  {cost.peak_mb:5.1f} MB")
    print(f"CPU ratio {agent.share_of_a_core / baseline.share_of_a_core:.2f}; {dropped} dropped; {booked:.0f} s booked")
    sys.exit(bool(dropped) or agent.peak_mb > MAX_MEMORY_MB or booked < 0.9 * seconds)


if __name__ == "__main__":
    main()
