"""Writes `formats/2.sqlite`: the bus of format 1, upgraded, and then given what only format 2 can hold.

Run it as `python tests/store/make_format_2.py` until format 2 is released, and never after.
"""

import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from wearwatch.messages import FORMAT, ServiceCommand
from wearwatch.profile.load import build
from wearwatch.runtime.replay import profile_for, replay
from wearwatch.runtime.state_access import apply_command

FORMATS = Path(__file__).with_name("formats")
START = 1_772_668_800  # 2026-03-05
VIN = "WMA06XZZ7CM123456"


def parked_log():
    """Return a minute with the ignition on, the engine off, and the VIN sent in three packets."""
    frames = ["1CECFF00#20120003FFECFE00"]
    text = (VIN + "*").encode().ljust(21, b"\xff")
    frames += [f"1CEBFF00#{k + 1:02X}{text[7 * k : 7 * k + 7].hex().upper()}" for k in range(3)]
    lines = [f"({START + k / 20:.6f}) can0 {frame}\n" for k, frame in enumerate(frames)]
    return "".join(lines + [f"({START + t:.6f}) can0 0CF00400#FFFFFF0000FFFFFF\n" for t in range(1, 61)])


def main():
    with tempfile.TemporaryDirectory() as folder:
        state = Path(shutil.copy(FORMATS / "1.sqlite", folder))
        source = json.loads(json.dumps(profile_for(None, state).source))
        source["parts"]["oil"] = {"interval": {"km": 15000}}
        source["limits"] = {"overspeed": {"when": "engine_speed > 3000"}}
        log = Path(folder, "parked.log")
        log.write_text(parked_log())
        replay([log], build(source, "bus.toml"), state)
        work = {"at": "2026-01-10T00:00:00Z", "odometer": 305_000, "note": "10W-40", "cost": 180}
        apply_command(state, ServiceCommand(format=FORMAT, id="oil-1", part="oil", **work))
        (FORMATS / "2.sqlite").unlink(missing_ok=True)
        with closing(sqlite3.connect(state)) as db:
            db.execute("VACUUM INTO ?", [str(FORMATS / "2.sqlite")])


if __name__ == "__main__":
    main()
