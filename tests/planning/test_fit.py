import numpy as np
import openpyxl
import pytest
from scipy import stats

from support.commands import refusal, result, run

TIMES = [310, 450, 520, 610, 640, 700, 820, 900]
FAILED = [1, 1, 0, 1, 1, 1, 0, 1]


@pytest.fixture
def table(tmp_path):
    def write(*lines):
        path = tmp_path / "lives.csv"
        path.write_text("\n".join(lines), encoding="utf-8")
        return path

    return write


def rows(yes="1", no="0"):
    return [f"{time};{yes if failed else no}" for time, failed in zip(TIMES, FAILED, strict=True)]


@pytest.mark.parametrize(
    ("yes", "no"),
    [("1", "0"), ("Yes", "no"), ("TRUE", "FALSE"), ("T", "F"), ("F", "S"), ("x", ""), ("1,0", "0,0"), ("да", "нет")],
)
def test_the_law_however_failures_are_marked(table, yes, no):
    data = stats.CensoredData.right_censored(TIMES, np.logical_not(FAILED))
    shape, _, scale = stats.weibull_min.fit(data, 3, floc=0, scale=700)
    fit = result("fit", table("Time (h);Failed", *rows(yes, no)))
    assert (fit["law"], fit["exponential"]["mean_life"], fit["unit"]) == ("weibull", sum(TIMES) / 6, "h")
    assert (fit["weibull"]["shape"], fit["weibull"]["scale"]) == pytest.approx((shape, scale), rel=1e-4)


def test_lives_that_never_ran_are_left_out(table):
    plain = result("fit", table("time;failed", *rows()))
    path = table("time;failed", "0;0", "0;1", *rows())
    assert result("fit", path) == plain
    assert "line 3: a failure at time 0" in run("fit", path).stderr


def test_one_failure_gives_a_rate_but_no_shape(table):
    path = table("time,failed", "100,0", "200,1")
    fit = result("fit", path)
    assert (fit["law"], fit["exponential"]["mean_life"], set(fit["weibull"].values())) == ("exponential", 300, {None})
    shown = run("fit", path)
    assert "rough guess" in shown.stderr
    assert "Use the exponential law" in shown.stdout


def test_rates_by_regime(table):
    path = table("time,failed,time.road,time.field,time.ice", "400,1,400,,", "600,0,600,0,0", ",1,,50,", "150,1,0,150,")
    assert result("fit", path)["exponential"]["rates"] == pytest.approx({"road": 0.001, "field": 0.01, "ice": None})
    assert "field 0.01 (0.00274 to 0.0365) 100 (27.4 to 365)" in " ".join(run("fit", path).stdout.split())


def test_time_that_no_regime_accounts_for_has_a_rate_of_its_own(table):
    path = table("time,failed,time.field", "1000,1,0", "100,1,100")
    assert result("fit", path)["exponential"]["rates"] == pytest.approx({"field": 0.01, "other": 0.001})


def test_regimes_that_always_come_together_get_no_rates(table):
    path = table("time,failed,time.road,time.field", "300,1,200,100", "700,1,467,233", "900,0,600,300")
    assert result("fit", path)["exponential"]["rates"] == {"road": None, "field": None}


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["time,failed", "0,1"], "no part is known to have run"),
        (["time,failed,count", "10,1,2.5"], "line 2: the count must be a whole number"),
        (["time,failed,entry", "10,1,20"], "line 2: the entry is past the time"),
        (["time (h),failed,entry (km)", "10,1,2"], "mixes h and km"),
        (["time,failed,unit", "10,1,km", "20,1,miles"], "mixes km and miles"),
        (["time,failed,part", "10,1,pump", "20,1,belt"], "give --part; choose from belt, pump"),
        (["time,failed", "950,1", "1.200,1"], "line 3: '1.200' could be thousands"),
        (["time;failed;litres", "950;1;1,6", "1,200;1;2,0"], "line 3: '1,200' could be thousands"),
        (["time,failed", "950000,1", "1.2M,1"], "line 3: an M after the time"),
        (["part,date,odometer", "oil,2025-01-20,900", "oil,2025-02-20,800"], "line 3: the odometer runs backwards"),
        (["time,failed", "10,1", "-5,0"], "line 3: the time must be from 0"),
        (["time,failed", "10,1", ",0"], "line 3: the time is missing"),
        (["time,failed", "10,1", "20,0", "30,"], "line 4: `failed` is empty"),
        (["time,failed", "10,1", "20,1", "30,2"], "line 4: `failed` is '2'"),
        (["time,failed", "10,F", "20,F"], "line 2: `failed` is 'F'"),
        (["time,failed,time.hot,time.rough", "100,1,80,70"], "line 2: the regimes add up to more than the time"),
        (["part,km,failed", "oil,900,1"], "'km' could be each part's life or the vehicle's meter"),
        (["date,hours,failed", "2025-01-20,900,1"], "'hours' could be each part's life"),
        (["hours,broke", "10,1"], "headings time,failed"),
    ],
)
def test_a_table_that_cannot_be_fitted_says_why(table, lines, words):
    assert words in refusal("fit", table(*lines))


