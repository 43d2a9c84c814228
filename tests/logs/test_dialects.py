"""The ways in which real tools bend each format of frames."""

from datetime import UTC, datetime

import pytest

from support.logs import FORMATS, contents, read, recording
from wearwatch.blocks import EXTENDED
from wearwatch.errors import InputError


@pytest.fixture
def reading(tmp_path):
    def of(*lines, encoding="utf-8"):
        (tmp_path / "log").write_text("".join(line + "\n" for line in lines), encoding)
        return read(tmp_path / "log")

    return of


def utc(*fields):
    return datetime(*fields, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "line",
    [
        "(1.5) can0 1ab#01ff",
        "(0000000001.500000) can0 1AB#01FF R",
        "(1,5) can0 1AB##101FF",
        " (1.500)  can0  RX - -  1AB   [2]  01 FF",
        " (1.500)  can0  1AB   [2]  01 FF        '..'",
    ],
)
def test_candump_is_read_with_any_of_its_options(reading, line):
    found = reading("# morning run", line, "DROPCOUNT: dropped 1 CAN frame on 'can0' socket")
    assert (found.times, found.contents, found.skipped) == ([1.5], [(0x1AB, b"\x01\xff")], 0)


def test_candump_delta_times_add_up(reading):
    found = reading(*(f" (000.{gap}00000)  can0  123   [1]  00" for gap in (0, 3, 1, 4, 1)))
    assert found.times == pytest.approx([0, 0.3, 0.4, 0.8, 0.9])


def test_a_logger_that_restarts_in_a_cut_line_keeps_the_new_frame(reading):
    found = reading("(1.0) can0 123#01", "(2.0) can0 12(3.0) can0 123#03")
    assert (found.times, found.skipped) == ([1, 3], 1)


def test_candump_without_times_says_how_to_record_them(reading):
    with pytest.raises(InputError, match="candump -l"):
        reading("  can0  123   [1]  00")


def test_asc_events_are_no_frames_and_a_named_message_has_its_id_behind(reading):
    found = reading(
        "date Mon Mär 9 15:06:13.5 2015",
        "base hex  timestamps absolute",
        "   0.000000 Start der Messung",
        "   0.015991 CAN 1 Status:chip status error active",
        "   1.015991 1  Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%",
        "   1.2 1  J1939TP FEE3p  6  0  0  -  Rx  d 9 01 02 03 04 05 06 07 08 09",
        "   1,5 1  EEC1  Rx d 2 01 02  Length = 273910 BitCount = 141 ID = 217056256x",
        "   2.5 1  3FF   Tx d D 01 02 03 04 05 06 07 08",
        "Ende Triggerblock",
        encoding="cp1252",
    )
    assert found.contents == [(EXTENDED | 0x0CF00400, b"\1\2"), (0x3FF, bytes(range(1, 9)))]
    assert (found.times[0], found.skipped) == (utc(2015, 3, 9, 15, 6, 15), 0)


@pytest.mark.parametrize(
    "frames", [("a8 Motor 1 0 2 2 ad 10", "105 1 0 1 1 10"), ("168 1 0 2 2 173 16", "261 1 0 1 1 16")]
)
def test_a_decimal_asc_may_have_its_fd_lines_in_hex(reading, frames):
    lines = [f"1.0 CANFD 2 Rx {frame} 102031 130 323000 b0011297" for frame in frames]
    found = reading("base dec  timestamps absolute", *lines, "2.0 1 261 Rx d 1 16")
    assert found.contents == [(0xA8, b"\xad\x10"), (0x105, b"\x10"), (0x105, b"\x10")]


def test_trc_with_a_semicolon_after_its_start_and_a_status_line(reading):
    found = reading(
        ";$FILEVERSION=1.2", ";$STARTTIME=45658.5;", "1) 5.0 1 Warng FFFFFFFF 4 00 00 00 04", "2) 500.0 1 Rx 0300 1 07"
    )
    assert (found.times, found.contents, found.skipped) == ([utc(2025, 1, 1, 12) + 0.5], [(0x300, b"\7")], 0)


