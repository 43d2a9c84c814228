"""What an agent loses when it is killed 200 times."""

import argparse
import sys
import tempfile
from pathlib import Path

from support.power_cuts import cut_power


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        outcome = cut_power(Path(folder), options.kills, options.seed)
    lost = outcome.lost_seconds
    owed, heard = (sum(map(len, levels.values())) for levels in (outcome.owed, outcome.heard))
    print(f"{len(lost)} kills lost at most {max(lost):.0f} s of running each")
    print(f"{owed} alerts were due and {heard} arrived; {len(outcome.agent_alerts)} damaged files or other troubles")
    sys.exit(max(lost) > 30 or outcome.heard != outcome.owed or bool(outcome.agent_alerts))


if __name__ == "__main__":
    main()
