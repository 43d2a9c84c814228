"""Each of the simulator's defects, from its frames through the live agent and the default profile to a broker."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import can
import pytest

from sim_bus import Defect, Fault, Scenario, frames, play, truth
from support.brokers import broker, subscriber, url
from support.commands import wait_for
from wearwatch.profile.load import load_profile
from wearwatch.runtime import live
from wearwatch.runtime.outbox_relay import client_for

PROFILE = """
extends = "generic"
vehicle.id = "bus-17"
buses.main = { interface = "virtual", channel = "defects" }
parts.cooling_system.wear.window_hours = 2
parts.charging_system.wear.window_hours = 1
"""
OVERHEAT, AIR_LEAK = Defect("overheat", 3.5, 3.9), Defect("air_leak", 5, 6)
THERMOSTAT, ALTERNATOR = Defect("stuck_thermostat", 6), Defect("failing_alternator", 7)
LAST_WORD = "SPN 102 FMI 3"  # it comes with the last frames, so its alert shows that the agent has heard everything
SCENARIO = Scenario(
    hours=10,
    shift_hours=2,
    period_seconds=10,
    defects=(OVERHEAT, AIR_LEAK, THERMOSTAT, ALTERNATOR),
    faults=(Fault(102, 3, from_hour=9.99),),
)


@pytest.fixture(scope="module")
def alerts(tmp_path_factory):
    """What a subscriber has heard in the whole run, by subject."""
    path = tmp_path_factory.mktemp("defects") / "bus.toml"
    path.write_text(PROFILE)
    profile, ready, stop = load_profile(str(path)), threading.Event(), threading.Event()
    with broker() as port, subscriber(port) as client, ThreadPoolExecutor() as pool:
        vehicle = client_for(profile, url(port), live=True)
        agent = pool.submit(live.run, profile, None, vehicle, stop, on_ready=ready.set)
        try:
            wait_for(lambda: agent.done() or ready.is_set())
            with can.Bus("defects", "virtual", preserve_timestamps=True) as bus:
                play(frames(SCENARIO), bus, speed=math.inf)
            wait_for(lambda: agent.done() or any(a["subject"] == LAST_WORD for a in client.alerts("fault")), 60)
        finally:
            stop.set()
        agent.result()
        wait_for(lambda: client.texts("status")[-1:] == ["offline"])
    by_subject = {}
    for alert in client.heard("alert"):
        by_subject.setdefault(alert["subject"], []).append(alert)
    return by_subject


def hours_after(defect, alert):
    return truth(SCENARIO, at=datetime.fromisoformat(alert["time"]).timestamp()).hours - defect.from_hour


@pytest.mark.parametrize(
    ("defect", "limit", "signal", "within_hours", "levels"),
    [
        (OVERHEAT, "overheating", "coolant_temperature", 0.25, ["service", "ok"]),
        (AIR_LEAK, "low_brake_air", "brake_air_pressure_1", 0.75, ["service", "ok"]),
        (ALTERNATOR, "no_charging", "battery_voltage", 1, ["service"]),
    ],
)
def test_a_limit_is_raised_once_with_its_signal_and_clears_if_mended(
    alerts, defect, limit, signal, within_hours, levels
):
    first = alerts[limit][0]
    assert [alert["level"] for alert in alerts[limit]] == levels
    assert 0 < hours_after(defect, first) < within_hours
    assert signal in first["context"]["signals"]


@pytest.mark.parametrize(
    ("defect", "part", "advice"),
    [(THERMOSTAT, "cooling_system", "thermostat"), (ALTERNATOR, "charging_system", "alternator")],
)
def test_a_part_is_called_in_after_its_defect_began(alerts, defect, part, advice):
    assert hours_after(defect, alerts[part][0]) > 0
    assert alerts[part][-1]["level"] in ("service", "overdue")
    assert advice in alerts[part][-1]["message"]


def test_nothing_else_is_accused(alerts):
    assert alerts.keys() == {
        "overheating",
        "low_brake_air",
        "no_charging",
        "cooling_system",
        "charging_system",
        LAST_WORD,
    }
