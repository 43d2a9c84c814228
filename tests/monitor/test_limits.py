"""Limits, and the minute before an alert."""

from itertools import pairwise

import msgspec
import numpy as np
import pytest

from support.rig import HOUR, MIDNIGHT, Rig, profile_of
from wearwatch.blocks import FaultList, Rows, Samples, Series
from wearwatch.errors import InputError
from wearwatch.formatting import timestamp
from wearwatch.messages import compact

PROFILE = """
[limits.overheating]
when = "coolant_temperature > 112 and engine_speed > 400"
hold_seconds = 20
message = "Stop and let the engine cool."
[limits.low_oil_pressure]
when = "oil_pressure < 60 and engine_speed > 400"
[parts.pump]
wear = { signal = "oil_pressure", new = 400, limit = 100 }
"""


def between(start, end, value, otherwise):
    """A signal that has `value` from `start` seconds until before `end`."""
    return lambda hours: np.where((start <= np.rint(hours * HOUR)) & (np.rint(hours * HOUR) < end), value, otherwise)


def limit_levels(rig):
    return {name: limit.level for name, limit in rig.report().limits.items()}


def test_the_alert_comes_at_the_end_of_the_hold_with_the_minute_before_it():
    rig = Rig(PROFILE, live=True)
    rows = rig.rows(0.05, 1, coolant_temperature=between(70, 999, 126, 88), battery_voltage=28.123456)
    rig.pipeline.feed(rows[:90], rig.monitor)
    assert not rig.monitor.changes.messages
    rig.pipeline.feed(rows[90:92], rig.monitor)
    [alert] = rig.monitor.changes.messages
    assert (alert.kind, alert.subject, alert.source, alert.level) == ("fault", "overheating", None, "service")
    assert alert.time == timestamp(MIDNIGHT + 90)
    assert alert.message == (
        "Overheating: coolant temperature is 126 °C, engine speed is 1,200 rpm. Stop and let the engine cool."
    )
    assert alert.context.seconds == list(range(-60, 1, 5))
    assert list(alert.context.signals.items()) == [
        ("coolant_temperature", [88] * 8 + [126] * 5),
        ("engine_speed", [1200] * 13),
        ("battery_voltage", [28.12] * 13),
    ]
    assert len(compact(alert)) < 800
    assert msgspec.to_builtins(rig.report().limits) == {"overheating": {"level": "service", "message": alert.message}}


@pytest.mark.parametrize("period", [1, 30, 60, 120])
@pytest.mark.parametrize(("samples", "levels"), [(1, []), (22, ["service"])])
def test_one_wild_sample_raises_nothing_however_slow_the_table(period, samples, levels):
    rig = Rig(PROFILE)
    rig.drive(0.9, period, coolant_temperature=between(600, 600 + samples * period, 126, 88))
    assert rig.levels("overheating") == levels


def test_two_rows_are_enough_even_at_the_end_of_a_table():
    rig = Rig(PROFILE)
    rig.drive(0.2, 60, coolant_temperature=between(660, 999, 126, 88))
    assert rig.levels("overheating") == ["service"]


@pytest.mark.parametrize(("period", "bad_rows", "levels"), [(300, 1, []), (300, 2, ["service", "ok"]), (1200, 3, [])])
def test_a_telematics_table_with_minutes_between_its_rows(period, bad_rows, levels):
    rig = Rig(PROFILE)
    rig.drive(3, period, oil_pressure=between(3600, 3600 + bad_rows * period, 0, 380))
    assert rig.levels("low_oil_pressure") == levels


def test_a_fast_signal_does_not_confirm_a_slow_ones_wild_sample():
    rig = Rig("signals.rise = 'coolant_temperature - ambient_temperature'\nlimits.hot.when = 'rise > 90'")
    rows = rig.rows(0.3, 1, coolant_temperature=between(600, 601, 126, 88), ambient_temperature=20)
    rows.columns["coolant_temperature"][np.arange(len(rows)) % 60 != 0] = np.nan
    rig.pipeline.feed(rows, rig.monitor)
    assert limit_levels(rig) == {"hot": "ok"}


def test_it_outlasts_restarts_and_clears_after_a_running_hour_within_it():
    rig = Rig(PROFILE)
    for _ in range(2):
        rig.drive(0.1, coolant_temperature=126)
        rig.restart()
        rig.drive(0.6, coolant_temperature=88)
    rig.drive(2, coolant_temperature=50, engine_speed=0)
    rig.drive(0.5)
    assert rig.levels("overheating") == ["service"]
    start = rig.now
    rig.drive(0.5, coolant_temperature=between(400, 404, 126, 88))
    assert rig.levels("overheating") == ["service", "ok"]
    assert (rig.alerts[-1].time, rig.alerts[-1].context) == (timestamp(start + 0.4 * HOUR + 3), None)
    assert msgspec.to_builtins(rig.report().limits) == {"overheating": {"level": "ok"}}


