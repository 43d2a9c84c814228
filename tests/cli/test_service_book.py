"""`service`'s details of the work, and `service --book`."""

import io
import zipfile
from datetime import datetime

import openpyxl
import pytest

from support.candump import running, write
from support.commands import refusal, result, run
from wearwatch.errors import InputError
from wearwatch.messages import ServiceCommand
from wearwatch.sources import workbook
from wearwatch.sources.service_book import read_service_book
from wearwatch.sources.small_table import Upload
from wearwatch.store import monitor_records
from wearwatch.store.state import copied_state

PROFILE = """
vehicle.id = "bus-17"
[parts]
engine_oil = { life_hours = 400 }
tyres = { life_km = 60000 }
"""
BOOK = [
    "Vehicle,Part,Date,Odometer,Failed,Note,By,Cost",
    "bus-17,Engine oil,2025-01-14,398000,,,,",
    "Bus 17,engine_oil,2025-04-20,412100,yes,=1+1,Bay 2,120.5",
    "bus-9,Engine oil,2025-05-25,90000,,,,",
    "bus-17,,2025-06-01,415000,,,,",
]


@pytest.fixture
def state(tmp_path):
    log, profile = write(tmp_path / "bus.log", running(5)), write(tmp_path / "bus.toml", PROFILE)
    result("replay", log, "--profile", profile, "--state", tmp_path / "bus.db")
    return tmp_path / "bus.db"


def loading(state, lines):
    path = state.with_name("book.csv")
    path.write_text("\n".join(lines), encoding="utf-8")
    return "service", "--book", path, "--state", state


def services(state):
    with copied_state(state) as copy:
        commands = [event.command for event in monitor_records.read_events(copy.db)]
    return [
        (one.part, (one.at or "")[:10], one.odometer, one.failed, one.note, one.by, one.cost)
        for one in commands
        if isinstance(one, ServiceCommand)
    ]


def entries(*lines):
    return read_service_book(Upload("book.csv", "\n".join(lines).encode())).entries


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def upload(book):
    content = io.BytesIO()
    book.save(content)
    return Upload("book.xlsx", content.getvalue())


def test_a_service_keeps_its_details(state):
    details = "--at", "2025-04-20T12:00Z", "--odometer", 412100, "--note", "black", "--by", "Bay 2", "--cost", 80
    result("service", "engine_oil", "--state", state, *details)
    assert services(state) == [("engine_oil", "2025-04-20", 412100, False, "black", "Bay 2", 80)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["tyres", "--odometer", -1], "--odometer must be at least 0"),
        (["tyres", "--cost", "nan"], "--cost must be"),
        (["tyres", "--note", "x" * 1001], "--note may have at most 1,000"),
        (["tyres", "--undo", "--odometer", 0], "takes no --odometer"),
        (["tyres", "--book", "book.csv"], "takes no PART"),
        ([], "either a PART, or --book"),
    ],
)
def test_flags_that_cannot_be_right_are_named(tmp_path, arguments, words):
    assert words in refusal("service", "--state", tmp_path / "bus.db", *arguments)


def test_a_book_is_loaded_once_and_says_what_it_left_out(state):
    shown = " ".join(run(*loading(state, BOOK)).stdout.split())
    assert "it names no part line 5 it is for bus-9 line 4 2 services added, 0 already loaded" in shown
    expected = [
        ("engine_oil", "2025-01-14", 398000, False, None, None, None),
        ("engine_oil", "2025-04-20", 412100, True, "=1+1", "Bay 2", 120.5),
    ]
    assert services(state) == expected
    again = result(*loading(state, [BOOK[0], *BOOK[:0:-1]]))["book"]
    assert (again["added"], again["already_loaded"], services(state)) == (0, 2, expected)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("bus-17,tyres,2025-07-01,41600,,,,", "line 6: the odometer runs backwards, to 41,600 km"),
        ("bus-17,tyres,2125-07-01,416000,,,,", "line 6: 2125-07-01 is in the future"),
        ("bus-17,tires,2025-07-01,416000,,,,", "line 6: the profile has no part 'tires'; did you mean 'tyres'?"),
        ("bus-17,tyres,07/08/2025,416000,,,,", "line 6: '07/08/2025' could have the day or the month first"),
        ("bus-17,tyres,,400000,,,,", "line 6: it has no date, and the vehicle has not told that meter"),
        ("bus-17,tyres,,,,,,", "line 6: the row has no date"),
        (",tyres,2025-07-01,416000,,,,", "line 6: the row names no vehicle"),
    ],
)
def test_one_wrong_row_is_named_and_nothing_is_loaded(state, row, words):
    assert words in refusal(*loading(state, [*BOOK, row]))
    assert services(state) == []


