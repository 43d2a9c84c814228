"""Telematics exports: rows minutes apart, and several vehicles in one table."""

import random

import pytest

import wearwatch
from support.logs import read_table
from wearwatch.errors import InputError
from wearwatch.sources.logs import periods, stream

START = 1_750_000_020


def write(path, heading, rows):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in [[heading], *rows]))
    return path


def steady(path, period, count=13, **columns):
    columns = {"engine_speed": lambda _: 1500, "vehicle_speed": lambda _: 60} | columns
    rows = [[START + row * period, *(value(row) for value in columns.values())] for row in range(count)]
    return write(path, ",".join(["time", *columns]), rows)


def deliveries(path, columns):
    """Write six hours of short trips at a row every 5 minutes. Return the true hours and km up to the last row."""
    rng, rows, hours, km, is_running = random.Random(1), [], 0.0, 0.0, True
    for minute in range(361):
        is_running ^= rng.random() < 0.06
        speed = rng.choice([0, 20, 50, 90]) * is_running
        cells = {"engine_speed": 1400 * is_running, "vehicle_speed": speed}
        cells |= {"engine_hours": round(900 + hours // 0.05 * 0.05, 2), "odometer": round(7000 + km, 1)}
        if minute % 5 == 0:
            rows.append([START + 60 * minute + rng.randrange(5), *map(cells.get, columns)])
        if minute < 360:
            hours, km = hours + is_running / 60, km + speed / 60
    write(path, ",".join(["time", *columns]), rows)
    return hours, km


@pytest.mark.parametrize("period", [90, 300, 900])
def test_a_steady_period_holds(tmp_path, period, caplog):
    scan = wearwatch.scan(steady(tmp_path / "a.csv", period))
    assert (scan["running_seconds"], scan["distance_km"]) == (12 * period, pytest.approx(period / 5))
    assert not caplog.text


def test_a_missed_row_and_a_night_are_not_running(tmp_path):
    times = [0, 300, 600, 1200, 1500, 50_000, 50_300]
    path = write(tmp_path / "a.csv", "time,engine_speed", [[START + time, 900] for time in times])
    assert wearwatch.scan(path)["running_seconds"] == 4 * 300 + 330


def test_the_slow_rows_of_a_parked_vehicle_give_no_period(tmp_path):
    rows = [[START + second, 900] for second in range(11)] + [[START + 600 * row, 0] for row in range(1, 40)]
    assert wearwatch.scan(write(tmp_path / "a.csv", "time,engine_speed", rows))["running_seconds"] == 10


@pytest.mark.parametrize("times", [range(0, 20_000, 1800), range(0, 90_000, 7200), [0, 200, 900, 1300, 2500, 2600]])
def test_time_that_goes_unbooked_is_told(tmp_path, times, caplog):
    wearwatch.scan(write(tmp_path / "a.csv", "time,engine_speed", [[START + time, 900] for time in times]))
    assert "most of its time goes unbooked" in caplog.text


@pytest.mark.parametrize("signals", [("engine_speed", "vehicle_speed"), ("vehicle_speed",), ()])
def test_the_counters_are_believed_wherever_blocks_are_cut(tmp_path, signals, monkeypatch):
    path = tmp_path / "a.csv"
    hours, km = deliveries(path, (*signals, "engine_hours", "odometer"))
    scan = wearwatch.scan(path)
    assert scan["running_seconds"] / 3600 == pytest.approx(hours, abs=0.1)
    assert scan["distance_km"] == pytest.approx(km, abs=0.3)
    monkeypatch.setattr(stream, "CHUNK_BYTES", 200)
    assert wearwatch.scan(path)["running_seconds"] == scan["running_seconds"]
    assert wearwatch.scan(path)["distance_km"] == pytest.approx(scan["distance_km"])


@pytest.mark.parametrize("odometer", [lambda _: 0, lambda _: 7000, lambda row: 7000 + 5 * row + 900 * (row == 4)])
def test_an_absent_stuck_or_wild_counter_is_not_believed(tmp_path, odometer):
    assert wearwatch.scan(steady(tmp_path / "a.csv", 300, odometer=odometer))["distance_km"] == pytest.approx(60)


@pytest.fixture
def profile(tmp_path):
    (tmp_path / "p.toml").write_text('[parts.pump]\nrate = 0.5\n[limits.hot]\nwhen = "coolant_temperature > 110"\n')
    return tmp_path / "p.toml"


@pytest.mark.parametrize(("hot_rows", "alerts"), [({4}, []), ({4, 5}, ["hot"])])
def test_a_limit_needs_a_second_row(tmp_path, profile, hot_rows, alerts):
    path = steady(tmp_path / "a.csv", 300, coolant_temperature=lambda row: 118 if row in hot_rows else 90)
    raised = wearwatch.replay(path, profile=profile)["alerts"]
    assert [alert["subject"] for alert in raised if alert["kind"] == "fault"] == alerts


def test_a_drive_that_comes_as_a_dense_and_a_sparse_table_counts_once(tmp_path, profile):
    logs = [steady(tmp_path / "dense.csv", 10, 181), steady(tmp_path / "a.csv", 300), steady(tmp_path / "b.csv", 300)]
    assert wearwatch.replay(logs, profile=profile)["parts"]["pump"]["hours"] == pytest.approx(1, abs=0.002)


FLEET = [[second, name, rpm] for second in range(2) for name, rpm in (("BUS-1", 800), ("Bus 2", 900))]


@pytest.mark.parametrize("heading", ["vehicle_id", "VIN", "Unit", "Asset Name", "Kennzeichen", "deviceId"])
def test_several_vehicles_are_listed_and_one_is_picked(tmp_path, heading):
    path = write(tmp_path / "a.csv", f"time,{heading},engine_speed", [*FLEET, ["", "Total", 1]])
    with pytest.raises(InputError, match="names 2 vehicles: BUS-1, Bus 2; pick one with --vehicle"):
        wearwatch.scan(path)
    with pytest.raises(InputError, match="no vehicle 'BUS-3', only BUS-1, Bus 2"):
        wearwatch.replay(path, vehicle="BUS-3")
    found = wearwatch.scan(path, vehicle="bus 2")["signals"]["engine_speed"]
    assert (found["count"], found["min"]) == (2, 900)


def test_a_row_for_each_reading_may_name_its_vehicle(tmp_path):
    rows = [[second, name, "Engine speed", rpm, "rpm"] for second, name, rpm in FLEET]
    path = write(tmp_path / "a.csv", "time,truck,name,value,unit", rows)
    assert wearwatch.scan(path, vehicle="BUS-1")["signals"]["engine_speed"]["max"] == 800


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("unit", ["MPa", "bar"]), ("VIN", ["NODATA", "WVW1"]), ("vehicle,device_id", ["7,a", "7.0,b"])],
)
def test_what_is_no_second_vehicle(tmp_path, heading, cells):
    path = write(tmp_path / "a.csv", f"time,{heading},engine_speed", [[0, cells[0], 800], [1, cells[1], 900]])
    assert read_table(path)["engine_speed"] == [800, 900]


