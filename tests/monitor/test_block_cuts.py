"""Where blocks are cut, and how often levels are judged in between, changes nothing."""

from itertools import pairwise

import msgspec
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from support.rig import MIDNIGHT, Rig
from wearwatch.blocks import Rows

PROFILE = """
[signals]
shake = { value = "abs(x) + abs(y)", when = "valid == 1" }
[regimes]
road = { default = "average", when.critical = "shake > 1", hold_seconds = 7 }
damping = { default = "sound", when.weak = "shocks.consumed > 0.4 and vehicle_speed > 20", hold_seconds = 3 }
[parts]
shocks = { runs = "vehicle_speed > 1", rate.road = { average = 0.6, critical = 1.5 } }
tyres = { life_km = 60, factor.damping.weak = 2 }
cylinders.wear = { signal = "compression", when = "engine_speed > 900", new = "learn", limit = 2.2, window_hours = 0.2 }
[systems]
chassis.series = ["shocks", "tyres"]
"""


def drive(rng, count=6000):
    """Uneven rows with repeated and backward stamps, gaps, a step of the clock and empty cells."""
    steps = rng.choice(
        [0, -0.004, 0.3, 1, 1.7, 9, 70, 4000, -900], count, p=[0.1, 0.02, 0.3, 0.3, 0.27, 0.008, 0.001, 0.0005, 0.0005]
    )

    def wander(*values):
        return np.repeat(rng.choice(values, count // 20), 20).astype(float)

    columns = {
        "engine_speed": wander(0, 700, 1500, 1500),
        "vehicle_speed": wander(0, 15, 60),
        "x": wander(0.1, -2),
        "y": rng.normal(0, 0.2, count),
        "valid": wander(1, 1, 1, 0),
        "compression": np.linspace(3.2, 2, count) + rng.normal(0, 0.05, count),
        "engine_hours": 100 + np.arange(count) / 4000 + 0.4 * (np.arange(count) > 4000),
    }
    return Rows(
        MIDNIGHT + 84000 + steps.cumsum(), {n: np.where(rng.random(count) < 0.3, np.nan, v) for n, v in columns.items()}
    )


def leaves(value, path=()):
    if isinstance(value, dict | list | tuple):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {key: leaf for name, item in items for key, leaf in leaves(item, (*path, name)).items()}
    return {path: value}


def outcome(rows, cuts, judging=False):
    rig = Rig(PROFILE)
    for start, end in pairwise(sorted({0, *cuts, len(rows)})):
        rig.pipeline.feed(rows[start:end], rig.monitor)
        if judging:
            rig.monitor.judge()
    rig.pipeline.pause(rig.monitor)
    rig.persistent.reload()
    alerts = [(alert.time, alert.subject, alert.level, alert.consumed) for alert in rig.alerts]
    return leaves(msgspec.to_builtins(rig.report())), leaves(alerts)


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.sampled_from([1, 7, 60, 300]))
def test_other_block_sizes_change_nothing(seed, count):
    rng = np.random.default_rng(seed)
    rows = drive(rng)
    cuts = rng.integers(0, len(rows), count).tolist()
    report, alerts = outcome(rows, [])
    assert alerts
    assert outcome(rows, cuts) == (approx(report), approx(alerts))
    live_report, _ = outcome(rows, cuts, judging=True)
    figures = {path: value for path, value in report.items() if path[-1] not in ("level", "reason")}
    assert {path: live_report[path] for path in figures} == approx(figures)
