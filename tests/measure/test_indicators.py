from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.physics import drive, in_turn, measured, start, where
from wearwatch.blocks import Series
from wearwatch.measure import Indicators
from wearwatch.signals import CRANKING, RIDE

ALL = [*RIDE, *CRANKING]


def plain(result):
    samples, refusals = result
    series = {name: (each.time.tolist(), each.value.tolist()) for name, each in samples.signals.items()}
    return series, samples.notices, refusals


@cache
def eventful_day():
    """Two starts, a drive with gaps, a stuck sensor, an absent one, and a last start that the log cuts off."""
    moving = drive(seconds=140, jitter=0.1)[0]
    raw = moving["vertical_acceleration"]
    gappy = {**moving, "vertical_acceleration": where(raw, raw.time % 17 > 1)}
    stuck = {**moving, "vertical_acceleration": Series(raw.time, raw.value * 0)}
    absent = {"vehicle_speed": moving["vehicle_speed"]}
    volts_alone = {"battery_voltage": start(weakest=0.6)[0]["battery_voltage"]}
    cut_off = {name: where(each, each.time < 4.9) for name, each in start(seed=2)[0].items()}
    standing = {"vehicle_speed": Series(np.arange(5.0), np.zeros(5))}
    signals = in_turn(start()[0], standing, volts_alone, gappy, absent, absent, absent, stuck, standing, cut_off)
    return signals, plain(measured(signals, needed=ALL))


def test_the_day_gives_every_indicator():
    series, notices, _ = eventful_day()[1]
    assert series.keys() == set(ALL)
    assert len(series["compression_balance"][0]) == 3
    assert [notice.level for notice in notices if notice.subject == "accelerometer"] == ["ok", "watch"]


@settings(max_examples=20)
@given(st.lists(st.floats(0, 25) | st.floats(0, 730) | st.integers(0, 730), max_size=40))
def test_nothing_depends_on_where_blocks_are_cut(cuts):
    signals, whole = eventful_day()
    assert plain(measured(signals, needed=ALL, cuts=cuts)) == whole


def test_small_blocks_give_the_same():
    signals, whole = eventful_day()
    assert plain(measured(signals, needed=ALL, cuts=[*np.arange(0, 30, 0.1), *range(30, 730, 3)])) == whole


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(st.integers(0, 2**32), st.none() | st.integers(1, 16))
def test_nonsense_gives_finite_figures_or_none(seed, cylinders):
    rng = np.random.default_rng(seed)
    signals = {"vehicle_speed": Series(np.arange(20.0), rng.choice([0, 50, 1e300]) * np.ones(20))}
    for name, usual in (
        ("engine_speed", 200),
        ("starter_current", 300),
        ("battery_voltage", 10),
        ("vertical_acceleration", 1),
    ):
        time = np.unique(rng.uniform(0, rng.choice([0.01, 1, 5, 20]), rng.choice([1, 2, 5, 50, 2000])))
        value = usual * (1 + rng.choice([0, 0.01, 0.3, 3]) * rng.normal(size=len(time)).round(rng.integers(3)))
        value[rng.integers(len(time))] = rng.choice([usual, 0, -1e300, 1e300])
        if rng.random() < 0.7:
            signals[name] = Series(time, value)
    for each in measured(signals, cylinders=cylinders)[0].signals.values():
        assert np.isfinite(each.value).all() and (each.value >= 0).all() and (np.diff(each.time) > 0).all()


@pytest.mark.parametrize("cuts", [[], [49, 51], range(100)])
def test_a_decoded_indicator_ends_the_computed_one(cuts):
    signals = {**drive(seconds=100)[0], "road_roughness": Series(np.array([50.0]), np.array([0.4]))}
    seen = measured(signals, cuts=cuts)[0].signals
    assert (seen["road_roughness"].time[-1], seen["vibration_rms"].time[-1]) == (48, 96)


def test_only_what_is_needed_is_asked_for_and_given():
    assert not Indicators(6, ["coolant_temperature"]).inputs
    assert Indicators(6, ["body_damping"]).inputs == {"body_damping", "vertical_acceleration", "vehicle_speed"}
    assert measured(eventful_day()[0], needed=["cranking_speed"])[0].signals.keys() == {"cranking_speed"}


def test_a_pause_finishes_a_start_and_joins_nothing_across_it():
    speed = start()[0]["engine_speed"]
    indicators = Indicators(6, CRANKING)
    assert not indicators.measure({"engine_speed": where(speed, speed.time <= 4)}, 4).signals
    assert list(indicators.pause().signals["cranking_speed"].time) == [4]
    rest = indicators.measure({"engine_speed": where(speed, speed.time > 4)}, 9).signals
    assert "cranking_speed" in rest and "cranking_seconds" not in rest