def test_a_folder_with_a_table_for_each_vehicle(tmp_path):
    for row in FLEET[:2]:
        write(tmp_path / f"{row[1]}.csv", "time,vehicle,engine_speed", [row])
    with pytest.raises(InputError, match="these logs name 2 vehicles"):
        wearwatch.scan(tmp_path)
    assert wearwatch.scan(tmp_path, vehicle="BUS-1")["signals"]["engine_speed"]["max"] == 800


def test_a_log_that_names_no_vehicle_is_read_with_a_warning(tmp_path, caplog):
    wearwatch.scan(steady(tmp_path / "a.csv", 1), vehicle="BUS-1")
    assert "names no vehicle" in caplog.text


def test_a_tracker_with_no_steady_period_is_judged_by_its_counters(tmp_path):
    times = [0, 20, 170, 215, 640, 715, 1000, 1010, 1800]
    rows = [[START + time, 1500, 72, round(7000 + time / 50, 1)] for time in times]
    scan = wearwatch.scan(write(tmp_path / "a.csv", "time,engine_speed,vehicle_speed,odometer", rows))
    assert (scan["running_seconds"], scan["distance_km"]) == (1800, pytest.approx(36))


def test_a_period_that_is_changed_half_way(tmp_path, monkeypatch):
    monkeypatch.setattr(periods, "JUDGED_ROWS", 20)
    times = [*range(20), *range(20, 6000, 300)]
    path = write(tmp_path / "a.csv", "time,engine_speed", [[START + time, 900] for time in times])
    assert wearwatch.scan(path)["running_seconds"] == times[-1]


def test_rows_that_a_tracker_sent_late_are_put_in_order(tmp_path, caplog):
    rows = [[START + 300 * row, 1000 + row] for row in range(30)]
    random.Random(1).shuffle(rows)
    assert read_table(write(tmp_path / "a.csv", "time,engine_speed", rows))["engine_speed"] == [*range(1000, 1030)]
    assert not caplog.text


def test_readings_that_stand_signal_by_signal_are_put_in_order(tmp_path):
    readings = [("Engine speed", 1500, "rpm"), ("Vehicle speed", 72, "km/h")]
    rows = [[START + 10 * row, *reading] for reading in readings for row in range(61)]
    found = read_table(write(tmp_path / "a.csv", "time,diagnostic,value,unit", rows))
    assert found == read_table(write(tmp_path / "b.csv", "time,diagnostic,value,unit", sorted(rows)))
    assert found["time"] == sorted(found["time"])


