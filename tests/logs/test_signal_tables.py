"""CSVs of signals, as apps and spreadsheets lay them out."""

from datetime import UTC, datetime

import pytest

from support.logs import read_table
from wearwatch.errors import InputError
from wearwatch.sources.logs import Log, stream

START = datetime(2025, 3, 19, 23, 59, 59, tzinfo=UTC).timestamp()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "drive.csv"


@pytest.fixture
def table(path):
    def of(*lines, encoding="utf-8", **named):
        path.write_text("".join(line + "\n" for line in lines), encoding)
        return read_table(path, **named)

    return of


def test_an_empty_cell_or_a_word_is_no_sample(table, caplog):
    found = table("time,engine_speed,compression", "0,800,", "1,,3.1", "2,-,NaN", "3,∞,n/a")
    assert found == {
        "time": [0, 1, 2, 3],
        "engine_speed": [800, None, None, None],
        "compression": [None, 3.1, None, None],
    }
    assert not caplog.text


def test_torque_restarts_with_other_columns_and_units(table, path):
    found = table(
        "GPS Time, Device Time, Longitude,G(x),Speed (GPS)(km/h),Speed (OBD)(mph),Engine RPM(rpm)",
        "Thu Mar 20 00:59:59 GMT+01:00 2025,19-Mar-2025 23:59:59.000,7.61,0.1,99,10,-",
        "GPS Time, Device Time,Engine RPM（rpm）,Speed (OBD)(km/h)",
        "-,20-Mar-2025 00:00:00.000,900,20",
    )
    assert found == {"time": [START, START + 1], "vehicle_speed": [16.093, 20], "engine_speed": [None, 900]}
    assert Log(path, {}).unrecognised == ["G(x)"]


def test_a_column_that_was_never_answered_gives_way_to_one_that_was(table):
    assert table("time,Speed (OBD)(km/h),GPS Speed (Meters/second)", "0,-,10")["vehicle_speed"] == [36]


def test_car_scanner_has_a_row_for_each_reading_and_may_break_a_name(table, path, caplog):
    found = table(
        '"SECONDS";"PID";"VALUE";"UNITS";"LATITUDE";"LONGTITUDE";',
        '"86399.5";"Rotação do motor";"812.5";"rpm";"-27.2";"-52.1";',
        '"86399.7";"Sensor de oxigênio\nTensão";"0.5";"V";"-27.2";"-52.1";',
        '"0.5";"Engine coolant temperature";"176";"℉";"-27.2";"-52.1";',
    )
    assert found["time"] == [86399.5, 86399.7, 86400.5]
    assert (found["engine_speed"], found["coolant_temperature"]) == ([812.5, None, None], [None, None, 80])
    assert Log(path, {}).unrecognised == ["Sensor de oxigênio Tensão (V)"] and not caplog.text


def test_obd_fusion_dates_its_rows_in_a_title(table):
    found = table("# StartTime = 03/19/2025 11:59:59.0000 PM", "Time (sec), Engine RPM (RPM)", "0.000,800", "1.500,900")
    assert found == {"time": [START, START + 1.5], "engine_speed": [800, 900]}


@pytest.mark.parametrize(
    ("lines", "encoding"),
    [
        (["Автобус 17", "", "Время;Обороты двигателя", "0;1 200,5", ";", "1;900"], "cp1251"),
        (["sep=;", "Zeit;Motordrehzahl;Öl", "s;U/min;", "0;1.200,5;", "1;900;"], "cp1252"),
        (["TIME\tENGINE SPEED", "0\t1200.5", "# a stop", "1\t9E2"], "utf-16"),
        (['"Engine\nspeed","time"', '"1,200.5","0"', '"900","1"'], "utf-8-sig"),
        (["time engine_speed", "0   1200.5", "1   900"], "ascii"),
        (["time,RPM,note", "0,1200.5 revolutions_per_minute,", "1,900RPM,"], "ascii"),
        (["时间,发动机转速", "0,1200.5", "1,900"], "gbk"),
        (["time,engine_speed", "1,900", "0,1200.5"], "ascii"),
        (["time,engine_speed", "0,１２００．５", "1,900"], "utf-8"),
        (["time,PID,Label,Value,Unit", "0,0C,Engine RPM,1200.5,rpm", "1,0C,Engine RPM,900,rpm"], "ascii"),
        (["channel,signal_name,timestamp,value", "1,EngineSpeed,0,1200.5", "1,EngineSpeed,1,900"], "ascii"),
    ],
)
def test_spreadsheets_read_as_the_plain_table(table, lines, encoding, caplog):
    assert table(*lines, encoding=encoding) == {"time": [0, 1], "engine_speed": [1200.5, 900]}
    assert not caplog.text


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    "times",
    [
        ("2025-03-19T23:59:59Z", "2025-03-20T00:00:00Z"),
        ("2025-03-20 01:59:59+02:00", "2025-03-20 02:00:00+02:00"),
        ("19.03.2025 23:59:59", "20.03.2025 0:00:00"),
        ("3/19/25 11:59:59 PM", "3/20/25 12:00:00 AM"),
        ("19-мар.-2025 23:59:59.000", "20-мар.-2025 00:00:00.000"),
        ("19-maalisk.-2025 23.59.59", "20-maalisk.-2025 00.00.00"),
        ("20250319T235959", "20250320T000000"),
        ("20250319235959", "20250320000000"),
        ("2025-03-19_23-59-59", "2025-03-20_00-00-00"),
        ("2025年3月19日 23时59分59秒", "2025年3月20日 0时00分00秒"),
        ("2025-03-19 오후 11:59:59", "2025-03-20 오전 12:00:00"),
        ("1742428799000", "1742428800000"),
        ("45735.999988426", "45736"),
    ],
)
def test_spellings_of_a_date(table, times, order):
    found = table("time;engine_speed", *[f"{times[0]};800", f"{times[1]};900"][::order])
    assert found == {"time": [START, START + 1], "engine_speed": [800, 900]}


