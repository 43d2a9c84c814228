"""`wearwatch replay` on tables of a row a minute, against Python's csv module merely parsing them."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.replay import MAX_MB, cost_of

START = 1_767_225_600  # 2026-01-01
TRIP_MINUTES, STOP_MINUTES = 20, 40
MAX_RATIO, MAX_RATIO_IN_TRIPS = 50, 100

BASELINE = """
import csv, sys
rows = csv.reader(open(sys.argv[1]))
next(rows)
[[float(cell) for cell in row] for row in rows]
"""


def write_table(path: Path, hours: int, stop_minutes: int) -> None:
    """Write the rows of a sound vehicle that stops for this long after each trip."""
    with path.open("w") as table:
        table.write("time,engine_speed,vehicle_speed,coolant_temperature\n")
        for minute in range(hours * 60):
            time = START + 60 * (minute + minute // TRIP_MINUTES * stop_minutes)
            table.write(f"{time},{1200 + minute % 400 * 1.5},{30 + minute % 170 / 4},{88 + minute % 310 / 64}\n")


def measure(hours: int, stop_minutes: int) -> tuple[float, float, float]:
    """Return the baseline's seconds, and the replay's seconds and MB; each the best of a few runs."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "rows.csv")
        write_table(table, hours, stop_minutes)
        baseline = min(cost_of("-c", BASELINE, table) for _ in range(2))
        return baseline[0], *min(cost_of("-m", "wearwatch", "replay", table, "--json") for _ in range(2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=2000)
    hours = parser.parse_args().hours
    missed = False
    for words, stop_minutes, max_ratio in ("unbroken", 0, MAX_RATIO), ("in trips", STOP_MINUTES, MAX_RATIO_IN_TRIPS):
        baseline, seconds, megabytes = measure(hours, stop_minutes)
        ratio = seconds / baseline
        print(f"{hours:,} h {words}: {seconds:.1f} s against {baseline:.2f} s, {ratio:.0f} times; {megabytes:.0f} MB")
        missed |= ratio > max_ratio or megabytes > MAX_MB
    sys.exit(missed)


if __name__ == "__main__":
    main()
