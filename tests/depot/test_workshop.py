"""What falls due, and spares, against answers worked out another way."""

import csv
import io
import math
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from scipy.stats import poisson

from support.depots import DAY, part, report, setup


def table(depot, name, weeks=4):
    return list(csv.DictReader(io.StringIO(depot.get(f"/workshop/{name}.csv", weeks=weeks).removeprefix("\ufeff"))))


def test_hours_left_become_dates_by_each_vehicles_own_running(depot):
    depot.hear(
        report("busy", 1, 0.8, hours_per_day=20),
        report("light", 1, 0.8, hours_per_day=2),
        report("unsaid", 1, 0.8),
        report("parked", 1, 0.8, hours_per_day=0),
        report("worn", 1, 0.92, hours_per_day=0),
        report("unjudged", 1, parts={"pump": {"level": "unknown"}}),
    )
    rows = table(depot, "due")
    assert [row["vehicle"] for row in rows] == ["worn", "busy", "unsaid"]
    for row, days in zip(rows, [0, 10, 25], strict=True):
        assert abs(datetime.fromisoformat(row["due"]) - datetime.now() - timedelta(days - 0.5)) < timedelta(0.6)
    assert "assuming 8 h a day" in depot.text("/workshop")
    assert len(table(depot, "due", weeks=1)) == 1


@pytest.mark.parametrize("with_setup", [True, False])
def test_spares_at_a_constant_rate_are_poisson_and_those_due_come_on_top(depot, with_setup):
    for k in range(40):
        depot.hear(*[setup(f"bus-{k}")] * with_setup, report(f"bus-{k}", 1, 1.0 if k < 3 else 0.2, hours_per_day=10))
    [pump] = table(depot, "spares")
    failures = 40 * 280 / 1000
    assert pump["due"] == "3"
    assert float(pump["expected"]) == pytest.approx(3 + failures, rel=0.05)
    assert int(pump["stock"]) == pytest.approx(3 + poisson.ppf(0.95, failures), abs=1)


def test_spares_for_parts_that_age_agree_with_drawing_lives(depot):
    random, shape = np.random.default_rng(2), 3
    ages = random.uniform(0, 700, 60)
    for k, age in enumerate(ages):
        profile = {"parts": {"pump": {"life_hours": 1000, "weibull_shape": shape}}}
        depot.hear(setup(f"bus-{k}", profile), report(f"bus-{k}", 1, age / 1000, hours_per_day=10))
    scale = 1000 / math.gamma(1 + 1 / shape)
    first = scale * ((ages / scale) ** shape + random.exponential(size=(5000, 60))) ** (1 / shape) - ages
    counts = (first < 280).sum(axis=1) + (first + scale * random.weibull(shape, first.shape) < 280).sum(axis=1)
    [pump] = table(depot, "spares")
    assert float(pump["expected"]) == pytest.approx(counts.mean(), rel=0.1)
    assert int(pump["stock"]) == pytest.approx(np.quantile(counts, 0.95), abs=1)


def test_a_measured_part_far_from_its_limit_needs_no_spare(depot):
    measured = part(0.3, basis="measured", remaining_interval=[600, 800])
    depot.hear(*(report(f"bus-{k}", 1, parts={"pump": measured}, hours_per_day=10) for k in range(20)))
    assert table(depot, "spares")[0]["stock"] == "0"


def test_guesses_and_lower_bounds_are_shown_as_such(depot):
    depot.hear(report("bus", 1, parts={"oil": part(0.8, age_known=False, placeholder=True)}, hours_per_day=10))
    for path in "/", "/vehicle?id=bus", "/workshop":
        page = depot.text(path)
        assert all(phrase in page for phrase in ("at least 80 %", "at most 200 h", "guessed life")), path


def test_a_large_fleets_spares_from_strata_agree_with_working_out_every_part(depot, monkeypatch):
    random, profile = np.random.default_rng(3), {"parts": {"pump": {"life_hours": 1000, "weibull_shape": 3}}}
    messages = []
    for k in range(300):
        age, hours = random.uniform(0, 0.95), random.choice([2.0, 6.0, 14.0])
        risk = -math.expm1((age**3 - (age + 0.1) ** 3) * math.gamma(4 / 3) ** 3)
        messages += [
            setup(f"b{k}", profile),
            report(f"b{k}", 1, parts={"pump": part(age, risk=risk)}, hours_per_day=hours),
        ]
    depot.hear(*messages)
    [quick] = table(depot, "spares")
    monkeypatch.setattr("wearwatch.depot.spares.MAX_SINGLE_PARTS", 1000)
    [exact] = table(depot, "spares")
    assert quick["due"] == exact["due"] != "0"
    assert quick["expected"] != exact["expected"]
    assert int(quick["stock"]) == pytest.approx(int(exact["stock"]), rel=0.03)


def test_undated_logs_do_not_pass_for_running_round_the_clock(depot):
    depot.hear(report("car", 1, 0.8, hours_per_day=24, time="1970-01-03T04:00:00Z"))
    assert "assuming 8 h a day" in depot.text("/workshop")


def test_the_whole_fleets_pages_count_the_calendar_of_a_silent_vehicle(depot):
    start, due = date.today() - timedelta(50), date.today() + timedelta(50)
    oil = part(0.1, start_date=str(start), due_date=str(due), due_by="calendar", remaining_hours=None)
    depot.hear(report("bus", 1, parts={"oil": oil}, time=f"{start + timedelta(10)}T12:00:00Z"), ago=DAY)
    assert 'wearwatch_part_consumed{part="oil",vehicle="bus"} 0.5\n' in depot.get("/metrics")
