"""The live agent on python-can's virtual bus: what a broker delivers is held to the simulator's truth."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import can
import pytest

from sim_bus import Fault, Part, Scenario, frames, play, truth
from support.brokers import broker, subscriber, url
from support.commands import wait_for
from wearwatch.profile.load import load_profile
from wearwatch.runtime import live
from wearwatch.runtime.outbox_relay import client_for

PROFILE = """
extends = "ikarus"
vehicle = { id = "bus-17", lead_hours = 0 }
buses.main = { interface = "virtual", channel = "simulated-bus" }
parts.cylinders.failure_cost = 1  # so that its levels come at their thresholds, and not early
parts.cylinders.wear.window_hours = 0.5
parts.control_arm_bushings.age_hours = 0
parts.control_arm_bushings.alerts.watch = "consumed >= 0.005"
"""
# The engine's fault comes with the last frames, so that its alert shows that the agent has heard everything.
SCENARIO = Scenario(
    hours=9,
    seed=5,
    shift_hours=3,
    period_seconds=4,
    critical_share=0.4,
    cylinder=Part(consumed=0.3, life_hours=10),
    faults=(Fault(102, 3, from_hour=1, to_hour=2), Fault(100, 1, from_hour=8.998, red_lamp=True)),
)
TRUTH = truth(SCENARIO)


@pytest.fixture(scope="module")
def depot(tmp_path_factory):
    """A subscriber that has heard the whole run."""
    folder = tmp_path_factory.mktemp("bus")
    (folder / "bus.toml").write_text(PROFILE)
    profile, ready, stop = load_profile(str(folder / "bus.toml")), threading.Event(), threading.Event()
    with broker() as port, subscriber(port) as client, ThreadPoolExecutor() as pool:
        vehicle = client_for(profile, url(port), live=True)
        agent = pool.submit(live.run, profile, folder / "bus.db", vehicle, stop, on_ready=ready.set)
        try:
            wait_for(lambda: agent.done() or ready.is_set())
            with can.Bus("simulated-bus", "virtual", preserve_timestamps=True) as bus:
                play(frames(SCENARIO), bus, speed=math.inf)
            wait_for(lambda: agent.done() or any(a["level"] == "service" for a in client.alerts("fault")), 120)
        finally:
            stop.set()
        agent.result()
        wait_for(lambda: client.texts("status")[-1:] == ["offline"])
    return client


def truth_at(alert):
    return truth(SCENARIO, at=datetime.fromisoformat(alert["time"]).timestamp())


def test_hours_and_distance_are_the_true_ones(depot):
    parts = depot.heard("state")[-1]["parts"]
    assert parts["cylinders"]["hours"] == pytest.approx(TRUTH.hours, rel=0.002)
    assert parts["kingpins"]["km"] == pytest.approx(TRUTH.km, rel=0.005)


def test_hours_by_road_are_the_true_ones(depot):
    hours = depot.heard("state")[-1]["parts"]["kingpins"]["hours_by_regime"]["road"]
    assert hours == pytest.approx(TRUTH.moving_hours_by_road, rel=0.03)


def test_hazard_is_the_sum_of_rates_times_true_hours(depot):
    hours, part = TRUTH.moving_hours_by_road, depot.heard("state")[-1]["parts"]["shock_absorbers"]
    hazard = 0.001375 * hours["average"] + 0.0035 * hours["critical"]
    assert part["hazard"] == pytest.approx(hazard, rel=0.02)
    assert part["failure_probability"] == pytest.approx(1 - math.exp(-hazard), rel=0.02)


def test_measured_wear_is_the_true_wear(depot):
    part = depot.heard("state")[-1]["parts"]["cylinders"]
    assert (part["basis"], part["consumed"]) == ("measured", pytest.approx(TRUTH.consumed["cylinder"], abs=0.05))


def test_each_level_comes_once_and_when_the_true_wear_reaches_it(depot):
    alerts = [alert for alert in depot.alerts() if alert["subject"] == "cylinders"]
    assert [alert["level"] for alert in alerts] == ["watch", "service", "overdue"]
    assert [truth_at(alert).consumed["cylinder"] for alert in alerts] == pytest.approx([0.7, 0.9, 1], abs=0.05)


def test_a_usage_alert_comes_when_the_true_hours_reach_it(depot):
    [alert] = [alert for alert in depot.alerts() if alert["subject"] == "control_arm_bushings"]
    hours = truth_at(alert).moving_hours_by_road
    assert 0.001 * hours["average"] + 0.0025 * hours["critical"] == pytest.approx(0.005, rel=0.03)


def test_faults_are_raised_and_cleared(depot):
    assert [(alert["subject"], alert["level"], truth_at(alert).hours) for alert in depot.alerts("fault")] == [
        ("SPN 102 FMI 3", "watch", pytest.approx(1, abs=0.02)),
        ("SPN 102 FMI 3", "ok", pytest.approx(3, abs=0.03)),
        ("SPN 100 FMI 1", "service", pytest.approx(9, abs=0.02)),
    ]


def test_no_other_part_alerts(depot):
    assert {alert["subject"] for alert in depot.alerts()} <= {"cylinders", "cylinder_balance", "control_arm_bushings"}


def test_the_agent_finds_no_fault_with_sound_sensors(depot):
    assert depot.alerts("agent") == []
