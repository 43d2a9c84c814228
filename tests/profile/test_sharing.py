"""A vehicle's `setup` suits a depot of 0.1, and tells a newer one everything."""

import json
import re

import pytest

from support.rig import profile_of
from wearwatch.depot.message_validation import InvalidMessage, read
from wearwatch.messages import Setup, compact
from wearwatch.profile.load import build, load_profile
from wearwatch.profile.sharing import SHARED_TABLES, patched, split_for_depot

EVERY_NEW_KEY = """
vehicle = { id = "bus", lead_hours = 40 }
alerts.watch = "highest(consumed, risk) > 0.5"
regimes.load = { default = "light", when.heavy = "highest (axle_weight_1, axle_weight_2) > 9000" }
limits.hot.when = "coolant_temperature > 112"
parts.oil = { interval.km = 15000, factor.load.heavy = 2 }
parts.belt = { life_km = 9000, interval.months = 12, was = "fan_belt", age_km = 5, failure_cost = 5, advice = "Look." }
systems.engine.series = ["oil", "belt"]
[parts.mixture]
optional = true
runs = "lowest(engine_speed, 1000) > 400"
interval.hours = 400
factor.load.heavy = 2
alerts.service = "lowest(consumed, 2) > 0.8"
[parts.mixture.wear]
signal = "lowest(long_fuel_trim, short_fuel_trim)"
when = "seconds_while(engine_speed > 400) > 60"
new = "learn"
new_between = [-5, 5]
limit = [-18, 18]
unit = "%"
label = "the trim"
"""


def stored_profile(tables, patch):
    setup = Setup(commands=False, profile=tables, profile_patch=patch)
    return json.loads(read("wearwatch/bus/setup", compact(setup)).document)


def test_what_the_first_release_would_refuse_is_kept_out_of_the_profile():
    assert split_for_depot(profile_of(EVERY_NEW_KEY).source)[0] == {
        "vehicle": {"id": "bus"},
        "alerts": {"watch": "max(consumed, risk) > 0.5"},
        "regimes": {"load": {"default": "light", "when": {"heavy": "max (axle_weight_1, axle_weight_2) > 9000"}}},
        "parts": {
            "belt": {"life_km": 9000},
            "mixture": {
                "runs": "min(engine_speed, 1000) > 400",
                "alerts": {"service": "min(consumed, 2) > 0.8"},
                "wear": {"signal": "min(long_fuel_trim, short_fuel_trim)", "new": "learn", "limit": 18},
            },
        },
    }


@pytest.mark.parametrize("name", ["generic", "ikarus", "tractor", None])
def test_the_patch_makes_it_whole(name):
    source = (load_profile(name) if name else profile_of(EVERY_NEW_KEY)).source
    tables, patch = split_for_depot(source)
    build(tables, "the part that 0.1 reads")
    assert set(re.findall(r"(\w+)\(", json.dumps(tables))) <= {"abs", "min", "max"}
    assert patched(tables, patch) == {table: source[table] for table in SHARED_TABLES if table in source}


def test_a_profile_of_the_first_release_needs_no_patch():
    source = profile_of("vehicle.id = 'bus'\nparts.pump = { life_hours = 10, wear = { new = 3, limit = 1 } }").source
    assert split_for_depot(source) == (source, {})


def test_the_depot_keeps_all_but_what_is_the_vehicles_own():
    source = profile_of(EVERY_NEW_KEY).source
    stored = stored_profile(*split_for_depot(source))
    del source["vehicle"]["id"], source["parts"]["belt"]["age_km"]
    assert stored == source


def test_the_depot_does_without_a_patch_from_a_later_release():
    tables = {"vehicle": {}, "parts": {"pump": {"life_hours": 10}}}
    assert stored_profile(tables, {"parts": {"pump": {"colour": "red"}}}) == tables
    with pytest.raises(InvalidMessage, match="colour"):
        stored_profile({"colour": "red"}, {"vehicle": {}})
