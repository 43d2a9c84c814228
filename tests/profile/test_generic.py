"""The default profile on made-up vehicles: each fault is found, and each sound oddity is let be."""

from functools import cache

import numpy as np
import pytest

from support.rig import Rig
from wearwatch.profile.load import build, load_profile

CAR = {"engine_speed": 2000, "vehicle_speed": 70, "engine_load": 65, "coolant_temperature": 90, "air_flow": 20}
IDLE = {"engine_speed": 650, "vehicle_speed": 0}


@cache
def generic():
    """Return `generic` with windows a tenth as long, so that the drives can be short."""
    source = load_profile("generic").source
    for part in source["parts"].values():
        if "wear" in part:
            part["wear"]["window_hours"] = part["wear"].get("window_hours", 5) / 10
    return build(source, "generic")


def driven(hours, period=30.0, **signals):
    rig = Rig(generic())
    rig.drive(hours, period, **(CAR | signals))
    return rig


def accused(rig):
    return {alert.subject for alert in rig.alerts if alert.level != "ok"}


def every(minutes, share, during, otherwise):
    """Return a signal that reads `during` for the last share of each cycle."""
    return lambda hours: np.where(hours * 60 / minutes % 1 >= 1 - share, during, otherwise)


@pytest.mark.parametrize(
    ("part", "hours", "signals"),
    [
        ("cooling_system", 2.6, {"coolant_temperature": 68}),
        ("charging_system", 1.2, {"battery_voltage": 12.2}),
        ("charging_system", 1.2, {"battery_voltage": 32.5}),
        ("fuel_mixture", 0.7, {"long_fuel_trim": 15, "short_fuel_trim": 12}),
        ("fuel_mixture_bank_2", 0.7, {"long_fuel_trim": 2, "long_fuel_trim_bank_2": -25}),
        ("misfires", 0.5, {"mean_misfires_cylinder_1": 2, "mean_misfires_cylinder_3": 500}),
        ("brake_linings", 0.7, {"brake_lining_front_left": 70, "brake_lining_rear2_right": 8}),
        ("oil_pump_and_bearings", 2.6, IDLE | {"oil_pressure": 52, "oil_temperature": 95}),
        ("air_filter", 0.7, {"air_filter_drop": 12}),
        ("fuel_filter", 0.7, {"fuel_filter_drop": 160}),
        ("oil_filter", 0.7, {"oil_filter_drop": 200}),
        ("piston_rings", 0.7, {"crankcase_pressure": 8}),
        ("particulate_filter", 0.7, {"dpf_ash_load": 95}),
        ("traction_battery", 0.7, {"engine_speed": None, "traction_battery_health": 40}),
    ],
)
def test_a_part_that_was_bad_from_the_start_is_found(part, hours, signals):
    assert accused(driven(hours, **signals)) == {part}


@pytest.mark.parametrize(
    ("part", "signal"), [("feed_pump", "fuel_delivery_pressure"), ("starter_and_battery", "cranking_speed")]
)
def test_a_fall_from_its_own_past_is_found(part, signal):
    assert accused(driven(4, **IDLE, **{signal: lambda hours: np.where(hours < 1.2, 300, 100)})) == {part}


@pytest.mark.parametrize(
    ("limit", "signals"),
    [
        ("overheating", {"coolant_temperature": 120}),
        ("low_oil_pressure", {"oil_pressure": 70}),
        ("no_charging", {"battery_voltage": 11.5}),
        ("no_charging", {"battery_voltage": 23.8}),
        ("low_brake_air", {"brake_air_pressure_1": 800, "brake_air_pressure_2": 380}),
    ],
)
def test_a_limit_is_raised_within_minutes(limit, signals):
    assert accused(driven(0.1, 2.0, **signals)) == {limit}


@pytest.mark.parametrize(
    "signals",
    [
        pytest.param({"coolant_temperature": 80, "battery_voltage": 27.2, "oil_pressure": 300}, id="a cool truck"),
        pytest.param({"battery_voltage": every(10, 0.15, 14.8, 12.1)}, id="a smart alternator"),
        pytest.param({"coolant_temperature": 66, "ambient_temperature": -30}, id="hard frost"),
        pytest.param(IDLE | {"coolant_temperature": 66, "brake_air_pressure_1": 200}, id="idling to build air"),
        pytest.param({"engine_speed": every(6, 0.25, 0, 1500), "coolant_temperature": 68}, id="a hybrid"),
        pytest.param({"engine_speed": 4000, "coolant_temperature": 45, "air_flow": None}, id="an electric motor"),
        pytest.param({"long_fuel_trim": 25, "fuel_system_status": 4}, id="open loop"),
        pytest.param({"crankcase_pressure": lambda hours: 98 + 3 * (hours > 1)}, id="absolute crankcase pressure"),
    ],
)
def test_a_sound_vehicle_is_not_accused(signals):
    assert accused(driven(2.6, **signals)) == set()


def test_a_part_is_listed_only_once_its_signal_has_come():
    listed = driven(0.1, battery_voltage=14).report().parts.keys()
    assert {name for name in listed if generic().parts[name].optional} == {"cooling_system", "charging_system"}


def test_a_part_whose_signal_comes_late_has_run_all_along():
    rig = driven(0.5)
    rig.drive(0.25, 30.0, **CAR, battery_voltage=14)
    assert rig.part("charging_system").hours == pytest.approx(rig.part("engine").hours)
    assert rig.part("engine").hours > 0.7
