"""The whole job of `wearwatch replay` on a candump log, against python-can and cantools merely decoding it."""

import argparse
import os
import subprocess
import sys
import tempfile
from importlib import resources
from pathlib import Path

MIN_RATIO, MAX_MB = 16, 80

BASELINE = """
import sys, can, cantools
log, dbc, *signals = sys.argv[1:]
messages = cantools.database.load_file(dbc).messages
wanted = {m.frame_id >> 8 & 0xFFFF: m for m in messages if any(signal.name in signals for signal in m.signals)}
for frame in can.LogReader(log):
    if message := wanted.get(frame.arbitration_id >> 8 & 0xFFFF):
        message.decode(frame.data)
"""
WANTED = "engine_speed", "engine_load", "vehicle_speed", "coolant_temperature", "engine_hours", "odometer"


def cost_of(*arguments: object) -> tuple[float, float]:
    """Return the CPU seconds and peak MB of a whole Python process, start-up included."""
    child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        raise SystemExit(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def write_busy_bus(log: Path, count: int) -> Path:
    """Write a candump log of so many frames, and return its path."""
    # In a process of its own, since Linux counts a parent's memory towards its children's peak.
    cost_of("-m", "benchmarks.busy_bus", log, count)
    return log


def compare(log: Path) -> tuple[float, float, float]:
    """Return the baseline's seconds, and the replay's seconds and MB; each the best of a few runs, taken in turn."""
    dbc = resources.files("wearwatch.dbc") / "j1939.dbc"
    baselines, replays = [], []
    for _ in range(3):
        baselines.append(cost_of("-c", BASELINE, log, dbc, *WANTED))
        replays += [cost_of("-m", "wearwatch", "replay", log, "--json") for _ in range(2)]
    return min(baselines)[0], *min(replays)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=5_000_000, help="of the longer log; the other has a tenth")
    options = parser.parse_args()
    for count in options.frames // 10, options.frames:
        with tempfile.TemporaryDirectory() as folder:
            baseline, seconds, megabytes = compare(write_busy_bus(Path(folder, "bus.log"), count))
        ratio = baseline / seconds
        print(f"{count:9,} frames: {seconds:.2f} s against {baseline:.1f} s, {ratio:.1f} times; {megabytes:.0f} MB")
    sys.exit(ratio < MIN_RATIO or megabytes > MAX_MB)


if __name__ == "__main__":
    main()
