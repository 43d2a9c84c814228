"""Tables with columns that became standard signals after the first release."""

import pytest

from wearwatch.runtime.log_deduplication import Digest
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