def test_with_no_failure_the_result_is_a_bound(table):
    path = table("time,failed", "1000,0", "2000,no")
    fit = result("fit", path, "--failure-cost", 5)
    assert (fit["exponential"]["mean_life"], fit["best_interval"]) == (None, None)
    assert fit["exponential"]["mean_life_bounds"] == [pytest.approx(3000 / 2.9957, rel=1e-4), None]
    assert "at least 1,001 (95 % sure)" in run("fit", path).stdout


def test_a_count_stands_for_that_many_rows_and_a_part_picks_its_own(table):
    plain = result("fit", table("time;failed", *rows(), *rows()[:2]))["weibull"]
    counted = [f"{row};{2 if k < 2 else ''};Feed pump" for k, row in enumerate(rows())]
    path = table("time;failed;count;part", *counted, "5;1;0;feed_pump", "9;1;1;belt")
    fit = result("fit", path, "--part", "feed_pump")
    assert (fit["lives"], fit["failures"]) == (10, 8)
    assert fit["weibull"]["shape_bounds"] == pytest.approx(plain["shape_bounds"])
    assert "did you mean 'belt'?" in refusal("fit", path, "--part", "belts")


def test_a_part_that_may_be_a_misspelling_is_pointed_out(table):
    path = table("time,failed,part", "10,1,pump", "20,1,pumps")
    assert "'pumps' is taken to be another part" in run("fit", path, "--part", "pump").stderr


def test_only_the_time_since_entry_counts(table):
    fit = result("fit", table("time,failed,entry,time.road", "1000,1,600,1000", "300,1,,300"))["exponential"]
    assert (fit["mean_life"], fit["rates"]["road"]) == pytest.approx((350, 1 / 350))


def test_a_workbook_of_lives_headed_in_other_words(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Pump records"], [], ["Bus", "Hours", "Failed"], ["a", 950, True], ["b", 1200.5, False]:
        book.active.append(row)
    book.save(tmp_path / "lives.xlsx")
    fit = result("fit", tmp_path / "lives.xlsx")
    assert (fit["exponential"]["mean_life"], fit["unit"]) == (2150.5, "hours")


def test_unused_columns_are_named(table):
    path = table("time,failed,Qty,part,empty", "10,1,3,SN1,", "20,1,4,SN2,")
    assert result("fit", path)["unused_columns"] == ["Qty", "part"]
    assert "these columns are not used: Qty, part" in run("fit", path).stderr


@pytest.mark.parametrize(
    ("times", "mean_life"), [(["120k", "1.5K", "900"], 40_800), (["123.456", "600", "176.544"], 300)]
)
def test_thousands_and_decimals_are_told_apart(table, times, mean_life):
    fit = result("fit", table("time,failed", *(f"{time},1" for time in times)))
    assert fit["exponential"]["mean_life"] == pytest.approx(mean_life)


def test_the_best_interval_is_the_cheapest_age(table):
    fit = result("fit", table("time;failed", *rows()), "--failure-cost", 6)
    ages = np.linspace(1, 2000, 2000)
    alive = stats.weibull_min.sf(ages, fit["weibull"]["shape"], scale=fit["weibull"]["scale"])
    assert fit["best_interval"] == pytest.approx(ages[((6 - 5 * alive) / alive.cumsum()).argmin()], rel=0.01)
    assert fit["best_interval_bounds"][0] < fit["best_interval"] < fit["best_interval_bounds"][1]


ORDERS = [
    "vehicle,part,date,odometer,engine_hours,failed",
    "a,pump,2025-01-01,1000,20,yes",
    "a,Pump,2025-01-11,,50,yes",  # half way to the next reading
    "a,belt,2025-01-21,5000,80,yes",
    "a,pump,2025-01-31,6000,100,",
    "a,pump,2025-01-31,6000,100,",  # entered twice
    "a,,2025-02-10,6500,110,",
    "b,belt,2025-01-01,700,10,",
]


@pytest.mark.parametrize(
    ("flags", "unit", "lives", "failures", "mean_life"),
    [
        ([], "km", 3, 1, 5500),
        (["--from-new"], "km", 5, 2, (6500 + 700) / 2),
        (["--meter", "engine_hours"], "h", 3, 1, 90),
        (["--meter", "date"], "days", 3, 1, 40),
    ],
)
def test_lives_from_work_orders(table, flags, unit, lives, failures, mean_life):
    fit = result("fit", table(*ORDERS), "--part", "pump", *flags)
    assert (fit["unit"], fit["lives"], fit["failures"]) == (unit, lives, failures)
    assert fit["exponential"]["mean_life"] == pytest.approx(mean_life)


def test_no_life_runs_across_a_change_that_has_no_reading(table):
    path = table(*ORDERS, "b,pump,2024-12-01,,,yes", "b,,2025-03-01,900,30,")
    assert result("fit", path, "--part", "pump", "--from-new")["exponential"]["mean_life"] == 6500 / 2
    assert "line 9: the odometer is empty" in run("fit", path, "--part", "pump").stderr