def test_spreadsheet_day_numbers_at_a_trackers_period(tmp_path):
    path = write(tmp_path / "a.csv", "time,engine_speed", [[f"{45_800 + row / 288:.8f}", 900] for row in range(13)])
    assert wearwatch.scan(path)["running_seconds"] == pytest.approx(3600, abs=1)


@pytest.mark.parametrize(("heading", "seconds"), [("Date", 86_400), ("time", 1)])
def test_whole_numbers_are_days_only_under_a_dates_heading(tmp_path, heading, seconds):
    path = write(tmp_path / "a.csv", f"{heading},odometer", [[45_800, 7000], [45_801, 7000]])
    first, second = read_table(path)["time"]
    assert second - first == seconds


@pytest.mark.parametrize(
    ("rows", "sign"),
    [
        ([[START + row, 900, 7000 + 500 * (row % 2)] for row in range(40)], "odometer or hour meter falls back"),
        ([[START + row % 200, 900, ""] for row in range(400)], "go over a time that it has already covered"),
        ([[START + 60 * (row // 2), 900 + row, ""] for row in range(40)], "share their time with the row before"),
    ],
)
def test_vehicles_that_no_known_column_names_are_warned_of(tmp_path, rows, sign, caplog):
    wearwatch.scan(write(tmp_path / "a.csv", "time,engine_speed,odometer", rows))
    assert sign in caplog.text


def test_a_column_that_gives_only_the_model_does_not_hide_the_vehicles(tmp_path):
    path = write(tmp_path / "a.csv", "time,truck,plate,engine_speed", [[row[0], "FH16", *row[1:]] for row in FLEET])
    with pytest.raises(InputError, match="'plate' names 2 vehicles"):
        wearwatch.scan(path)
    with pytest.raises(InputError, match="no vehicle 'FH16'"):
        wearwatch.scan(path, vehicle="FH16")


@pytest.mark.parametrize("period", [1800, 86_400])
@pytest.mark.parametrize("columns", ["odometer,engine_hours", "odometer", "engine_hours"])
def test_counters_alone_are_booked_all_but_their_last_rows(tmp_path, profile, period, columns):
    hours = min(period / 3600, 6)  # from row to row
    meters = {"odometer": lambda row: 7000 + 50 * hours * row, "engine_hours": lambda row: 900 + hours * row}
    rows = [[START + period * row, *(meters[name](row) for name in columns.split(","))] for row in range(21)]
    pump = wearwatch.replay(write(tmp_path / "a.csv", f"time,{columns}", rows), profile=profile)["parts"]["pump"]
    assert 17 * hours <= pump["hours"] == pump["assumed_hours"] <= 20 * hours
    assert pump["km"] == pytest.approx(50 * pump["hours"] * ("odometer" in columns))


def test_one_wild_row_of_a_daily_odometer_is_not_booked(tmp_path, profile):
    rows = [[START + 86_400 * row, 7000 + 100 * row + 3000 * (row == 2)] for row in range(10)]
    pump = wearwatch.replay(write(tmp_path / "a.csv", "time,odometer", rows), profile=profile)["parts"]["pump"]
    assert 600 <= pump["km"] <= 900


@pytest.mark.parametrize("chunk_bytes", [200, 2**20])
def test_a_parked_trackers_last_engine_speed_is_no_running(tmp_path, chunk_bytes, monkeypatch, caplog):
    monkeypatch.setattr(stream, "CHUNK_BYTES", chunk_bytes)
    rows = [[START + 300 * row, 650, 900 + min(row, 12) / 12, 14 if row < 12 else 11.5] for row in range(100)]
    path = write(tmp_path / "a.csv", "time,engine_speed,engine_hours,battery_voltage", rows)
    assert read_table(path)["engine_speed"] in ([650] * kept + [0] * (100 - kept) for kept in (14, 15))
    assert "read as parked" in caplog.text


@pytest.mark.parametrize(
    "columns",
    [
        {"engine_hours": lambda _: 900},
        {"engine_hours": lambda row: 900 + row // 12},
        {"engine_hours": lambda row: 900 + min(row, 2) / 12, "engine_speed": lambda row: 650 + row},
    ],
)
def test_idling_is_believed_beside_a_stuck_or_coarse_hour_meter(tmp_path, columns):
    path = steady(tmp_path / "a.csv", 300, 40, vehicle_speed=lambda _: 0, **columns)
    assert min(read_table(path)["engine_speed"]) >= 650


@pytest.mark.parametrize(("km", "is_told"), [(7100, False), (90_000, True)])
def test_tables_whose_odometers_cannot_be_one_vehicles(tmp_path, km, is_told, caplog):
    steady(tmp_path / "a.csv", 300, odometer=lambda row: 7000 + 5 * row)
    steady(tmp_path / "b.csv", 300, odometer=lambda row: km + 5 * row)
    wearwatch.scan(tmp_path)
    assert ("counted as one vehicle" in caplog.text) == is_told
