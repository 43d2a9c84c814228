"""The state file after ten years of a city bus, against a log of the same frames; and the agent's memory on that file.

Every minute of them is simulated, under the `ikarus` profile. Each month, whatever has reached `service` is replaced.
No broker ever takes an alert, so the outbox is at its fullest.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from sim_bus import Part, Scenario, frames
from support.commands import started
from wearwatch.blocks import EXTENDED, Frames
from wearwatch.messages import FORMAT, ServiceCommand
from wearwatch.monitor.monitor import needed_signals
from wearwatch.profile.load import load_profile
from wearwatch.runtime.persistent_monitor import PersistentMonitor, add_command
from wearwatch.runtime.pipeline import Pipeline
from wearwatch.store.state import owned_state

SHIFT_HOURS = 6
MONTH_HOURS = 30 * 2 * SHIFT_HOURS
CANDUMP_LINE_BYTES = 51
MAX_BYTES = 50e6


def replace_worn_parts(persistent: PersistentMonitor, month: int) -> int:
    persistent.save()
    worn = [name for name, part in persistent.monitor.report().parts.items() if part.level in ("service", "overdue")]
    for name in worn:
        command = ServiceCommand(format=FORMAT, id=f"{month} {name}", part=name)
        add_command(persistent.state, persistent.profile, command)
    persistent.reload()
    return len(worn)


def drive(path: Path, years: float) -> None:
    profile = load_profile("ikarus")
    pipeline = Pipeline(profile, needed_signals(profile))
    hours = years * 365 * 2 * SHIFT_HOURS
    scenario = Scenario(hours=hours, shift_hours=SHIFT_HOURS, cylinder=Part(), dampers=Part(), period_seconds=20)
    count = services = month = 0
    with owned_state(path) as state:
        persistent = PersistentMonitor(state, profile)
        for chunk in frames(scenario):
            channel = np.zeros(len(chunk), np.uint8)
            pipeline.feed(
                Frames(chunk.time, chunk.id | EXTENDED, chunk.length, chunk.data, channel), persistent.monitor
            )
            count += len(chunk)
            if persistent.monitor.running_seconds / 3600 >= (month + 1) * MONTH_HOURS:
                month += 1
                pipeline.pause(persistent.monitor)
                services += replace_worn_parts(persistent, month)
        pipeline.pause(persistent.monitor)
        persistent.save()
    size, share = path.stat().st_size, path.stat().st_size / (count * CANDUMP_LINE_BYTES)
    print(f"{hours:,.0f} running hours, {services} services, {len(persistent.alerts)} alerts")
    print(f"The state file has {size / 1e6:.1f} MB ({share:.4f} of a log)")


def megabytes_to_start(state: Path, folder: Path) -> float:
    """Return the agent's peak memory once it has started on this state file. Linux only: it reads /proc."""
    profile = folder / "bus.toml"
    profile.write_text('extends = "ikarus"\nbuses.main.channel = "absent0"')
    with started("run", "--profile", profile, "--state", state, stderr=subprocess.PIPE, text=True) as agent:
        next(line for line in agent.stderr if "watching" in line)
        return int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{agent.pid}/status").read_text())[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, default=10)
    parser.add_argument("--keep", type=Path, help="a new file to leave the state in")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = options.keep or Path(folder, "bus.db")
        drive(path, options.years)
        old, new = (megabytes_to_start(state, Path(folder)) for state in (path, Path(folder, "new.db")))
        print(f"The agent starts on it in {old:.0f} MB, against {new:.0f} MB on a new one")
        sys.exit(path.stat().st_size > MAX_BYTES)


if __name__ == "__main__":
    main()