def test_a_long_j1939_message_in_trc_is_not_cut_down_to_a_frame(reading):
    found = reading(";$FILEVERSION=1.3", "1) 1.0 1 Rx 18FECA00 - 10" + " 01" * 10, "2) 2.0 1 Rx 0123 - 9" + " 02" * 8)
    assert (found.contents, found.skipped) == ([(0x123, b"\2" * 8)], 1)


@pytest.mark.parametrize(("mode", "seconds"), [("ABSOLUTE", [1.5, 2]), ("RELATIVE", [1.5, 3.5])])
def test_busmaster_time_modes_in_decimal(reading, mode, seconds):
    header = ["***START DATE AND TIME 2:1:2025 8:0:0:0***", "***DEC***", f"***{mode} MODE***"]
    found = reading(*header, "0:0:1:5000 Rx 1 256 s 2 016 255", "0:0:2:0000 Tx 1 256 s 0")
    assert found.contents == [(0x100, b"\x10\xff"), (0x100, b"")]
    assert found.times == [utc(2025, 1, 2, 8) + second for second in seconds]


@pytest.mark.parametrize(
    "lines",
    [
        ["time,addr,bus,data", "1.5,0x1ab,0,0x01ff"],
        ["Time (ms)\tID (dec)\tB0\tB1", "1500\t427\t1\t255"],
        ["Time Bus ID Dir DLC Data", "1.5 1 1AB Rx 2 01 FF"],
        ["Zeit;Identifier;DLC;Data", "1,5;1ABh;2;01-FF"],
        ["time,id,dlc,data", "1.5,1AB,2.0,01FF"],
        ["Time,Arb ID,Remote,B1,B2", "1.0,1AB,T,,", "1.5,1AB,F,1,FF"],
        [
            "Bitrate 500 kbit/s",
            '"No","Time","ID (hex)","Data (hex)","ASCII"',
            '"1,000","00:00:01.5","1AB","01 FF",".""',
        ],
        ["timestamp,arbitration_id,extended,remote,error,dlc,data,", "1.5,0x1ab,0,0,0,2,Af8=,"],
        ["Time Stamp,ID,Extended,Bus,LEN,D1,D2", "1.5E+06,000001AB,false,0,2,01,FF"],
    ],
)
def test_csvs_of_frames(reading, lines, caplog):
    found = reading(*lines)
    assert (found.times, found.contents, caplog.text) == ([1.5], [(0x1AB, b"\x01\xff")], "")


def test_a_csv_of_frames_needs_no_headings(reading):
    found = reading("1.5,018f,8,05,21,68,09,21,21,00,6f,R", "1.6,02a0,2,fe,5b,R")
    assert found.contents == [(0x18F, bytes.fromhex("052168092121006f")), (0x2A0, b"\xfe\x5b")]


def test_a_csv_of_frames_may_run_newest_first(tmp_path):
    path = tmp_path / "log"
    FORMATS["home-made CSV"].write(path, recording()[::-1])
    assert read(path).contents == contents(recording())


def test_what_had_to_be_assumed_of_a_csv_is_said(reading, caplog):
    found = reading("time,id,data", "1000,100,0A", "1100,100,0B", "1200,100,0C")
    assert found.times == pytest.approx([1, 1.1, 1.2]) and found.contents[0] == (0x100, b"\x0a")
    assert "read as hex" in caplog.text and "read as ms" in caplog.text


def test_bytes_among_spaces_run_on_under_the_next_heading(reading):
    found = reading("Time   ID     DLC Data       Comment", "12,345 7E8      3 02 41 0C", "12,845 1AB      1 FF  door")
    assert found.times == [12.345, 12.845] and found.contents == [(0x7E8, b"\x02\x41\x0c"), (0x1AB, b"\xff")]


def test_data_bytes_out_of_order_are_refused(reading):
    with pytest.raises(InputError, match="first byte first"):
        reading("time,id,d2,d1", "1.5,1AB,FF,01")


