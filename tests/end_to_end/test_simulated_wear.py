"""Simulated faults, through a log and the `ikarus` wear tables, with windows of hours in place of days."""

from dataclasses import replace
from itertools import chain

import pytest

from sim_bus import Part, Scenario, frames, write_log
from support.brokers import broker, subscriber, url
from support.commands import result, wait_for

PROFILE = """
extends = "ikarus"
vehicle.id = "bus-17"
parts.shock_absorbers.wear.window_hours = 1.5
parts.cylinder_balance.wear.window_hours = 0.03
parts.suspension_mounts.wear.window_hours = 1.5
"""
SOUND = Scenario(hours=2, seed=2, shift_hours=2, shifts_per_day=1, wear_speed=0, period_seconds=5)
A_DAY_LATER = replace(SOUND, seed=3, start=SOUND.start + 86_400)


@pytest.fixture
def replay(tmp_path):
    def replay(scenarios, *options, profile=PROFILE):
        (tmp_path / "bus.toml").write_text(profile)
        write_log(chain.from_iterable(map(frames, scenarios)), tmp_path / "bus.log")
        report = result("replay", tmp_path / "bus.log", "--profile", tmp_path / "bus.toml", *options)
        (tmp_path / "bus.log").unlink()  # raw ones are large
        return report

    return replay


def worst_levels(alerts):
    return {alert["subject"]: alert["level"] for alert in alerts if alert["kind"] in ("part", "agent")}


def test_a_weak_cylinder_and_a_tired_damper_go_from_raw_frames_to_mqtt_alerts(replay):
    sound = replace(SOUND, raw=True, period_seconds=1)
    worn = replace(sound, seed=3, start=A_DAY_LATER.start, cylinder=Part(1.2), dampers=Part(1.2))
    with broker() as port, subscriber(port) as depot:
        report = replay([sound, replace(worn, shift_hours=0.5, shifts_per_day=4)], "--mqtt", url(port))
        wait_for(lambda: len(depot.heard("alert")) >= len(report["alerts"]))
    assert worst_levels(depot.heard("alert")) == {"cylinder_balance": "overdue", "shock_absorbers": "overdue"}
    assert min(alert["time"] for alert in depot.alerts()) > "2026-03-03"
    for name in "cylinder_balance", "shock_absorbers":
        assert report["parts"][name]["consumed"] == pytest.approx(1.2, abs=0.15)


@pytest.mark.parametrize(
    ("signal", "senders"),
    [("starter_current", ""), ("engine_speed", ""), ("battery_voltage", "senders.battery_voltage = 0x80")],
)
@pytest.mark.parametrize(("consumed", "level"), [(0, "ok"), (1.2, "overdue")])
def test_any_fast_signal_tells_a_weak_cylinder(replay, signal, senders, consumed, level):
    starts = Scenario(hours=0.05, shift_hours=0.01, raw=True, cranking_signal=signal, cylinder=Part(consumed))
    part = replay([starts], profile=PROFILE + senders)["parts"]["cylinder_balance"]
    assert (part["level"], part["consumed"]) == (level, pytest.approx(consumed, abs=0.1))


@pytest.mark.parametrize(
    ("change", "levels"),
    [
        ({"mount": Part(1.2)}, {"suspension_mounts": "overdue"}),
        ({"dampers": Part(2)}, {"shock_absorbers": "overdue"}),
        ({"critical_share": 1}, {}),
        ({"start": A_DAY_LATER.start + 10.5 * 3600}, {}),
    ],
    ids=["cracked mount", "worn dampers", "bad roads", "rush hour"],
)
def test_a_cracked_mount_is_told_from_dampers_roads_and_passengers(replay, change, levels):
    report = replay([SOUND, replace(A_DAY_LATER, hours=4, shift_hours=4, **change)])
    assert worst_levels(report["alerts"]) == levels
