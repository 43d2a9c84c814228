import itertools
import math

import pytest
from scipy import stats

from support.commands import refusal, result, run
from wearwatch.planning.mix import hourly_pace
from wearwatch.profile.load import load_profile

PROFILE = """
[regimes.road]
default = "average"
when = { critical = "road_roughness > 1" }
[regimes.climate]
default = "mild"
when = { hot = "ambient_temperature > 35", cold = "ambient_temperature < -10" }

[parts]
shocks.rate.road = { average = 0.001375, critical = 0.0035 }
feed_pump = { rate = 0.0001, repair_hours = 2 }
injection_pump = { rate = 0.0002, repair_hours = 8 }
left = { rate = 0.0005, repair_hours = 20 }
right = { rate = 0.0005, repair_hours = 20 }
third = { rate = 0.0005, placeholder = true }
board = { rate = 1.4e-6, count = 35 }
rings = { life_km = 150000, normal_variation = 0.23333333, restoration = 0.7 }
cylinders.wear = { new = 3.2, limit = 2.2 }
body.rate = 0
[parts.tyres]
life_km.road = { average = 80000, critical = 30000 }
factor = { road = { critical = 1.1 }, climate = { hot = 1.5, cold = 0.8 } }

[systems]
fuel.series = ["feed_pump", "injection_pump"]
hot.parallel = ["left", "right"]
cold.standby = ["left", "right"]
warm = { standby = ["left", "right"], idle_factor = 0.5 }
vote = { parallel = ["left", "right", "third"], needs = 2 }
control.series = ["board"]
engine.series = ["rings", "cylinders"]
shell.series = ["body"]

[chains.filters]
up = ["s0"]
transitions = [
  { from = "s0", to = "s1", rate = 0.5 }, { from = "s1", to = "s0", rate = 3 },
  { from = "s1", to = "s2", rate = 0.33333333 }, { from = "s2", to = "s1", rate = 2 },
  { from = "s2", to = "s3", rate = 0.16666667 }, { from = "s3", to = "s2", rate = 1 },
]
[chains.ride]
up = ["smooth"]
transitions = [{ from = "smooth", to = "harsh", rate = "shocks" }, { from = "harsh", to = "smooth", rate = 0.1 }]
"""


@pytest.fixture
def profile(tmp_path):
    path = tmp_path / "bus.toml"
    path.write_text(PROFILE)
    return path


@pytest.fixture
def plan(profile):
    return lambda options: result("plan", "--profile", profile, *options.split())


@pytest.mark.parametrize(
    ("name", "hours", "reliability", "mean_life"),
    [
        ("fuel", 100, 0.97045, 3333.3),
        ("hot", 400, 0.96714, 3000),
        ("cold", 400, 0.98248, 4000),
        ("warm", 400, 0.97456, 3333.3),
        ("vote", 400, 0.91334, 1666.7),
        ("control", 500, 0.97580, 20408),
    ],
)
def test_textbook_systems(plan, name, hours, reliability, mean_life):
    system = plan(f"--hours {hours}")["systems"][name]
    assert system["reliability"] == pytest.approx(reliability, abs=5e-6)
    assert system["mean_life_hours"] == pytest.approx(mean_life, rel=5e-5)


def test_availability_needs_every_repair_time(plan):
    systems = plan("--hours 100")["systems"]
    assert systems["fuel"]["availability"] == pytest.approx(10_000 / 10_002 * 5000 / 5008, rel=1e-12)
    assert systems["cold"]["availability"] == pytest.approx(1 - (20 / 2020) ** 2, rel=1e-12)
    assert systems["vote"]["availability"] is None


def test_a_system_names_its_weakest_part_and_says_when_a_life_is_a_placeholder(plan):
    systems = plan("--hours 100")["systems"]
    assert systems["fuel"]["weakest_part"] == "injection_pump"
    assert (systems["fuel"]["placeholder"], systems["vote"]["placeholder"]) == (False, True)


def test_three_filters(plan):
    chain = plan("--hours 1")["chains"]["filters"]
    assert list(chain["states"].values()) == pytest.approx([0.83398, 0.13900, 0.02317, 0.00386], abs=5e-6)
    assert (chain["availability"], chain["states_at_end"]["s0"]) == pytest.approx((0.83398, 0.85073), abs=5e-6)


@pytest.mark.parametrize("mix", ["road.critical=0.33333333", "road.average=0.66666667"])
def test_parts_and_chains_follow_the_mix(plan, mix):
    planned = plan(f"--hours 300 --fleet 20 --confidence 0.99 --mix {mix}")
    wanted = {"hazard": 0.625, "failure_probability": 0.46474, "mean_life_hours": 480, "failure_flow": 1 / 480}
    wanted |= {"replacements": 12.5, "spares": stats.poisson.ppf(0.99, 12.5), "placeholder": False}
    assert {name: planned["parts"]["shocks"][name] for name in wanted} == pytest.approx(wanted, rel=1e-5)
    assert planned["chains"]["ride"]["availability"] == pytest.approx(480 / 490)


