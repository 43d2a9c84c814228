"""The simple trends, against closed forms and scipy."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from wearwatch.reliability.forecast import TRENDS, History, forecast
from wearwatch.reliability.forecast.result import student_cdf

TIME = np.linspace(0, 400, 11)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
@pytest.mark.parametrize(
    ("trend", "consumed", "life"),
    [
        ("linear", 0.1 + TIME / 1000, 900),
        ("quadratic", TIME / 1000 + (TIME / 1000) ** 2, 500 * (5**0.5 - 1)),
        ("cubic", 0.2 + 0.1 * (TIME / 350) ** 3, 700),
        ("power", (TIME / 650) ** 2.4, 650),
        ("power", 0.25 + 0.75 * (TIME / 3000) ** 0.5, 3000),
    ],
)
def test_an_exact_curve_is_solved_for_the_limit_in_any_unit_of_time(trend, consumed, life, unit):
    ahead = forecast(History(TIME * unit, consumed), trend=trend)
    assert ahead.remaining == approx((life - 400) * unit, rel=1e-3)
    assert ahead.interval[0] <= ahead.remaining <= ahead.interval[1] < 1.02 * ahead.remaining


def test_the_lines_interval_is_where_its_confidence_band_meets_the_limit():
    consumed = TIME / 1000 + np.random.default_rng(0).normal(0, 0.03, len(TIME))
    line, score = stats.linregress(TIME, consumed), stats.t.ppf(0.95, len(TIME) - 2)

    def past_limit(time, side):
        doubt = line.stderr * np.hypot(TIME.std(), time - TIME.mean())
        return line.intercept + line.slope * time + side * score * doubt - 1

    low, middle, high = (optimize.brentq(past_limit, 400, 1e4, args=(side,)) - 400 for side in (1, 0, -1))
    ahead = forecast(History(TIME, consumed), trend="linear")
    assert (ahead.remaining, *ahead.interval) == approx((middle, low, high), rel=2e-3)
    assert [ahead.risk(time) for time in (low, middle, high)] == approx([0.05, 0.5, 0.95], abs=0.003)


@pytest.mark.parametrize("freedom", [2, 5, 30])
def test_students_distribution(freedom):
    scores = np.linspace(-6, 6, 49)
    assert student_cdf(scores, freedom) == approx(stats.t.cdf(scores, freedom), abs=0.003)


@pytest.mark.parametrize(("trend", "needed"), [("linear", 2), ("quadratic", 3), ("power", 3), ("cubic", 4)])
def test_a_date_takes_a_reading_for_each_coefficient_and_an_interval_one_more(trend, needed):
    too_few, enough = (forecast(History(TIME, TIME / 1000)[:count], trend=trend) for count in (needed - 1, needed))
    assert too_few.remaining is None and f"needs {needed} readings" in too_few.reason
    assert enough.remaining == approx(1000 - TIME[needed - 1], rel=1e-3) and enough.interval is None


@pytest.mark.parametrize("trend", TRENDS)
def test_readings_that_improve_give_no_date_and_one_past_the_limit_no_time(trend):
    improving = forecast(History(TIME, 0.5 - TIME / 1000), trend=trend)
    assert improving.remaining is None and improving.reason
    worn = forecast(History(TIME, TIME / 390), trend=trend)
    assert (worn.remaining, worn.interval, worn.risk(0)) == (0, (0, 0), 1)
