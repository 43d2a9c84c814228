"""Workbooks as logs."""

import random
import zipfile
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

import wearwatch
from wearwatch.errors import InputError
from wearwatch.sources.logs import find_logs

START = datetime(2025, 3, 19, 23, 50)


def trip(rpm, start=START):
    rows = [[start + timedelta(minutes=5 * row), rpm, 1000.125 + row] for row in range(4)]
    return [["Trip report"], [], ["Time", "Engine\nspeed", "Odometer (km)", "Note"], *rows]


def save(path, **sheets):
    workbook = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def test_a_sheet_reads_as_its_csv_would_through_midnight_and_in_an_archive(tmp_path, caplog):
    path = save(tmp_path / "a.xlsx", trip=trip(900))
    scan = wearwatch.scan(path)
    assert (scan["frames"], scan["running_seconds"], scan["distance_km"]) == (4, 900, 3)
    assert find_logs([path], {})[0].start == START.replace(tzinfo=UTC).timestamp()
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "a.xlsx")
    assert wearwatch.scan(tmp_path / "a.zip") == scan
    assert not caplog.text


def test_sheets_that_follow_one_another_are_all_read(tmp_path, caplog):
    path = save(tmp_path / "a.xlsx", cover=[["Fleet"]], april=trip(800, START + timedelta(20)), march=trip(900))
    assert [log.path.name for log in find_logs([path], {})] == ["march", "april"]
    assert "passed over" in caplog.text and "cover" in caplog.text


def test_sheets_of_the_same_time_are_vehicles(tmp_path):
    path = save(tmp_path / "a.xlsx", bus1=trip(800), bus2=trip(900))
    with pytest.raises(InputError, match="bus1, bus2; pick one with --vehicle"):
        wearwatch.scan(path)
    assert wearwatch.scan(path, vehicle="BUS2")["signals"]["engine_speed"]["min"] == 900


def test_a_sheet_of_frames(tmp_path):
    rows = [[second + 0.5, "0CF00400", "FF FF FF 80 25 FF FF FF"] for second in range(3)]
    path = save(tmp_path / "a.xlsx", frames=[["time", "id", "data"], *rows])
    assert wearwatch.scan(path)["signals"]["engine_speed"]["max"] == 1200


def test_a_damaged_sheet_is_refused_by_name_or_read(tmp_path):
    path, rng, results = save(tmp_path / "a.xlsx", trip=trip(900)), random.Random(0), 0
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(15):
        sheet = bytearray(members["xl/worksheets/sheet2.xml"])
        sheet[rng.choice([index for index, byte in enumerate(sheet) if chr(byte).isdigit()])] = rng.choice(b'09e-<"')
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in (members | {"xl/worksheets/sheet2.xml": bytes(sheet)}).items():
                archive.writestr(name, content)
        try:
            results += len(list(find_logs([path], {})[0].blocks()))
        except InputError as error:
            assert str(path) in str(error)
    assert results
