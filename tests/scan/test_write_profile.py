"""What `scan --write-profile` writes, `replay` takes as it is."""

import re
import tomllib

import pytest

from support.commands import refusal, result
from support.decoding import message_lines, signal_line
from wearwatch.signals import UNITS


@pytest.fixture
def profile(tmp_path):
    (tmp_path / "profiles").mkdir()
    return tmp_path / "profiles/mine.toml"


def test_it_names_the_vehicle_and_adds_the_parts_that_can_be_measured(truck_log, profile):
    result("scan", truck_log, "--write-profile", profile)
    assert len(profile.read_text().splitlines()) < 30
    report = result("replay", truck_log, "--profile", profile)
    assert report["vehicle"] == "WDB9634031L123456"
    assert report["parts"]["tyres"]["km"] == pytest.approx(2, abs=0.05)
    assert "oil_pump_and_bearings" in report["parts"] and "piston_rings" not in report["parts"]


def test_it_finds_its_dbc_from_any_folder(truck_log, makers_dbc, profile, monkeypatch):
    monkeypatch.chdir(makers_dbc.parent)
    result("scan", truck_log, "--dbc", makers_dbc.name, "--write-profile", profile)
    monkeypatch.chdir("/")
    with profile.open("a") as file:
        file.write('[parts.pads]\nrate = 0.1\nruns = "PadLeft == 7"\n')
    assert result("replay", truck_log, "--profile", profile)["parts"]["pads"]["hours"] == pytest.approx(
        110 / 3600, 0.02
    )


def test_it_gives_a_dbcs_own_signals_their_standard_names_and_units(tmp_path, profile):
    signals = [
        signal_line("EngineRPM", "0|8@1+", "(10,0)", "rpm"),
        signal_line("SPEED", "8|8@1+", unit="mph"),
        signal_line("COOLANT_TEMP", "16|8@1+", unit="degF"),
        signal_line("WHEEL_SPEED_FL", "24|8@1+", unit="km/h"),
        signal_line("OilPressure", "32|8@1+"),  # with no unit, it could be a warning lamp
    ]
    (dbc := tmp_path / "car.dbc").write_text(message_lines(256, "Engine", *signals))
    (log := tmp_path / "log").write_text("".join(f"({second}.0) can0 100#6432D40001000000\n" for second in range(61)))
    result("scan", log, "--dbc", dbc, "--write-profile", profile)
    heard = result("scan", log, "--profile", profile)["signals"]
    standard = {name: signal["mean"] for name, signal in heard.items() if name in UNITS}
    assert standard == pytest.approx({"engine_speed": 1000, "vehicle_speed": 80.4672, "coolant_temperature": 100})
    assert "enabled = false" not in profile.read_text()


def test_a_sensor_node_is_pointed_out_and_can_be_added_by_name(tmp_path, profile):
    (log := tmp_path / "log").write_text("(1.0) can0 18FFA280#800C\n")
    assert "--dbc sensor_node" in result("scan", log)["warnings"][0]
    assert result("scan", log, "--dbc", "sensor_node", "--write-profile", profile)["warnings"] == []
    assert result("scan", log, "--profile", profile)["signals"]["compression"]["max"] == pytest.approx(3.2)


def test_it_builds_on_the_profile_that_was_given(truck_log, makers_dbc, profile, tmp_path):
    (base := tmp_path / "fleet.toml").write_text(
        'extends = "tractor"\nvehicle.id = "t-1"\nbuses.body.decode = ["j1939"]\n'
    )
    result("scan", truck_log, "--profile", base, "--dbc", makers_dbc, "--write-profile", profile)
    written = tomllib.loads(profile.read_text())
    assert written["extends"] == "../fleet.toml"
    assert written["buses"] == {"body": {"decode": ["j1939", "../maker's files/кузов.dbc"]}}
    assert result("replay", truck_log, "--profile", profile)["vehicle"] == "t-1"


@pytest.mark.parametrize("base", ["generic", "ikarus", "tractor"])
@pytest.mark.parametrize("signals", [["battery_voltage"], [name for name in UNITS if name != "vertical_acceleration"]])
def test_it_suits_a_log_with_one_signal_or_all(tmp_path, profile, base, signals):
    rows = [",".join([str(second), *["50"] * len(signals)]) for second in range(70)]
    (log := tmp_path / "log").write_text("\n".join([",".join(["time", *signals]), *rows]))
    scan = result("scan", log, "--profile", base, "--write-profile", profile)
    offered = {name for name, part in scan["parts"].items() if part["missing_for_wear"] == []}
    assert "parts" not in tomllib.loads(profile.read_text())
    assert offered <= result("replay", log, "--profile", profile)["parts"].keys()


def test_the_lines_that_it_leaves_as_comments_work_too(truck_log, profile):
    result("scan", truck_log, "--write-profile", profile)
    profile.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", profile.read_text()))
    assert result("replay", truck_log, "--profile", profile)["parts"]["engine"]["age_known"]


def test_it_never_replaces_a_file(truck_log, profile):
    profile.write_text("# mine\n")
    assert "is left as it is" in refusal("scan", truck_log, "--write-profile", profile)
    assert profile.read_text() == "# mine\n"


def test_a_place_that_cannot_be_written_is_named(truck_log, tmp_path):
    assert "cannot write the profile" in refusal("scan", truck_log, "--write-profile", tmp_path / "no/such.toml")