def test_work_that_was_typed_in_is_not_loaded_as_well(state):
    result("service", "engine_oil", "--state", state, "--at", "2025-04-20T00:00+02:00")
    book = result(*loading(state, BOOK[:3]))["book"]
    assert (book["added"], book["left_out"][0]["place"]) == (1, "line 3")


def test_a_cell_merged_down_holds_for_each_row():
    book = xlsx(book=[["vehicle", "part", "km"], ["a", "oil", 5], [None, "belt"], ["b", "oil", 7]])
    for cells in "A2:A3", "C2:C3":
        book["book"].merge_cells(cells)
    read = read_service_book(upload(book)).entries
    assert [(one.vehicle, one.odometer) for one in read] == [("a", 5), ("a", 5), ("b", 7)]


def test_unknown_parts_can_be_left_out(state):
    book = result(*loading(state, [*BOOK[:2], "bus-17,wipers,2025-07-01,,,,,"]), "--skip-unknown-parts")["book"]
    assert (book["added"], book["left_out"]) == (1, [{"place": "line 3", "reason": "the profile has no part 'wipers'"}])


@pytest.mark.parametrize(
    "lines",
    [
        ["Service book;;;", "PART;DATE;ODOMETER;COST", "oil;20.04.2025;412 100;1.250,50 €"],
        ["Component,Service date,Odometer (km),Price", 'oil,4/20/25,"412,100","$1,250.50"'],
        ["part\tdate\tkm\tcost", "oil\t20 Apr 2025\t412.100 km\t1250.5"],
        ["part,date,odometer (miles),cost", "oil,45767,256067.07,1250.5"],
    ],
)
def test_a_book_reads_alike_however_it_is_spelled(lines):
    [entry] = entries(*lines)
    assert (entry.date, entry.odometer, entry.cost) == (1745107200, pytest.approx(412100, abs=0.1), 1250.5)


@pytest.mark.parametrize(
    ("cells", "hours"), [(["950.125", "1020.5"], [950.125, 1020.5]), (["7.420E+3", "12k"], [7420, 12_000])]
)
def test_three_decimals_are_not_always_thousands(cells, hours):
    assert [entry.engine_hours for entry in entries("part,engine_hours", *(f"oil,{cell}" for cell in cells))] == hours


def test_mileage_with_no_unit_is_not_guessed():
    with pytest.raises(InputError, match="cannot tell the unit of 'Mileage'"):
        entries("part,Mileage", "oil,1000")


def test_a_workbook_may_have_a_sheet_for_each_vehicle():
    headings = ["Part", "Date", "Engine hours", "Failed"]
    book = xlsx(
        bus17=[["Our book"], [], headings, ["oil", datetime(2025, 4, 20), 1.234, True]],
        bus9=[headings, ["belt", "2025-04-20", 1200, False]],
    )
    read = read_service_book(upload(book)).entries
    assert [(one.place, one.vehicle, one.part, one.date, one.engine_hours, one.failed) for one in read] == [
        ("sheet 'bus17', row 4", "bus17", "oil", 1745107200, 1.234, True),
        ("sheet 'bus9', row 2", "bus9", "belt", 1745107200, 1200, False),
    ]


@pytest.mark.parametrize(
    ("limit", "words"),
    [("MAX_UNPACKED_BYTES", "unpack to at most"), ("MAX_TAGS", "XML tags"), ("MAX_CELLS", "at most 3 cells")],
)
def test_a_workbook_past_a_limit_is_refused_by_its_name(monkeypatch, limit, words):
    monkeypatch.setattr(workbook, limit, 3)
    with pytest.raises(InputError, match=words):
        read_service_book(upload(xlsx(book=[["part", "odometer"], ["oil", 5]])))


def test_a_workbook_that_cannot_be_read_says_what_to_do():
    whole = upload(xlsx(book=[["part", "odometer"], ["oil", 5]])).content
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("content.xml", "")
    for content, words in [
        (whole[:-200], "is damaged"),
        (archive.getvalue(), "not .xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        (upload(xlsx(book=[["part", "odometer"], ["oil", "=2+3"]])).content, "formula in B2"),
    ]:
        with pytest.raises(InputError, match=words):
            read_service_book(Upload("book.xlsx", content))
