"""Service intervals and the cheapest age in `plan`."""

import pytest

from support.commands import result, run

PROFILE = """
[regimes.dust]
default = "road"
when = { field = "vehicle_speed < 10" }
[parts]
oil = { interval = { km = 15000, hours = 400, months = 12 }, factor.dust.field = 2, age_hours = 290 }
inspection.interval.days = 365
belt = { interval.hours = 20, life_hours = 100, weibull_shape = 3, age_hours = 5, failure_cost = 5 }
bare_belt = { life_hours = 100, weibull_shape = 3, age_hours = 5 }
lamp = { life_hours = 100, failure_cost = 5 }
"""


@pytest.fixture
def profile(tmp_path):
    (tmp_path / "bus.toml").write_text(PROFILE)
    return tmp_path / "bus.toml"


@pytest.mark.parametrize(
    ("flags", "every", "services"),
    [([], 300, 4), (["--speed", 20], 400, 3), (["--mix", "dust.field=0.5"], 200, 6), (["--fleet", 5], 300, 20)],
)
def test_an_interval_gives_services_and_no_chance_to_fail(profile, flags, every, services):
    oil = result("plan", "--profile", profile, "--hours", 1200, *flags)["parts"]["oil"]
    assert (oil["interval_hours"], oil["services"]) == (pytest.approx(every), services)
    assert (oil["failure_probability"], oil["mean_life_hours"], oil["replacements"]) == (None, None, None)


def test_only_an_ageing_part_with_a_failure_cost_has_a_best_interval(profile):
    parts = result("plan", "--profile", profile, "--hours", 100)["parts"]
    best = {name: part["best_interval_hours"] for name, part in parts.items() if part["best_interval_hours"]}
    assert best == {"belt": pytest.approx(56.3, rel=0.005)}
    shown = " ".join(run("plan", "--profile", profile, "--hours", 100).stdout.split())
    assert "Inspection - - - goes by the calendar Belt 20 h 5 56 h" in shown


def test_a_vehicles_plan_counts_from_what_is_used_of_the_interval_and_of_the_life(profile, tmp_path):
    rows = [f"{1_750_000_000 + second},1200,20" for second in range(0, 3601, 4)]
    (tmp_path / "day.csv").write_text("\n".join(["time,engine_speed,vehicle_speed", *rows]))
    result("replay", tmp_path / "day.csv", "--profile", profile, "--state", tmp_path / "bus.db")
    sooner, later = (result("plan", "--state", tmp_path / "bus.db", "--hours", hours)["parts"] for hours in (100, 115))
    assert (sooner["oil"]["services"], later["oil"]["services"]) == (0, 1)
    assert sooner["belt"]["hazard"] == pytest.approx(sooner["bare_belt"]["hazard"])
