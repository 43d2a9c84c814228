import tomllib

import numpy as np
import pytest

from wearwatch.errors import InputError
from wearwatch.profile.load import build

PARTS = "parts = { pump = { rate = 0.001 }, tank = { rate = 0.002 }, liner.wear = { new = 1, limit = 2 } }\n"


def chain(up='"on"', to='"off"', rate="1"):
    return f'chains.c = {{ up = [{up}], transitions = [{{ from = "on", to = {to}, rate = {rate} }}] }}'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('systems.a.series = ["b"]\nsystems.b.parallel = ["pump", "a"]', r"systems.a: contains itself.* a -> b -> a"),
        ('systems.a.standby = ["a", "pump"]', "systems.a: contains itself"),
        ('systems.a.series = ["pomp"]', "systems.a.series: 'pomp' is neither .* did you mean 'pump'"),
        ("systems.a.series = []", "systems.a.series: needs at least one member"),
        ("systems.a = {}", "systems.a: needs exactly one of"),
        ('systems.a = { series = ["pump"], parallel = ["tank"] }', "systems.a: needs exactly one of"),
        ('systems.a.parallel = ["pump", "pump"]', "systems.a.parallel: names 'pump' 2 times"),
        ('systems.a = { parallel = ["pump", "tank"], needs = 3 }', "systems.a.needs: must be at most .* 2, not 3"),
        ('systems.a = { series = ["pump", "tank"], needs = 1 }', "systems.a.needs: goes only with parallel"),
        ('systems.a = { parallel = ["pump"], idle_factor = 0 }', "systems.a.idle_factor: goes only with standby"),
        ('systems.pump.series = ["tank"]', "systems.pump: has the name of a part"),
        ('chains.c = { up = ["on"], transitions = [] }', "chains.c.transitions: needs at least one"),
        (chain(up=""), "chains.c.up: needs at least one state"),
        (chain(up='"onn"'), "chains.c.up: no transition has the state 'onn'; did you mean 'on'"),
        (chain(to='"on"'), r"chains.c.transitions\[1\]: from and to"),
        (chain(rate="-1"), r"chains.c.transitions\[1\].rate: must be a number >= 0"),
        (chain(rate='"pomp"'), r"chains.c.transitions\[1\].rate: .* did you mean 'pump'"),
        (chain(rate='"liner"'), r"chains.c.transitions\[1\].rate: the part 'liner' has no rate"),
    ],
)
def test_a_bad_structure_is_refused_by_its_key(text, words):
    with pytest.raises(InputError, match=f"^bus.toml: {words}"):
        build(tomllib.loads(PARTS + text), "bus.toml")


def test_a_system_too_complex_to_work_out_is_refused():
    rng, parts = np.random.default_rng(0), {f"p{number}": {"rate": 0.001} for number in range(200)}
    paths = {f"path{number}": {"series": rng.choice([*parts], 5, replace=False).tolist()} for number in range(200)}
    with pytest.raises(InputError, match=r"systems\.web: too much to work out exactly"):
        build({"parts": parts, "systems": paths | {"web": {"parallel": [*paths]}}}, "bus.toml")


def test_too_many_states_are_refused():
    transitions = [{"from": f"s{number}", "to": f"s{number + 1}", "rate": 1} for number in range(400)]
    with pytest.raises(InputError, match="at most 400 states, not 401"):
        build({"chains": {"c": {"up": ["s0"], "transitions": transitions}}}, "bus.toml")


def test_the_deepest_and_widest_systems_allowed_can_be_loaded():
    parts = {f"p{number}": {"rate": 0.001} for number in range(500)}
    nested = {f"s{n}": {"parallel": [f"s{n - 1}" if n > 1 else "p0", f"p{n}"]} for n in range(1, 499)}
    wide = {"all": {"series": [*parts]}, "both": {"parallel": ["all", "s498"]}}
    assert len(build({"parts": parts, "systems": nested | wide}, "bus.toml").systems) == 500
