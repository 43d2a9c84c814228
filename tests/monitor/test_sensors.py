"""A sensor that is absent, stuck or senseless is named, and is neither health nor a failing part."""

import numpy as np
import pytest

import wearwatch
from support.rig import Rig

PROFILE = """
[limits]
low_oil_pressure.when = "oil_pressure < 60 and engine_speed > 400"
[parts]
pump.wear = { signal = "oil_pressure", new = 400, limit = 100 }
[parts.thermostat]
optional = true
wear = { signal = "coolant_temperature", when = "engine_speed > 400", new = 90, limit = 70, window_hours = 20 }
"""


def said(rig):
    return [(alert.kind, alert.subject, alert.level) for alert in rig.alerts]


@pytest.mark.parametrize(
    ("part", "signals", "words"),
    [
        ("thermostat", {"coolant_temperature": -40}, "coolant_temperature reads -40 °C, as an absent"),
        ("thermostat", {"coolant_temperature": 215}, "coolant_temperature reads 215 °C"),
        ("thermostat", {"coolant_temperature": 0}, "coolant_temperature is stuck at 0 °C"),
        ("pump", {"oil_pressure": 0}, "oil_pressure has read 0 kPa from the first"),
        ("pump", {"oil_pressure": lambda hours: np.where(hours == 0.5, 300, 0)}, "0 kPa from the first"),
    ],
)
def test_one_that_never_worked_is_named_and_is_no_news(part, signals, words):
    rig = Rig(PROFILE)
    rig.drive(1, **signals)
    rig.restart()
    rig.drive(0.2, **signals)
    assert rig.part(part).level == "unknown"
    assert words in rig.part(part).reason
    assert not rig.alerts
    assert not rig.report().limits
    assert rig.report().sensors == {next(iter(signals)): rig.part(part).reason}


def test_a_limit_does_without_a_circuit_that_has_no_sensor():
    rig = Rig("limits.low_air.when = 'lowest(brake_air_pressure_1, brake_air_pressure_2) < 450'")
    rig.drive(0.1, brake_air_pressure_1=0)
    assert (list(rig.report().sensors), rig.report().limits) == (["brake_air_pressure_1"], {})
    rig.drive(0.1, brake_air_pressure_1=0, brake_air_pressure_2=800)
    assert (rig.report().limits["low_air"].level, rig.alerts) == ("ok", [])


def test_no_pressure_before_the_first_start_is_no_fault_of_the_sensor(tmp_path):
    rig = Rig(PROFILE)
    rig.drive(0.1, engine_speed=0, oil_pressure=0, coolant_temperature=lambda hours: np.where(hours == 0, -40, 15))
    assert not rig.report().sensors
    log = tmp_path / "parked.csv"
    for start in 40, 99:
        rows = [f"{second},{900 * (second > start)},{300 * (second > start)}\n" for second in range(60)]
        log.write_text("time,engine_speed,oil_pressure\n" + "".join(rows))
        assert not wearwatch.scan(log)["implausible"]


def test_oil_pressure_that_was_sound_and_is_gone_is_an_emergency_even_after_a_restart():
    rig = Rig(PROFILE)
    rig.drive(0.01, oil_pressure=380)
    rig.restart()
    rig.drive(0.01, oil_pressure=0)
    assert rig.levels("low_oil_pressure") == ["service"]


def test_plausible_constants_are_believed():
    rig = Rig(PROFILE)
    rig.drive(12, 30, coolant_temperature=88, oil_pressure=380)
    rig.drive(2, 30, coolant_temperature=12, oil_pressure=380, engine_speed=0)
    rig.drive(1, 30, coolant_temperature=lambda hours: np.rint(12 + 20 * hours), oil_pressure=380)
    assert not rig.report().sensors
    assert said(rig) == [("part", "thermostat", "overdue")]  # an engine that takes so long to warm is really cold


def test_one_that_fails_is_news_once_and_puts_its_part_in_doubt():
    rig = Rig(PROFILE)
    rig.drive(3, coolant_temperature=88)
    rig.drive(1, coolant_temperature=-40, engine_speed=0)
    assert (rig.part("thermostat").level, rig.alerts) == ("ok", [])
    for _ in range(2):
        rig.drive(0.1, coolant_temperature=-40)
        rig.restart()
        rig.drive(0.1, coolant_temperature=88)
    assert said(rig) == [("agent", "coolant_temperature_sensor", "watch")]
    assert rig.part("thermostat").level == "unknown"
    assert "-40 °C" in rig.part("thermostat").doubt
    rig.drive(0.1, coolant_temperature=88)
    assert rig.levels("coolant_temperature_sensor") == ["watch", "ok"]
    assert (rig.part("thermostat").level, rig.part("thermostat").doubt) == ("ok", None)


@pytest.mark.parametrize(("when", "level"), [("{} > 0", "unknown"), ("lowest({} > 0, 1)", "ok")])
def test_a_part_is_doubted_only_for_a_sensor_that_it_needs(when, level):
    when = when.format("ambient_temperature")
    rig = Rig(f"parts.pump.wear = {{ signal = 'oil_pressure', when = '{when}', new = 400, limit = 100 }}")
    rig.drive(2, 30, oil_pressure=380, ambient_temperature=10)
    rig.drive(0.2, 30, oil_pressure=380, ambient_temperature=-40)
    assert (rig.part().level, list(rig.report().sensors)) == (level, ["ambient_temperature"])


def test_a_limit_does_not_go_blind_without_a_word():
    rig = Rig(PROFILE)
    rig.drive(0.1, oil_pressure=380)
    rig.drive(1.1)
    assert said(rig) == [("agent", "oil_pressure_sensor", "watch")]
    rig.restart("")
    assert rig.levels("oil_pressure_sensor") == ["watch", "ok"]


def test_a_senseless_engine_speed_is_not_running():
    rig = Rig("parts.pump.life_hours = 100")
    rig.drive(1, engine_speed=16383.75)
    assert (rig.part().level, rig.part().hours) == ("unknown", 0)
    assert "engine_speed reads 16,384 rpm" in rig.part().reason


def test_a_signal_that_the_profile_defines_is_checked_as_defined():
    rig = Rig(
        "signals.coolant_temperature = 'Raw - 40'\nsignals.cold = '-coolant_temperature'\nlimits.x.when = 'cold > 0'"
    )
    rig.drive(0.1, Raw=0)
    assert not rig.alerts
    rig.drive(0.1, Raw=10)
    assert rig.levels("x") == ["service"]


def test_scan_names_it_and_still_shows_what_was_sent(tmp_path):
    log = tmp_path / "drive.csv"
    rows = [f"{second},900,-40,{1000 if second == 3 else 300}" for second in range(60)]
    log.write_text("\n".join(["time,engine_speed,coolant_temperature,oil_pressure", *rows, ""]))
    scan = wearwatch.scan(log)
    assert list(scan["implausible"]) == ["coolant_temperature"]
    assert scan["warnings"] == ["coolant_temperature reads -40 °C, as an absent or broken sensor does."]
    assert scan["signals"]["coolant_temperature"]["max"] == -40
    assert scan["regimes_missing"]["warmth"] == ["coolant_temperature"]
