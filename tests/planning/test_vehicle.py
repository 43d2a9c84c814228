import math

import pytest
from scipy import stats

from support.commands import refusal, result, run

PROFILE = """
[regimes.road]
default = "average"
when = { critical = "vehicle_speed > 60" }

[parts]
belt = { life_hours = 100, weibull_shape = 3, age_hours = 50 }
shocks = { runs = "vehicle_speed > 1", rate.road = { average = 0.001, critical = 0.004 }, age_hours = 0 }
tyres = { runs = "vehicle_speed > 1", life_km.road = { average = 50000, critical = 20000 }, age_hours = 0 }
pump = { rate = 0.002 }
brakes = { life_hours = 1000, age_hours = 500, wear = { new = 20, limit = 10 } }
liner = { age_hours = 2990, wear = { new = 3.2, limit = 2.2 } }

[systems]
drive.series = ["belt", "pump"]
"""
HOURS_AT_KMH = {0: 2, 40: 6, 80: 2}  # repeated every ten minutes, so that the recent mix is this one: 40 km/h
BELT = stats.weibull_min(3, scale=100 / math.gamma(4 / 3))


@pytest.fixture(scope="module")
def driven(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vehicle")
    minutes = [kmh for kmh, hours in HOURS_AT_KMH.items() for _ in range(hours)]
    rows = [f"{1_750_000_000 + second},1200,{minutes[second // 60 % 10]}" for second in range(0, 36_001, 4)]
    (folder / "day.csv").write_text("\n".join(["time,engine_speed,vehicle_speed", *rows]))
    (folder / "bus.toml").write_text(PROFILE)
    result("replay", folder / "day.csv", "--profile", folder / "bus.toml", "--state", folder / "bus.db")
    return (folder / "bus.db").read_bytes()


@pytest.fixture
def state(driven, tmp_path):
    (tmp_path / "bus.db").write_bytes(driven)
    return tmp_path / "bus.db"


def parts(state, options):
    return result("plan", "--state", state, *options.split())["parts"]


def test_an_ageing_part_goes_on_from_its_present_age(state):
    planned, lasts = result("plan", "--state", state, "--hours", 30), BELT.sf(90) / BELT.sf(60)
    assert planned["parts"]["belt"]["failure_probability"] == pytest.approx(1 - lasts, rel=1e-3)
    assert planned["systems"]["drive"]["reliability"] == pytest.approx(lasts * math.exp(-0.06), rel=1e-3)


def test_over_the_vehicles_own_horizon_the_chance_is_its_risk(state):
    planned, report = parts(state, "--hours 24"), result("status", "--state", state)["parts"]
    for name in "belt", "shocks", "tyres", "pump":
        assert planned[name]["failure_probability"] == pytest.approx(report[name]["risk"])


@pytest.mark.parametrize(
    ("options", "shocks", "tyres"),
    [
        ("--km 400", 6 * 0.001 + 2 * 0.004, 240 / 50_000 + 160 / 20_000),  # the same day again, stops included
        ("--hours 8", 6 * 0.001 + 2 * 0.004, 240 / 50_000 + 160 / 20_000),
        ("--km 400 --mix road.critical=1", 8 * 0.004, 400 / 20_000),
        ("--km 400 --speed 25", 12 * 0.001 + 4 * 0.004, 240 / 50_000 + 160 / 20_000),
    ],
)
def test_the_recent_mix_and_speed_hold_unless_others_are_given(state, options, shocks, tyres):
    planned = parts(state, options)
    assert (planned["shocks"]["hazard"], planned["tyres"]["hazard"]) == pytest.approx((shocks, tyres), rel=0.01)


def test_a_repair_shortens_the_present_life_only(state):
    assert run("service", "pump", "--state", state, "--restoration", 0.5).exit_code == 0
    pump = parts(state, "--hours 100000")["pump"]
    assert (pump["mean_life_hours"], pump["replacements"]) == pytest.approx((250, 200.5), rel=1e-4)


def test_a_worn_part_needs_a_spare_that_its_constant_rate_would_not_call_for(state):
    assert parts(state, "--hours 50")["brakes"]["spares"] == 0
    assert run("record", "brakes", 9, "--state", state).exit_code == 0
    brakes = parts(state, "--hours 50")["brakes"]
    assert (brakes["failure_probability"], brakes["replacements"]) == pytest.approx((1, 1.05), rel=1e-3)


def test_a_part_with_only_readings_is_planned_from_its_forecast(state):
    assert parts(state, "--hours 100")["liner"]["replacements"] is None
    assert run("record", "liner", 2.6, "--state", state).exit_code == 0
    left = result("status", "--state", state)["parts"]["liner"]["remaining_hours"]
    liner = parts(state, f"--hours {left}")["liner"]
    assert (liner["failure_probability"], liner["mean_life_hours"]) == pytest.approx((0.5, 3000 + left), rel=1e-3)


def test_a_part_of_unknown_age_is_warned_of(state):
    assert run("plan", "--state", state, "--hours", 1).stderr.endswith("having no date: pump\n")


def test_start_is_refused_with_a_vehicles_state(state):
    assert "--start goes only with --profile" in refusal("plan", "--state", state, "--hours", 1, "--start", "new")
