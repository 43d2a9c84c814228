"""Tables whose headings take several rows, follow a title, or give each signal a time of its own."""

import pytest

from support.logs import read_table
from wearwatch.errors import InputError
from wearwatch.sources.logs import stream
from wearwatch.sources.logs.tables.names import standard_column


@pytest.fixture
def table(tmp_path):
    def of(*lines, **named):
        (tmp_path / "a.csv").write_text("".join(line + "\n" for line in lines), "utf-8")
        return read_table(tmp_path / "a.csv", **named)

    return of


@pytest.mark.parametrize(
    "above",
    [
        ["Car Data Log", "Jun 16, 2025", "Time (s), Engine RPM (rpm), Speed (m/s)"],
        ["Date,Driver,Note", "2025-06-16,17,wet", "time,rpm,speed (m/s)"],
        ["Time,Place,Note", "time,rpm,speed (m/s)"],
        ["Date,Odometer", "2025-06-16,1000", "time,rpm,speed (m/s)"],
        ["Time,Engine,Vehicle", ",Speed,Speed", "sec,rpm,m/s"],
        [",Engine,Vehicle", "Time,Speed,Speed", "[s],[rpm],[m/s]"],
        ["Time,RPM,Speed", "Since the start,At the crank,At the wheels", "s,1/min,m/s"],
        ["timestamp,rpm,speed", "unix time,rpm,m/s", ",200: obd,200: obd"],
        ["TIME,Loc. IDE00021,Loc. IDE00075", "STAMP,Engine RPM,Vehicle speed", ", /min, m/s"],
        ["time,190_engine_speed,84 - Wheel-Based Vehicle Speed (m/s)"],
        ["time,SPN190,SPN 84 (m/s)"],
        ["s,rpm,m/s", "Time,Engine speed,Vehicle speed"],
        ["[Channel Data]", "Time,Engine speed,Vehicle speed", ",12,13", "s,rpm,m/s"],
    ],
)
def test_the_headings_are_those_that_explain_the_rows(table, above, caplog):
    found = table(*above, "0,800,10", "1,900,20")
    assert found == {"time": [0, 1], "engine_speed": [800, 900], "vehicle_speed": [36, 72]}
    assert not caplog.text


def test_a_row_of_sources_tells_the_car_from_the_gps(table):
    found = table("timestamp,speed,speed,speed", "unix time,m/s,m/s,m/s", ",100: gps,calc,200: obd", "0,1,2,10")
    assert found["vehicle_speed"] == [36]


@pytest.mark.parametrize(
    ("heading", "signal"),
    [
        ("CAN1.EFLP1.EngineOilPressure1", "oil_pressure"),
        ("Battery Potential / Power Input 1", "battery_voltage"),
        ("CAN2.HOURS.EngineTotalHoursOfOperation", "engine_hours"),
        ("VDHR::TotalVehicleDistanceHighResolution", "odometer"),
        ("EngineIntakeManifold1Temperature", "intake_temperature"),
        ("Aftertreatment 1 Diesel Particulate Filter Differential Pressure", "dpf_drop"),
        ("Engine Oil Pressure (SPN 100)", "oil_pressure"),
        ("spn_247_TotHrs", "engine_hours"),
        ("SPN 190 (kPa)", None),
        ("SPN 191 Speed", None),
        ("515_engine_speed", None),
        ("190_engine_speed_limit", None),
        ("190", None),
    ],
)
def test_j1939s_names_and_numbers(heading, signal):
    assert getattr(standard_column(heading), "signal", None) == signal


@pytest.mark.parametrize(
    "above",
    [
        ["Time,RPM,Time,Coolant (°C)"],
        ["time,RPM,time.1,Coolant (°C)"],
        ["RPM time,RPM,Coolant time,Coolant (°C)"],
        [",RPM,,Coolant", "TIME,,TIME,", "STAMP, /min,STAMP, °C"],
    ],
)
def test_each_signal_may_have_its_own_time(table, above, monkeypatch, caplog):
    monkeypatch.setattr(stream, "CHUNK_BYTES", 50)
    assert table(*above, "0,800,0,70", "1,900,1.5,80", "2,950,,") == {
        "time": [0, 1, 1.5, 2],
        "engine_speed": [800, 900, None, 950],
        "coolant_temperature": [70, None, 80, None],
    }
    assert not caplog.text


def test_a_second_recording_may_put_other_signals_under_the_same_row(table):
    rows = ["TIME,,TIME,", "STAMP, %,STAMP, %"]
    found = table(",Load,,Fuel level", *rows, "20,1,21,2", ",Fuel level,,Load", *rows, "0,3,1,4", "2,,3,")
    assert found == {
        "time": [20, 21, 0, 1, 2, 3],
        "engine_load": [1, None, None, 4, None, None],
        "fuel_level": [None, 2, 3, None, None, None],
    }


def test_a_cells_own_unit_beats_its_columns(table, caplog):
    found = table("time (ms),Speed (mph),Gauge", "500,10,2bar", "1.5s,10 km/h,300kPa", "2min,10 V,4", gauge="Gauge")
    assert found == {"time": [0.5, 1.5, 120], "vehicle_speed": [16.093, 10, None], "gauge": [2, 3, 4]}
    assert "some cells under 'Speed (mph)'" in caplog.text


def test_negatives_as_accountants_write_them(table):
    assert table("time,ambient_temperature", "0,(5.5)", "1,6-")["ambient_temperature"] == [-5.5, -6]


@pytest.mark.parametrize("time", ["1,75E+12", "1.75007E+09", "1750070000000"])
def test_times_that_a_spreadsheet_rounded_are_refused(table, time):
    with pytest.raises(InputError, match="a spreadsheet has rounded its times"):
        table("time;engine_speed", *[f"{time};800"] * 20)


def test_an_upper_row_keeps_a_fans_speed_from_being_the_vehicles(table):
    found = table(",Fan,Coolant", "Time,Speed,Temperature (G62)", "0,400,80")
    assert found == {"time": [0], "coolant_temperature": [80]}


def test_a_unit_may_stand_in_the_next_column(table):
    found = table("time,Speed (km/h),Unit", "0,10,mph", "1,10,knots", "2,10,")
    assert found["vehicle_speed"] == [16.093, 18.52, 10]


def test_an_hour_meter_in_hours_and_minutes(table):
    assert table("time,Engine hours", "0,1200:06:00", "1,1200:30")["engine_hours"] == [1200.1, 1200.5]


def test_readings_named_by_their_spn(table):
    assert table("time,SPN,value", "0,190,800", "1,110,80")["engine_speed"] == [800, None]


@pytest.mark.parametrize(("heading", "unit"), [("Odometer", "km"), ("Oil Pressure", "kPa")])
def test_a_column_with_no_unit_beside_miles_is_warned_of(table, heading, unit, caplog):
    table(f"time,Speed (mph),{heading}", "0,10,45", "1,10,45")
    assert f"'{heading}' gives no unit, and was read as {unit}" in caplog.text
