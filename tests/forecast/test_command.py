"""`wearwatch forecast`, on tables as people keep them."""

import json

import pytest
from pytest import approx

from support.commands import refusal, result, run

HEAD = "unit,time,value\n"
ROWS = "a,1000,3.0\na,2000,2.8\na,3000,2.6\n"
ENDS = "--new", 3.2, "--limit", 2.2


@pytest.fixture
def table(tmp_path):
    def table(text, name="readings.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return table


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEAD + ROWS, "utf-8"),
        (HEAD + "a,3000,2.6\na,1000,3.0\na,2000,2.8\n", "utf-8"),
        (HEAD + ROWS + ROWS + "a,3000,2.5\na,3000,2.7\n", "utf-8"),
        (HEAD + "a,500,\n,,\n" + ROWS + "a,4000,n/a\n", "utf-8"),
        ("Compression\r\nValue (MPa);Unit;Time\r\n3,0;a;1000\r\n2,8;a;2000\r\n2,6;a;3000\r\n", "utf-16"),
    ],
    ids=["plain", "unsorted", "repeated", "empty cells", "spreadsheet"],
)
def test_untidy_tables_give_the_same_answer(table, text, encoding):
    path = table(text, encoding=encoding)
    clean = table(HEAD + ROWS, "clean.csv")
    for trend, left in ("auto", result("forecast", clean, *ENDS)["units"]["a"]["remaining"]), ("linear", 2000):
        unit = result("forecast", path, *ENDS, "--trend", trend)["units"]["a"]
        assert (unit["consumed"], unit["remaining"]) == approx((0.6, left), rel=0.01)


def test_dates_give_days_and_with_no_new_the_first_reading_is_new(table):
    path = table(HEAD + "a,2025-01-01,2\na,2025-01-11,3\na,2025-01-21,4\n")
    unit = result("forecast", path, "--limit", 10, "--trend", "linear")["units"]["a"]
    assert (unit["consumed"], unit["remaining"]) == approx((0.25, 60))
    assert "in days" in run("forecast", path, "--limit", 10).stdout


def test_rows_that_sum_up_the_others_are_left_out(table):
    done = run(
        "forecast", table("unit,time,value\na,1,1\na,2,2\nTotal:,3,3\nAverage,1.5,1.5\n"), "--limit", 9, "--json"
    )
    assert list(json.loads(done.stdout)["units"]) == ["a"]
    assert "line 4: this row sums up" in done.stderr


def test_too_few_readings_give_null_and_the_reason(table):
    units = result("forecast", table(HEAD + "none,10,\none,0,3.2\n"), *ENDS)["units"]
    assert {name: (unit["remaining"], unit["interval"], unit["reason"]) for name, unit in units.items()} == {
        "none": (None, None, "there are no readings"),
        "one": (None, None, "one reading shows no trend"),
    }


def test_a_fleet_whose_wear_sped_up_shortens_the_answer(table):
    shape = [(1000, 3.0), (2000, 2.8), (3000, 2.6), (3500, 2.2)]
    rows = "".join(f"u{n},{time * (0.8 + n / 20)},{value}\n" for n in range(8) for time, value in shape)
    unit = result("forecast", table(HEAD + ROWS), *ENDS, "--fleet", table(HEAD + rows, "fleet.csv"))["units"]["a"]
    assert (unit["method"], unit["remaining"]) == ("fleet", approx(500, rel=0.15))


def test_the_table_puts_the_soonest_first_and_keeps_names_as_typed(table):
    lines = run("forecast", table(HEAD + "new,0,3.2\n" + ROWS + "[red]worn,9,2.1\n"), *ENDS).stdout.splitlines()
    assert [line.split()[0] for line in lines if " % " in line][1:] == ["[red]worn", "a", "new"]


def test_what_goes_unused_is_warned_of(table):
    path, unworn = table(HEAD + ROWS + "a,,2.5\n"), table(HEAD + "b,0,3.2\nb,9,3.2\n", "fleet.csv")
    warnings = run("forecast", path, *ENDS, "--fleet", unworn).stderr
    assert "line 5: a value with no time" in warnings and "no unit has worn far enough" in warnings
    assert "--fleet is not used" in run("forecast", path, *ENDS, "--fleet", unworn, "--trend", "power").stderr