def test_asc_times_before_a_trigger_are_negative_and_a_channel_may_be_named(reading):
    found = reading("-1.5 CAN1 123 Rx d 1 01", "-0.5 CAN 2 123 Rx d 1 02", "0.5 CANFD CAN1 Rx 123 1 0 1 1 03")
    assert (found.times, found.channels, found.skipped) == ([-1.5, -0.5, 0.5], ["1", "2", "1"], 0)


def test_asc_files_joined_end_to_end_each_keep_their_own_date_and_base(reading):
    def part(day, base):
        frames = (f"{second:4}.5 1 100 Rx d 1 10" for second in range(500))
        return [f"date Mon Mar {day} 00:00:00 2015", f"base {base} timestamps absolute", *frames]

    found = reading(*part(9, "hex"), *part(10, "dec"))
    assert found.contents == [(0x100, b"\x10")] * 500 + [(100, b"\x0a")] * 500
    assert found.times == [utc(2015, 3, day) + second + 0.5 for day in (9, 10) for second in range(500)]


def test_the_events_of_a_relative_asc_move_its_time_on(reading):
    found = reading("base hex timestamps relative", *["0.25 1 123 Rx d 1 01", "0.75 1 ErrorFrame"] * 200)
    assert found.times == [second + 0.25 for second in range(200)]


def test_a_time_of_many_digits_is_the_same_to_the_bit_among_like_lines(reading):
    times = [f"{1_750_000_000 + index}.{index * 7_654_321 % 10**9:09}" for index in range(300)]
    assert reading("time,id,data", *(f"{time},1AB,01" for time in times)).times == list(map(float, times))


@pytest.mark.parametrize(
    "lines",
    [
        ["Time,PGN,DA,SA,Priority,Data", "{}.5,61444,255,0,3,01 FF ", "{}.6,59904,11,249,6,02"],
        ["time;prio;pgn (hex);src;dst;len;data", "{}.5;3;F004;00;FF;2;01;FF", "{}.6;6;EA00;F9;0B;1;02"],
        ["Time,Priority,PGN,Source Address,Data", "{}.5,3,0xF004,0,01FF", "{}.6,6,0xEA0B,0xF9,02"],
        [
            "WinNo P   PGN SA  DA Flg   Len  D0...1...2...3...4...5...6..D7      Time   Dir",
            "CAN 1 3 0F004 00->*         2   01  FF      {}.500000 R",
            "CAN 1 6 0EA00 F9->0B        1   02          {}.600000 T",
        ],
    ],
)
def test_a_j1939_id_may_be_given_in_parts(reading, lines, caplog):
    headings, *rows = lines
    found = reading(headings, *(row.format(second) for second in range(100, 200) for row in rows))
    assert found.contents == [(EXTENDED | 0x0CF00400, b"\x01\xff"), (EXTENDED | 0x18EA0BF9, b"\2")] * 100
    assert (found.times[-1], caplog.text) == (199.6, "")


def test_parts_that_make_no_j1939_id_are_a_bad_line(reading):
    rows = [f"{second}.5,61444,{256 if second == 150 else 128},01" for second in range(100, 200)]
    found = reading("time,pgn,sa,data", *rows)
    assert (found.contents, found.skipped) == ([(EXTENDED | 0x18F00480, b"\1")] * 99, 1)


def test_vehicle_spy_as_a_spreadsheet_saves_it_with_events_and_other_networks(reading, caplog):
    found = reading(
        "Network Description,Hardware,Network,Protocol,Baud Rate,,,",
        "Engine,Default,HS CAN,CAN,500000,,,",
        "Doors,Default,LIN,LIN,10417,,,",
        "Line,Abs Time(Sec),Rel Time (Sec),Status,Er,Tx,Description,Network,Node,PT,Trgt,Src,B1,B2,B3,B4,Value,,",
        '1,1.90E-05,0,4.92581E+14,F,F,"Speed, front",HS CAN,,118,F,F,11,0,5,,,,',
        "2,0.25,0.25,4.92581E+14,F,F,LIN $1A,LIN,,1A,F,F,1,2,,,,,",
        "3,0.3,0.05,0,T,F,CAN Bus Event,HS CAN,,CAN Rx/Tx REGS - TEC: 0 - REC: 1,F,F,0,1,0,,,,",
        "4,0.5,0.2,4.92581E+14,F,T,HS CAN $118,HS CAN,,118,F,T,C9,,,,,,",
    )
    assert found.contents == [(0x118, b"\x11\0\5"), (EXTENDED | 0x118, b"\xc9")]
    assert (found.times, caplog.text) == ([1.9e-5, 0.5], "")