def test_the_pace_of_a_mix_is_the_mean_over_every_combination(profile):
    loaded = load_profile(str(profile))
    mix = {"road": {"average": 0.7, "critical": 0.3}, "climate": {"mild": 0.5, "hot": 0.4, "cold": 0.1}}
    for part in loaded.parts.values():
        combinations = itertools.product(mix["road"].items(), mix["climate"].items())
        wanted = sum(a * b * part.pace({"road": road, "climate": air}) for (road, a), (air, b) in combinations)
        assert hourly_pace(loaded, part, mix, kmh=30) == pytest.approx(wanted * (30 if part.life_km else 1))


@pytest.mark.parametrize(("start", "replacements"), [("repaired", 2.413), ("new", 1.989)])
@pytest.mark.parametrize("speed", [50, 20])
def test_piston_rings(plan, start, replacements, speed):
    planned = plan(f"--km 300000 --speed {speed} --start {start}")
    assert planned["hours"] == 300_000 / speed
    assert planned["parts"]["rings"]["replacements"] == pytest.approx(replacements, abs=5e-4)
    assert planned["parts"]["rings"]["spares"] == 3  # Poisson would stock 5


def test_what_has_no_life_is_unknown_and_what_never_fails_is_safe(plan):
    planned = plan("--hours 100")
    assert planned["parts"]["cylinders"]["spares"] is planned["systems"]["engine"]["reliability"] is None
    assert (planned["parts"]["body"]["spares"], planned["parts"]["body"]["mean_life_hours"]) == (0, None)
    assert (planned["systems"]["shell"]["reliability"], planned["systems"]["shell"]["mean_life_hours"]) == (1, None)


def test_the_tables(profile):
    text = run("plan", "--profile", profile, "--hours", 400, "--fleet", 20).stdout
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "Shocks 727 h 42 % 11 17" in lines
    assert "Cold 98.2 % 4,000 h 99.9902 % Left" in lines
    assert "Engine - - - - needs a life or a wear forecast" in lines
    assert "Filters: availability 83.4 %" in lines


def test_a_standby_taken_as_parallel_is_warned_of(profile):
    profile.write_text(PROFILE + '[systems.both]\nparallel = ["cold", "vote"]')
    assert "systems.cold: where it shares parts" in run("plan", "--profile", profile, "--hours", 1).stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "either --hours or --km"),
        ("--hours 1 --km 1", "either --hours or --km"),
        ("--hours 1 --state bus.db", "either --profile"),
        ("--hours nan", "--hours"),
        ("--hours -1", "--hours"),
        ("--km 1 --speed 0", "--speed"),
        ("--hours 1 --fleet 0", "--fleet"),
        ("--hours 1 --confidence 95", "--confidence"),
        ("--hours 1 --mix road.critical", "such as road.critical=0.3"),
        ("--hours 1 --mix road.critical=30%", "such as road.critical=0.3"),
        ("--hours 1 --mix road.critical=1.2", "road.critical: a share of the time must be from 0 to 1"),
        ("--hours 1 --mix road.critical=nan", "must be from 0 to 1"),
        ("--hours 1 --mix critical=0.3", "did you mean 'road.critical'"),
        ("--hours 1 --mix road.critical=0.3 --mix road.critical=0.4", "given twice"),
        ("--hours 1 --mix climate.hot=0.6 --mix climate.cold=0.6", "shares of climate must add up to 1, not 1.2"),
        ("--hours 1 --mix climate.mild=0.6", "shares of climate must add up to 1, not 0.6"),
        ("--hours 1e8", "parts.rings: over 10,000 replacements"),
        ("--hours 1e6 --fleet 1000000", "parts.shocks: with the other parts', its replacements pass 1,000,000,000"),
    ],
)
def test_bad_options(profile, options, words):
    assert words in refusal("plan", "--profile", profile, *options.split())


def test_the_tractor_compares_its_filters():
    planned = result("plan", "--profile", "tractor", "--hours", 500, "--mix", "dust.field=1")
    clogged = 1 / (4380 / 2.5 + 1)
    wanted = {"in_series": 1 - (1 - clogged) ** 3, "in_parallel": clogged**3, "combined": clogged}
    down = {name: 1 - planned["chains"][f"filters_{name}"]["availability"] for name in wanted}
    assert down == pytest.approx(wanted, rel=1e-3)
    assert planned["parts"]["plunger_pairs"]["mean_life_hours"] == pytest.approx(6000 / 2.5)


def test_worn_shock_absorbers_shorten_the_life_of_the_ikarus_suspension():
    sound, weak = (result("plan", "--profile", "ikarus", "--hours", 8, "--mix", f"damping.weak={s}") for s in (0, 1))
    neighbours = 0.00074 + 0.0005 + 1 / 20_000 + 1 / 4000 + 1 / 3000
    for planned, factor in (sound, 1), (weak, 1.2):
        wanted = math.exp(-8 * (0.001375 + factor * neighbours))
        assert planned["systems"]["rear_suspension"]["reliability"] == pytest.approx(wanted)
    assert sound["chains"]["fuel_filters"]["availability"] == pytest.approx(0.99977, abs=5e-6)
