"""Runs every benchmark, each in a process of its own, and fails if any misses its limit."""

import pkgutil
import subprocess
import sys

import benchmarks

NOT_BENCHMARKS = "__main__", "busy_bus", "fit_shapes", "wear_sets"
SLOW = "healthy_year", "ten_years"  # last, so that the others' figures come at once

names = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name not in NOT_BENCHMARKS]
missed = []
for name in sorted(names, key=SLOW.__contains__):
    print(f"\n== {name}", flush=True)
    if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]):
        missed.append(name)
sys.exit(f"missed a limit: {', '.join(missed)}" if missed else 0)
