"""CPU time to load and plan large profiles, as a ratio to one numpy sort of a million numbers."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from wearwatch.planning.part_lifetimes import from_profile
from wearwatch.planning.plan import plan
from wearwatch.profile.load import build
from wearwatch.reliability.laws import Law
from wearwatch.reliability.learning import Lives, learn

SIZE = 200
LAWS: list[dict[str, float]] = [{}, {"weibull_shape": 2.5}, {"normal_variation": 0.2}]


def profiles() -> dict[str, dict[str, Any]]:
    names = [f"p{n}" for n in range(SIZE)]
    parts = {name: {"life_hours": 500 + 10 * n, "restoration": 0.8, **LAWS[n % 3]} for n, name in enumerate(names)}
    pairs = {f"s{n}": {"parallel": names[n - 1 : n + 1]} for n in range(1, SIZE)}
    systems = {
        "series": {"s": {"series": names}},
        "100 of 200": {"s": {"parallel": names, "needs": SIZE // 2}},
        "warm standby": {"s": {"standby": names, "idle_factor": 0.1}},
        "nested 200 deep": {f"s{n}": {"series": [f"s{n - 1}" if n > 1 else "p0", names[n]]} for n in range(1, SIZE)},
        "all shared": pairs | {"s": {"series": list(pairs)}},
    }
    transitions = [
        {"from": names[n], "to": names[(n + step) % SIZE], "rate": 10.0 ** (n * step % 7 - 6)}
        for n in range(SIZE)
        for step in (1, 17, 101)
    ]
    chain = {"chains": {"c": {"up": ["p0"], "transitions": transitions}}}
    return {f"200 parts, {kind}": {"parts": parts, "systems": s} for kind, s in systems.items()} | {"200 states": chain}


def load_and_plan(source: dict[str, Any]) -> None:
    profile = build(source, "benchmark")
    plan(profile, from_profile(profile, {}, kmh=50), {}, hours=4000, fleet=100, confidence=0.95)


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    rng = np.random.default_rng(0)
    numbers = rng.random(10**6)
    baseline = min(cpu_seconds(partial(np.sort, numbers, kind="stable")) for _ in range(3))
    lives = Lives(rng.weibull(2, (20_000, 2)) * 300, *(rng.random((3, 20_000)) < 0.7), entry=np.zeros((20_000, 2)))
    cases: dict[str, Callable[[], object]] = {name: partial(load_and_plan, s) for name, s in profiles().items()}
    cases["learning from 20,000 lives"] = partial(learn, lives, [0.001, 0.003], Law())
    print(f"{'baseline':30} {baseline:5.2f} s")
    for name, work in cases.items():
        seconds = cpu_seconds(work)
        print(f"{name:30} {seconds:5.2f} s {seconds / baseline:6.1f} x")


if __name__ == "__main__":
    main()
