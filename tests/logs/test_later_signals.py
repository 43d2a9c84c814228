"""Tables with columns that became standard signals after the first release."""

import pytest

import wearwatch
from wearwatch.runtime.log_deduplication import Digest
from wearwatch.signals import SENSED
from wearwatch.sources.logs import find_logs


def read(tmp_path, text, columns=None):
    path = tmp_path / "drive.csv"
    path.write_text(text, "utf-8")
    [log] = find_logs([path], columns or {})
    [rows] = log.blocks()
    return log, rows


def test_they_leave_a_stored_fingerprint_as_it_was(tmp_path):
    fingerprints = []
    for heading in "long_fuel_trim", "unknown":
        _, rows = read(tmp_path, f"time,engine_speed,{heading}\n0,800,3\n1,810,4\n")
        assert ("long_fuel_trim" in rows.columns) == (heading == "long_fuel_trim")
        digest = Digest()
        digest.add(rows)
        fingerprints.append(digest.fingerprint())
    assert fingerprints[0] == fingerprints[1]


def test_a_column_that_an_earlier_profile_could_name_keeps_its_own_unit(tmp_path):
    named = {"boost_pressure": "Turbo", "brake_air_pressure_1": "Air"}
    log, rows = read(tmp_path, "time,Turbo (psi),Air (psi)\n0,10,100\n1,10,100\n", named)
    assert log.units == {"boost_pressure": "psi", "brake_air_pressure_1": "kPa"}
    assert [rows.columns[name][0] for name in named] == pytest.approx([10, 689.4757])


def test_every_signal_can_head_a_column(tmp_path):
    _, rows = read(tmp_path, f"time,{','.join(SENSED)}\n0{',7' * len(SENSED)}\n1{',7' * len(SENSED)}\n")
    assert {name: cells[0] for name, cells in rows.columns.items()} == dict.fromkeys(SENSED, 7)


@pytest.mark.parametrize(("other", "speed"), [("gear", 60), ("vehicle_speed", 5)])
def test_the_tachographs_column_stands_in_for_a_missing_road_speed(tmp_path, other, speed):
    path = tmp_path / "bus.csv"
    path.write_text(f"time,tachograph_speed,{other}\n" + "".join(f"{second},60,5\n" for second in range(60)))
    scan = wearwatch.scan([path])
    assert (scan["signals"]["vehicle_speed"]["max"], scan["running_seconds"]) == (speed, pytest.approx(60, abs=1))
