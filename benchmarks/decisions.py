"""What following `replace_in` costs beside a fixed interval, on tables of readings and on made-up fleets.

It is `wearwatch backtest` on each set, with the prior over the shapes of wear that `benchmarks.forecasts` uses.
"""

import argparse

import numpy as np

from benchmarks.fit_shapes import sources_left_out
from benchmarks.wear_sets import parse_sets
from wearwatch.reliability.forecast.backtest import backtest

FAILURE_COST = 5
LEAD = 0.05  # of the mean life


def main() -> None:
    sets, seed = parse_sets(argparse.ArgumentParser(prog="python -m benchmarks.decisions", description=__doc__))
    sources = sources_left_out(sets, seed)
    print(f"{'Cost, over that of foresight':34}{'Advice':>7}{'Failures':>12}{'Fixed: learned':>16}{'in hindsight':>14}")
    for name, units in sets.items():
        lives = [life for unit in units if (life := unit.from_new().life())]
        found = backtest(units, FAILURE_COST, LEAD * float(np.mean(lives)), sources[name])
        advice = f"{found.advice.cost:7.2f}{found.advice.failures:5} of {len(lives):3}"
        print(f"{name:34}{advice}{found.fixed_interval.cost:16.2f}{found.fixed_in_hindsight.cost:14.2f}", flush=True)


if __name__ == "__main__":
    main()
