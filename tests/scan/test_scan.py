import pytest

from support.commands import refusal, result, run


def test_it_gives_the_signals_faults_and_vin(truck_log):
    scan = result("scan", truck_log)
    assert (scan["frames"], scan["skipped_lines"]) == (len(truck_log.read_text().splitlines()), 0)
    assert scan["seconds"] == pytest.approx(110, abs=0.01)
    assert scan["running_seconds"] == pytest.approx(100, abs=1)
    assert scan["distance_km"] == pytest.approx(2, abs=0.021)
    assert (scan["vin"], scan["faults"]) == ("WDB9634031L123456", [{"code": "SPN 102 FMI 3", "source": 0}])
    mean = pytest.approx(800 * 101 / 111)
    assert scan["signals"]["engine_speed"] == {"unit": "rpm", "count": 111, "min": 0, "mean": mean, "max": 800}
    assert "oil_temperature" not in scan["signals"]  # it was sent as "not available"


def test_it_says_which_parts_can_be_tracked_and_what_the_others_lack(truck_log):
    scan = result("scan", truck_log)
    parts = {name: (part["missing_for_usage"], part["missing_for_wear"]) for name, part in scan["parts"].items()}
    assert parts["tyres"] == ([], None)
    assert parts["oil_pump_and_bearings"] == (None, [])
    assert parts["air_filter"] == ([], ["air_filter_drop", "engine_load"])
    assert scan["regimes_missing"] == {"duty": ["engine_load"]}


def test_the_tables_say_it_in_words(truck_log):
    words = " ".join(run("scan", truck_log).stdout.split())
    for phrase in "VIN WDB9634031L123456", "short to the supply", "needs air_filter_drop", "without engine_load":
        assert phrase in words


def test_a_dbc_adds_its_signals_but_never_a_position(truck_log, makers_dbc):
    plain, added = (result("scan", truck_log, *more)["signals"] for more in ([], ["--dbc", makers_dbc]))
    assert added == plain | {"PadLeft": {"unit": "mm", "count": 111, "min": 7, "mean": 7, "max": 7}}


def test_it_says_when_a_proprietary_pgn_comes_only_from_another_sender(truck_log, makers_dbc):
    text = makers_dbc.read_text()
    for sender, count in (0x21, 0), (0x00, 1):
        makers_dbc.write_text(text.replace(str(0x98FF10FE), str(0x98FF1000 + sender)) + 'BA_ "ProtocolType" "J1939";')
        said = "".join(result("scan", truck_log, "--dbc", makers_dbc)["warnings"])
        assert said.count("Body was not read: its DBC has PGN FF10 from sender 00, and it came only from 21.") == count


def test_unknown_traffic_asks_for_its_dbc(tmp_path):
    (log := tmp_path / "log").write_text("(1.0) can0 123#00\n")
    assert "add --dbc" in run("scan", log).stdout


def test_a_tables_other_columns_are_listed_as_text_and_a_profile_can_name_them(tmp_path):
    (log := tmp_path / "log").write_text("time,RPM,Tyre [red]\x1b,Sump (bar),Latitude\n0,800,1,3,51.5\n")
    assert "[columns]): Tyre [red], Sump (bar)\n" in run("scan", log).stdout
    (profile := tmp_path / "car.toml").write_text('[columns]\noil_pressure = "Sump"\n')
    scan = result("scan", log, "--profile", profile)
    assert (scan["signals"]["oil_pressure"]["max"], scan["unrecognised_columns"]) == (300, ["Tyre [red]\x1b"])


def test_a_bad_dbc_is_refused_by_its_line(truck_log, makers_dbc):
    makers_dbc.write_text("BO_ 1 Body: 8 Any\n SG_ Pad : 0|8\n")
    assert "кузов.dbc: line 2" in refusal("scan", truck_log, "--dbc", makers_dbc)