@pytest.mark.parametrize(
    "lines",
    [
        ["1.500 CXX Info Type:crtd", "1.500 R11 1ab 1 ff", "1.6 CEV Event vehicle.on"],
        [
            "@ TEXT @ 2 @ 64 @ 0 @ 1 @ 0 @ 00:00:00.000 @",
            "------\tdoor\t",
            "01,500\t1\t0004\t1AB\t2\t01 FF\t00000000\t$",
        ],
        [
            "Chn Identifier Flg   DLC  D0...1      Time     Dir",
            " 0    427    2    1 255   1.500000 R",
            "Logging stopped.",
        ],
        ["1.500000  1  1AB  Rx  2  01 FF  7", "1.600000  1  1AB  TxRq  2  01 FF  8"],
        ["Time,Channel,id,Flags,DLC,Data0,Data1,Data2,Counter,AbsTime", "1.5,1,1AB,2,2,1,FF,,7,2025-03-09 14:30:00"],
        ['"1500000", "000001AB", "false", "Rx", "0", "2", "01", "FF"'],
        ["1500000,000001AB,false,0,2,01,FF,00,00,00,00,00,00,"],
    ],
)
def test_older_and_other_forms_of_the_loggers_files(reading, lines, caplog):
    found = reading(*lines)
    assert (found.times, found.contents, caplog.text) == ([1.5], [(0x1AB, b"\x01\xff")], "")


def savvycan(times, heading="Time Stamp", ids=2):
    rows = (f"{time},{0x1A0 + index % ids:X},false,0,8{',0A' * 8}" for index, time in enumerate(times))
    return [f"{heading},ID,Extended,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8", *rows]


@pytest.mark.parametrize("heading", ["Time Stamp", "Time (us)", "Time (ns)"])
def test_a_unit_of_time_in_which_no_bus_could_carry_the_frames_is_wrong(reading, heading, caplog):
    found = reading(*savvycan(range(0, 10_000, 50), heading))
    assert found.times == pytest.approx([index / 20 for index in range(200)])
    assert "read as ms, since no bus could carry" in caplog.text


@pytest.mark.parametrize(
    ("times", "ids"),
    [(range(0, 60_000, 120), 2), (range(0, 20_000, 40), 250), ([0] * 400 + [10**6] * 100, 2)],
    ids=["a full bus", "several buses in one", "stamps a second apart"],
)
def test_a_busy_bus_keeps_its_unit_of_time(reading, times, ids, caplog):
    assert reading(*savvycan(times, ids=ids)).times[-1] == pytest.approx(times[-1] / 1e6)
    assert not caplog.text


@pytest.mark.parametrize("spell", ['"{:,}"'.format, "{}.0".format, lambda time: f"{time:,}".replace(",", ".")])
def test_whole_times_may_have_thousands_marked_or_a_point(reading, spell):
    found = reading(*savvycan(map(spell, range(0, 10_000, 50))))
    assert found.times == pytest.approx([index / 20 for index in range(200)])


def test_times_that_no_unit_suits_are_refused(reading):
    with pytest.raises(InputError, match="no bus could carry"):
        reading(*savvycan([index / 1e5 for index in range(1, 200)]))


@pytest.mark.parametrize("time", ["1.75E+15", '"1,75012E+12"'])
def test_times_that_a_spreadsheet_rounded_are_refused(reading, time):
    with pytest.raises(InputError, match="rounded its times"):
        reading(*savvycan([time] * 5))