@pytest.mark.parametrize("heading", ["", "Enhetstid"])
def test_a_time_column_of_unknown_name_is_told_by_its_cells(table, heading, caplog):
    found = table(
        f"GPS-tid,{heading},RPM", "23:00:00,2025-03-19 23:59:59.0,800", "23:00:01,,850", ",20250320 0:00:00,900"
    )
    assert found == {"time": [START, START + 1], "engine_speed": [800, 900]}
    assert "column 2 was taken as the time" in caplog.text and "skipped 1 " in caplog.text


def test_the_largest_float_is_no_reading(table):
    assert table("time,RPM", f"0,{3.4028235e38:f}", "1,-3.4028235E38", "2,800")["engine_speed"] == [None, None, 800]


@pytest.mark.parametrize(("row", "cause"), [("0,5,800,25", "decimal comma"), ("60.338.071.981,800", "too large")])
def test_a_table_with_no_usable_row_is_refused_with_the_cause(table, row, cause):
    with pytest.raises(InputError, match=cause):
        table("SECONDS,engine_speed", row)


def test_a_date_may_have_a_column_of_its_own(table):
    assert table("id,Data,Hora,RPM", "1,19/03/2025,23:59:59,800")["time"] == [START]


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_times_of_day_rise_through_midnight_in_a_table_of_many_blocks(table, order, monkeypatch):
    monkeypatch.setattr(stream, "CHUNK_BYTES", 100)
    rows = [f"{datetime.fromtimestamp(START + second, UTC):%X},{second}" for second in range(-30, 30)]
    found = table("time,ambient_temperature", *rows[::order])
    assert found == {"time": list(range(86369, 86429)), "ambient_temperature": list(range(-30, 30))}


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_the_next_day_settles_which_number_is_the_month(table, order, caplog):
    found = table("time,engine_speed", *["03/09/2025 23:59:59,800", "03/10/2025 00:00:00,800"][::order])
    assert found["time"][0] == START - 10 * 86400 and not caplog.text


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        (["time,engine_speed", "03/09/2025 10:00:00,800"], "03/09/2025 is ambiguous, and was read with the day first"),
        (["time,engine_speed", "09-xyz-2025 10:00:00,800"], "only times of day are used"),
        (["time,engine_speed", "0,800", "100,800", "200,800"], "were read as seconds"),
        (["time,engine_speed", *["19.03.2025 10:00,800"] * 3], "save them with their seconds"),
        (["time,engine_speed", "00:58,800", "00:59,800"], "were read as hours and minutes"),
        (["time,Speed", "0,50"], "'Speed' gives no unit, and was read as km/h"),
        (["time,engine_speed", "0,800", "1,about 900"], "some cells under 'engine_speed' are not numbers"),
        (["time,engine_speed", "0,800", "#VALUE!,900"], "skipped 1 cut or unreadable line"),
    ],
)
def test_what_was_assumed_or_left_out_is_said(table, lines, warning, caplog):
    table(*lines)
    assert warning in caplog.text


def test_a_number_that_could_be_thousands_is_refused(table):
    with pytest.raises(InputError, match="'1,200' could be thousands or a fraction"):
        table("time;engine_speed", "0;1,200")


def test_cut_and_joined_rows_are_skipped(table, caplog):
    found = table("time,engine_speed,vehicle_speed", "0,800,1", "1,8", "2,8003,800,1", '"4,800', "5,900,2")
    assert (found["time"], found["engine_speed"]) == ([0, 5], [800, 900])
    assert "skipped 3" in caplog.text


def test_a_profile_names_other_columns_and_beats_the_standard_ones(table):
    found = table(
        "time,RPM,Crank,Gauge (bar),Pad (mm)", "0,1,800,3,9", engine_speed="crank", oil_pressure="Gauge", pad="Pad"
    )
    assert found == {"time": [0], "engine_speed": [800], "oil_pressure": [300], "pad": [9]}


@pytest.mark.parametrize("heading", ["Latitude", "LONGTITUDE", "GPS Longitude(°)", "gpsLat", "lng", "Широта", "纬度"])
def test_a_position_is_neither_listed_nor_read_even_when_named(table, path, heading, caplog):
    assert table(f"time,engine_speed,{heading}", "0,800,51.5", place=heading).keys() == {"time", "engine_speed"}
    assert Log(path, {}).unrecognised == []
    assert "never read" in caplog.text
