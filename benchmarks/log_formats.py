"""The whole job of `wearwatch replay` on one bus's traffic in each format, against python-can and cantools decoding it.

MF4 needs asammdf, for python-can: after `make test-mf4`, run `.venv-mf4/bin/python -m benchmarks.log_formats mf4`.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.replay import MAX_MB, compare, cost_of, write_busy_bus

SUFFIXES = "asc", "blf", "trc", "csv"
MIN_RATIO = 4

CONVERT = """
import sys, can
with can.Logger(sys.argv[2]) as log:
    for frame in can.LogReader(sys.argv[1]):
        frame.channel = 0
        log(frame)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suffixes", nargs="*", default=SUFFIXES, help="of the formats, as python-can knows them")
    parser.add_argument("--frames", type=int, default=1_000_000)
    options = parser.parse_args()
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        source = write_busy_bus(Path(folder, "bus.log"), options.frames)
        for suffix in options.suffixes:
            log = source.with_suffix(f".{suffix}")
            cost_of("-c", CONVERT, source, log)
            baseline, seconds, megabytes = compare(log)
            ratio = baseline / seconds
            print(f"{suffix}: {seconds:.2f} s against {baseline:.1f} s, {ratio:.1f} times; {megabytes:.0f} MB")
            missed |= ratio < MIN_RATIO or megabytes > MAX_MB
    sys.exit(missed)


if __name__ == "__main__":
    main()
