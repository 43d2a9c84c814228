"""What a profile that extends `generic` inherits, and what it is spared."""

import pytest

from support.candump import write
from wearwatch.profile.load import load_profile


def extending(tmp_path, text, base="generic"):
    return load_profile(str(write(tmp_path / "bus.toml", f'extends = "{base}"\n{text}')))


def alone(tmp_path, text):
    return load_profile(str(write(tmp_path / "alone.toml", text)))


@pytest.mark.parametrize(
    "keys",
    [
        "life_km = 60000",
        "interval.months = 24",
        "wear = { new = 20, limit = 3 }",
        'wear = { signal = "oil_pressure", new = "learn", limit_ratio = 0.5 }',
    ],
)
@pytest.mark.parametrize("name", ["brake_linings", "cooling_system"])
def test_a_whole_part_of_a_stock_name_keeps_its_own_meaning(tmp_path, name, keys):
    text = f"[parts.{name}]\n{keys}"
    assert extending(tmp_path, text).source["parts"][name] == alone(tmp_path, text).source["parts"][name]


def test_a_system_may_have_a_stock_parts_name(tmp_path):
    profile = extending(tmp_path, 'systems.cooling_system.series = ["coolant", "drive_belt"]')
    assert "cooling_system" in profile.systems and "cooling_system" not in profile.parts


def test_one_key_of_a_stock_part_is_merged(tmp_path):
    wear = extending(tmp_path, "parts.cooling_system.wear.limit = 70").parts["cooling_system"].wear
    assert (wear.signal.text, wear.limit, wear.new_between) == ("coolant_temperature", 70, (84, 105))


def test_optional_asks_for_a_whole_table_to_be_merged(tmp_path):
    text = "[parts.cooling_system]\noptional = true\nwear = { new = 78, limit = 68 }"
    wear = extending(tmp_path, text).parts["cooling_system"].wear
    assert (wear.signal.text, wear.new, wear.new_between) == ("coolant_temperature", 78, None)


@pytest.mark.parametrize("keys", ["life_hours = 900", "wear = { new = 8, limit = 2 }", "placeholder = false"])
def test_own_figures_inherit_no_signal_and_no_guessed_cost(tmp_path, keys):
    parts = extending(tmp_path, f"[parts.air_filter]\n{keys}\n[parts.tyres]\n{keys}").parts
    assert not (parts["air_filter"].wear and parts["air_filter"].wear.signal)
    assert parts["tyres"].failure_cost is None
    assert parts["drive_belt"].failure_cost


def test_an_interval_replaces_a_guessed_life(tmp_path):
    parts = extending(tmp_path, "parts.drive_belt.interval.km = 90000\nparts.engine_oil.interval.hours = 400").parts
    belt = parts["drive_belt"]
    assert (belt.life, belt.placeholder, belt.weibull_shape, belt.failure_cost) == (None, False, None, None)
    assert parts["engine_oil"].factor == {}


def test_an_interval_takes_the_chains_of_a_guessed_life_with_it(tmp_path):
    base = """
        parts.pump = { rate = 0.01, count = 2, placeholder = true }
        parts.valve = { rate = 0.02 }
        chains.pumping = { up = ["on"], transitions = [{ from = "on", to = "off", rate = "pump" }] }
    """
    write(tmp_path / "base.toml", base)
    profile = extending(tmp_path, "parts.pump.interval.hours = 50\nparts.valve.interval.hours = 50", "base.toml")
    assert (profile.chains, profile.parts["pump"].count, profile.parts["valve"].rate) == ({}, 1, 0.02)


def test_miles_replace_inherited_km(tmp_path):
    write(tmp_path / "base.toml", "parts.oil.interval = { km = 15000, months = 12 }")
    interval = extending(tmp_path, "parts.oil.interval.miles = 5000", "base.toml").parts["oil"].interval
    assert (interval.km, interval.miles, interval.months) == (None, 5000, 12)