def test_times_that_look_like_a_spreadsheets_dates_are_warned_of(table):
    serials = table(HEAD + "a,45400,3.0\na,45500,2.8\n", "serials.csv")
    assert "serials.csv: every part is taken to have run 45,400" in run("forecast", serials, *ENDS).stderr
    assert not run("forecast", serials, "--limit", 2.2).stderr
    assert not run("forecast", table(HEAD + ROWS), *ENDS).stderr


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("", ENDS, "it is empty"),
        (HEAD, ENDS, "no rows"),
        ("bus,hours,MPa\n" + ROWS, ENDS, "unit,time,value"),
        (HEAD + ROWS + "a,4000,low\n", ENDS, "line 5: the value 'low'"),
        (HEAD + "a,-5,3\n", ENDS, "line 2: the time must be from 0"),
        (HEAD + "a,5,1e300\n", ENDS, "line 2: the value is beyond"),
        (HEAD + ",5,3\n", ENDS, "no row names its unit"),
        (HEAD + "a,01/02/2025,3\na,03/04/2025,2.9\n", ENDS, "the day or the month first"),
        (HEAD + ROWS, ("--new", 2, "--limit", 2), "both 2"),
        (HEAD + ROWS, ("--limit", "nan"), "--limit must be a number"),
        (HEAD + ROWS, ("--limit", 3), "say what a new part reads"),
        (HEAD + ROWS, (*ENDS, "--fleet", "absent.csv"), "absent.csv"),
    ],
)
def test_bad_input_names_its_cause(table, text, options, words):
    assert words in refusal("forecast", table(text), *options)


def test_dates_are_not_compared_with_hours(table):
    fleet = table(HEAD + "b,2025-01-01,3\n", "fleet.csv")
    assert "as dates" in refusal("forecast", table(HEAD + ROWS), *ENDS, "--fleet", fleet)


def test_a_unit_column_that_holds_a_unit_of_measure_names_no_vehicle(table):
    rows = "".join(f"{bus},{hours},{3.2 - hours / 5000},MPa\n" for bus in "AV" for hours in (0, 1000, 2000))
    assert list(result("forecast", table("bus,time,value,unit\n" + rows), *ENDS)["units"]) == ["A", "V"]
    assert "`unit` holds 'MPa'" in refusal("forecast", table("which,time,value,unit\n" + rows), *ENDS)


def worn_units(lives):
    return HEAD + "".join(f"u{life},{life * k / 10},{3.2 - k / 10}\n" for life in lives for k in range(12))


def test_a_failure_cost_adds_the_time_to_change(table):
    path = table(HEAD + ROWS + "young,500,3.1\nworn,4000,2.1\nunread,1,\n")
    assert "replace_in" not in result("forecast", path, *ENDS)["units"]["a"]
    costs = "--failure-cost", 5, "--lead", 100
    units = result("forecast", path, *ENDS, *costs)["units"]
    assert [units[name]["replace_in"] for name in ("young", "worn", "unread")] == [None, 100, None]
    assert 100 < units["a"]["replace_in"] < units["a"]["remaining"]
    assert result("forecast", table(HEAD + ROWS, "one.csv"), *ENDS, *costs)["units"]["a"] == units["a"]
    assert "not yet" in run("forecast", path, *ENDS, *costs).stdout


@pytest.mark.parametrize(
    ("command", "flags", "cause"),
    [
        ("forecast", ["--lead", 5], "--lead needs --failure-cost"),
        ("forecast", ["--failure-cost", 0.5], "--failure-cost must be at least 1"),
        ("forecast", ["--failure-cost", 5, "--lead", "nan"], "--lead must be"),
        ("backtest", ["--failure-cost", 5, "--lead", -1], "--lead must be"),
        ("backtest", ["--failure-cost", 5, "--lead", 1], "needs 3 units that wore to the limit, and finds 0"),
    ],
)
def test_costs_that_cannot_be_used_are_refused(table, command, flags, cause):
    assert cause in refusal(command, table(HEAD + ROWS), *ENDS, *flags)


def test_a_reading_in_the_wrong_unit_is_warned_of(table):
    assert not run("forecast", table(HEAD + ROWS), *ENDS).stderr
    warning = run("forecast", table(HEAD + ROWS + "a,4000,23\n"), *ENDS).stderr
    assert "a reads 23, which is far outside the expected range of 0 to 4.2" in warning


def test_a_backtest_scores_the_units_that_reached_the_limit(table):
    flags = table(worn_units([1000, 2000, 3000]) + ROWS), *ENDS, "--failure-cost", 5, "--lead", 50
    found = result("backtest", *flags)
    assert (found["units"], found["survivors"], found["mean_life"], found["best_interval"]) == approx((3, 1, 2000, 999))
    assert found["policies"]["run_to_failure"] == approx({"cost": 5, "failures": 3, "life_used": 1})
    assert found["policies"]["fixed_in_hindsight"]["cost"] == approx(2000 / 999)
    assert found["policies"]["fixed_interval"]["failures"] == 1
    assert found["policies"]["advice"]["cost"] < 1.8
    assert "learned from but not scored" in run("backtest", *flags).stdout
