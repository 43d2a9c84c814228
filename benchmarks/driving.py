"""What an hour's driving costs in disk writes and MQTT traffic, against logging or sending the same frames.

The agent runs on a simulated clock, with a real state file and a real broker. Linux only: it reads /proc.
"""

import argparse
import re
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

import numpy as np

from sim_bus import Scenario, frames
from sim_bus.encoding import merged
from support.agents import stepped_agent
from support.brokers import broker, url
from support.commands import wait_for
from wearwatch.blocks import EXTENDED, Frames
from wearwatch.profile.load import build, load_profile

STEP_SECONDS = 1
CANDUMP_LINE_BYTES = 51
MAX_DISK_BYTES, MAX_MQTT_BYTES = 5e6, 200e3


def bytes_written() -> int:
    """Return what this process has written to disk.

    The kernel counts whole pages, and leaves out the file system's own journal.
    """
    return int(re.findall(r"^write_bytes: (\d+)", Path("/proc/self/io").read_text(), re.M)[0])


@contextmanager
def counting_proxy(broker_port: int) -> Iterator[tuple[int, list[int]]]:
    """Yield a port that leads to the broker, for one connection, and the sizes of all that passes either way."""
    sizes: list[int] = []

    def forward(source: socket.socket, sink: socket.socket) -> None:
        while data := source.recv(65536):
            sizes.append(len(data))
            sink.sendall(data)

    def serve() -> None:
        ends = listener.accept()[0], socket.create_connection(("127.0.0.1", broker_port))
        Thread(target=forward, args=ends, daemon=True).start()
        forward(*reversed(ends))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        Thread(target=serve, daemon=True).start()
        yield listener.getsockname()[1], sizes


def drive(name: str, hours: float, folder: Path) -> tuple[float, float, float]:
    """Return the bytes an hour that are written, that are sent, and that the frames would take as a candump log."""
    profile = build(load_profile(name).source | {"vehicle": {"id": "bus-17", "cylinders": 6}}, name)
    sent = merged(frames(Scenario(hours=hours)))
    block = Frames(sent.time, sent.id | np.uint32(EXTENDED), sent.length, sent.data, np.zeros(len(sent), np.uint8))
    moments = np.arange(sent.time[0], sent.time[-1], STEP_SECONDS)
    cuts = sent.time.searchsorted(moments)
    with (
        broker() as port,
        counting_proxy(port) as (proxy_port, sizes),
        stepped_agent(profile, folder / f"{name}.db", moments[0], url(proxy_port)) as bench,
    ):
        wait_for(lambda: bench.relay.connections)
        before = bytes_written()
        for now, start, end in zip(moments[1:].tolist(), cuts[:-1], cuts[1:], strict=True):
            bench.step(now, block[start:end])
            bench.relay.deliver_all()  # the network keeps up with this clock, so every report goes out
        return (bytes_written() - before) / hours, sum(sizes) / hours, len(sent) * CANDUMP_LINE_BYTES / hours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=4)
    hours, missed = parser.parse_args().hours, False
    with tempfile.TemporaryDirectory(dir=".") as folder:  # the system's own may be in memory, where nothing is written
        for name in "generic", "ikarus":
            disk, mqtt, log = drive(name, hours, Path(folder))
            print(
                f"{name:8} disk {disk / 1e6:.2f} MB/h ({disk / log:.2f} of a log), "
                f"MQTT {mqtt / 1e3:.0f} kB/h ({mqtt / log:.3f} of a log)"
            )
            missed |= not 0 < disk <= MAX_DISK_BYTES or mqtt > MAX_MQTT_BYTES
    sys.exit(missed)


if __name__ == "__main__":
    main()
