import itertools
import math

import numpy as np
import pytest
from scipy import stats

from support.structures import draw_hours, play_out, random_law, random_network, random_tree
from wearwatch.reliability.laws import Law
from wearwatch.reliability.lifetimes import Lifetime
from wearwatch.reliability.survival import survival_curves
from wearwatch.reliability.systems import Group, Structure

PARTS = list("abcdefg")
DRAWS = 40_000


def constant(**rates):
    return {name: Lifetime(Law(), rate) for name, rate in rates.items()}


def figures(groups, parts, hours):
    """The last system's reliability and mean life."""
    survival = survival_curves(Structure(groups), parts, hours)[list(groups)[-1]]
    return math.exp(-survival.hazard(hours)), survival.mean_hours


def by_enumeration(groups, failing):
    """Each system's chance of failing, summed over every way that the parts can be."""
    works = np.array(list(itertools.product([0, 1], repeat=len(failing))))
    chances = np.where(works, 1 - np.array([*failing.values()]), [*failing.values()]).prod(axis=1)
    played = play_out(groups, dict(zip(failing, works.T, strict=True)))
    return {name: chances[played[name] == 0].sum() for name in groups}


@pytest.mark.parametrize("seed", range(25))
def test_shared_parts_count_once_and_the_weakest_is_found(seed):
    rng = np.random.default_rng(seed)
    groups = random_network(rng, PARTS, 7)
    failing = dict(zip(PARTS, 10 ** rng.uniform(-4, -0.1, len(PARTS)), strict=True))
    structure = Structure(groups)
    hazards = structure.hazards({part: -math.log1p(-chance) for part, chance in failing.items()})
    wanted = by_enumeration(groups, failing)
    assert {name: -math.expm1(-hazards[name]) for name in groups} == pytest.approx(wanted, rel=1e-9, abs=0)

    if_perfect = {part: by_enumeration(groups, failing | {part: 0}) for part in PARTS}
    weakest = structure.weakest_parts(hazards)
    for name in groups:
        best = min(chances[name] for chances in if_perfect.values())
        assert if_perfect[weakest[name]][name] - best <= 1e-7 * wanted[name]


def test_between_parts_that_matter_equally_the_likelier_to_fail_is_the_weakest():
    structure = Structure({"both": Group(("a", "b", "c"), 1), "each": Group(("a", "b", "c"), 3)})
    for hazards in {"a": 0.1, "b": 0.3, "c": 0.2}, {"a": 1e3, "b": math.inf, "c": 2e3}:
        assert structure.weakest_parts(structure.hazards(hazards)) == {"both": "b", "each": "b"}


@pytest.mark.parametrize("seed", range(16))
def test_any_structure_and_law_agrees_with_a_monte_carlo_simulation(seed):
    rng = np.random.default_rng(seed)
    groups = random_tree(rng, PARTS) if seed % 4 else random_network(rng, PARTS, 5)
    parts = {name: Lifetime(random_law(rng), 10 ** rng.uniform(-3.5, -2.5), rng.choice([0, 0.6])) for name in PARTS}
    played = play_out(groups, {name: draw_hours(lifetime, DRAWS, rng) for name, lifetime in parts.items()})
    hours = float(np.median(played[list(groups)[-1]]))
    found = survival_curves(Structure(groups), parts, hours)
    for name in groups:
        lives = played[name]
        assert math.exp(-found[name].hazard(hours)) == pytest.approx((lives > hours).mean(), abs=2 / DRAWS**0.5)
        assert found[name].mean_hours == pytest.approx(lives.mean(), abs=4 * stats.sem(lives))


@pytest.mark.parametrize("rate", [1e-9, 1e-3, 0.0011, 1e3])
def test_a_cold_spare_of_any_rate(rate):
    reliability, life = figures({"s": Group(("a", "b"), 1, 0.0)}, constant(a=0.002, b=rate), 400)
    assert reliability == pytest.approx((rate * math.exp(-0.8) - 0.002 * math.exp(-400 * rate)) / (rate - 0.002))
    assert life == pytest.approx(500 + 1 / rate, rel=1e-4)


@pytest.mark.parametrize("laws", list(itertools.product([Law(0.2), Law(20), Law(normal_variation=0.01)], repeat=2)))
def test_cold_lives_add_up_under_the_most_extreme_laws(laws):
    parts = {"a": Lifetime(laws[0], 1 / 100), "b": Lifetime(laws[1], 1 / 3000)}
    assert figures({"s": Group(("a", "b"), 1, 0.0)}, parts, 1)[1] == pytest.approx(3100, rel=1e-4)


def test_two_hundred_parts():
    parts = constant(**{f"p{number}": 0.001 for number in range(200)})
    half = figures({"s": Group(tuple(parts), 100)}, parts, 700)
    assert half == pytest.approx((stats.binom.sf(99, 200, math.exp(-0.7)), sum(1000 / np.arange(100, 201))), rel=1e-4)
    cold = figures({"s": Group(tuple(parts), 1, 0.0)}, parts, 190_000)
    assert cold == pytest.approx((stats.gamma.sf(190, 200), 200_000), rel=1e-3)


def test_two_hundred_parts_that_are_all_shared():
    """A line that fails when two neighbours have."""
    pairs = {f"pair{number}": Group((f"p{number - 1}", f"p{number}"), 1) for number in range(1, 200)}
    hazards = Structure(pairs | {"line": Group(tuple(pairs), 199)}).hazards({f"p{n}": 0.1 for n in range(200)})
    works = math.exp(-0.1)
    next_part = np.array([[works, 1 - works], [works, 0]])
    assert math.exp(-hazards["line"]) == pytest.approx(np.linalg.matrix_power(next_part, 200)[0].sum())


def test_what_every_branch_of_a_standby_needs_is_in_series_with_it():
    groups = {"left": Group(("tank", "a"), 2), "right": Group(("b", "tank"), 2), "s": Group(("left", "right"), 1, 0.0)}
    wanted = math.exp(-0.4) * math.exp(-0.8) * 1.8, 1 / 0.003 + 0.002 / 0.003**2
    assert figures(groups, constant(tank=0.001, a=0.002, b=0.002), 400) == pytest.approx(wanted, rel=1e-4)


def test_a_spare_that_two_standbys_share_is_taken_as_running():
    groups = {"left": Group(("a", "c"), 1, 0.0), "right": Group(("b", "c"), 1, 0.0), "s": Group(("left", "right"), 2)}
    one = math.exp(-0.4)
    assert figures(groups, constant(a=0.001, b=0.001, c=0.001), 400)[0] == pytest.approx(one + (1 - one) * one**2)
    assert Structure(groups).layouts["s"].shared_standbys == ("left", "right")


@pytest.mark.parametrize("idle_factor", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("members", [("a", "b"), ("b", "a")])
def test_a_member_that_never_fails_gives_a_life_without_end(idle_factor, members):
    assert figures({"s": Group(members, 1, idle_factor)}, constant(a=0.01, b=0), 400) == (1, math.inf)