def test_a_limit_is_ok_only_on_evidence():
    rig = Rig(PROFILE)
    rig.drive(0.1, engine_speed=0, coolant_temperature=88, oil_pressure=0)
    rig.drive(0.1, engine_speed=0, vehicle_speed=30)
    assert limit_levels(rig) == {}
    rig.drive(0.1, coolant_temperature=88)
    assert limit_levels(rig) == {"overheating": "ok"}
    rig.drive(0.1)
    assert limit_levels(rig) == {}
    assert not rig.alerts


def test_a_stopped_engine_exceeds_only_a_limit_that_names_engine_speed():
    rig = Rig("""
        limits.hot.when = "coolant_temperature > 112"
        limits.flat.when = "battery_voltage < 11 and engine_speed < 400"
    """)
    rig.drive(0.1, engine_speed=0, coolant_temperature=118, battery_voltage=10)
    rig.restart()
    rig.drive(0.1, engine_speed=None, coolant_temperature=118)
    assert limit_levels(rig) == {"flat": "service"}


def test_a_vehicle_that_never_sends_engine_speed_is_always_judged():
    rig = Rig("limits.hot.when = 'coolant_temperature > 112'")
    rig.drive(0.1, engine_speed=None, coolant_temperature=118)
    assert limit_levels(rig) == {"hot": "service"}


def test_a_limit_that_leaves_the_profile_is_cleared():
    rig = Rig(PROFILE)
    rig.drive(0.1, coolant_temperature=126)
    rig.restart("")
    assert rig.levels("overheating") == ["service", "ok"]


def test_a_fault_code_carries_the_minute_before_it():
    rig = Rig("")
    seconds = np.arange(200.0)
    signals = {"engine_speed": Series(MIDNIGHT + seconds, 1000 + seconds)}
    faults = [FaultList(MIDNIGHT + 119.5, 0, ("P0300",))]
    rig.monitor.observe(Samples(signals, faults=faults), MIDNIGHT, MIDNIGHT + 199)
    [alert] = rig.monitor.changes.messages
    assert alert.context.signals == {"engine_speed": list(range(1059, 1120, 5))}


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("hold_seconds = 5", "needs the key 'when'"),
        ("when = '1 > 0'", "limits.hot.when: must name a signal"),
        ("when = 'x > 1', level = 'ok'", "limits.hot.level: must be"),
        ("when = 'pump.consumed > 1'", "only a regime"),
    ],
)
def test_a_bad_limit_is_refused(table, words):
    with pytest.raises(InputError, match=words):
        profile_of(f"parts.pump.rate = 1\nlimits.hot = {{ {table} }}")


@pytest.mark.parametrize("seed", [0, 12])
def test_where_blocks_are_cut_changes_no_limit_or_sensor(seed):
    rng = np.random.default_rng(seed)
    count = 6000

    def wander(run, *values):
        cells = np.repeat(rng.choice(values, count // run), run).astype(float)
        return np.where(rng.random(count) < 0.2, np.nan, cells)

    steps = rng.choice([0, 0.3, 1, 5, 70, 400], count, p=[0.05, 0.2, 0.3, 0.44, 0.009, 0.001])
    columns = {
        "engine_speed": wander(20, 0, 900, 1500, 1500, 1500, 16383),
        "coolant_temperature": np.append(wander(10, 88, 88, 126, -40)[:1000], wander(1000, 20, 88, -40)[1000:]),
        "oil_pressure": np.append(wander(2, 0, 0, 300)[:500], wander(300, 300, 300, 1000)[500:]),
    }
    rows = Rows(MIDNIGHT + steps.cumsum(), columns)

    def outcome(cuts):
        rig = Rig(PROFILE)
        for start, end in pairwise(sorted({0, *cuts, count})):
            rig.pipeline.feed(rows[start:end], rig.monitor)
        rig.pipeline.pause(rig.monitor)
        checkpoint = rig.monitor.changes.checkpoint
        alerts = [alert for alert in rig.monitor.changes.messages if alert.kind != "part"]
        return alerts, checkpoint.limits, checkpoint.sensors, checkpoint.sensor_histories

    whole = outcome([])
    assert {alert.kind for alert in whole[0]} == {"fault", "agent"}
    assert outcome([*range(200), *rng.integers(0, count, 200).tolist()]) == whole
