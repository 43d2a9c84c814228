"""The frames agree with the truth, when read back with cantools."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sim_bus import Fault, Part, Scenario, frames, truth
from sim_bus.encoding import ENGINE, NODE, database, encode
from sim_bus.engine import DM1, TP_CM, TP_DT
from sim_bus.route import DAY
from sim_bus.shifts import shifts
from support.simulated import all_frames, decoded

TWO_DAYS = Scenario(hours=12, seed=3, shift_hours=3, period_seconds=10, wear_speed=30)


@pytest.fixture(scope="module")
def signals():
    return decoded(TWO_DAYS)


def test_a_seed_fixes_the_frames():
    scenario = Scenario(hours=0.1, raw=True)
    first, again, other = all_frames(scenario), all_frames(scenario), all_frames(replace(scenario, seed=1))
    assert first.data.tobytes() == again.data.tobytes() != other.data.tobytes()
    assert np.array_equal(first.time, again.time)


def test_the_truth_does_not_depend_on_how_it_is_reported():
    assert truth(TWO_DAYS) == truth(replace(TWO_DAYS, raw=True, period_seconds=0.1))


@settings(max_examples=15)
@given(st.integers(0, 999), st.floats(0.01, 0.2), st.sampled_from([0.01, 0.3, 1, 7, 20]), st.booleans())
def test_chunks_are_in_time_order_and_never_empty(seed, hours, period, raw):
    faults = (Fault(100, 1), Fault(110, 0))
    scenario = Scenario(seed=seed, hours=hours, shift_hours=0.1, period_seconds=period, raw=raw, faults=faults)
    chunks = list(frames(scenario))
    assert all(len(chunk) for chunk in chunks)
    assert np.diff(np.concatenate([chunk.time for chunk in chunks])).min() >= 0


@pytest.mark.parametrize("sender", [ENGINE, NODE])
def test_encoding_is_that_of_cantools_with_ones_for_unused_bits(sender):
    random = np.random.default_rng(0)
    for message in database(sender[0]).messages:
        measurements = [signal for signal in message.signals if signal.length >= 8]
        if not measurements or message.is_multiplexed():  # the simulator sends no multiplexed message
            continue
        raw = {s.name: int(random.integers(-100 if s.is_signed else 0, 0x7A << s.length - 8)) for s in measurements}
        values = {s.name: np.array([raw[s.name] * s.scale + s.offset]) for s in measurements}
        [sent] = [c for c in encode(sender, np.zeros(1), values) if c.id[0] >> 8 == message.frame_id >> 8]
        unused = {signal.name: 2**signal.length - 1 for signal in message.signals}
        expected = message.encode(unused | raw, scaling=False, padding=True, strict=False)
        assert sent.data[0].tobytes() == expected.ljust(8, b"\0"), message.name


def test_counters_and_speed_tell_the_true_hours_and_distance(signals):
    true = truth(TWO_DAYS)
    assert np.ptp(signals["engine_hours"][1]) == pytest.approx(12, abs=0.06)
    assert np.ptp(signals["odometer"][1]) == pytest.approx(true.km, abs=0.3)
    assert signals["vehicle_speed"][1].sum() * 10 / 3600 == pytest.approx(true.km, rel=0.01)


def test_roughness_tells_the_roads_apart_and_is_silent_while_standing(signals):
    time, roughness = signals["road_roughness"]
    assert np.median(roughness[roughness < 1]) == pytest.approx(0.5, abs=0.05)
    assert np.median(roughness[roughness > 1]) == pytest.approx(1.6, abs=0.15)
    hours = truth(TWO_DAYS).moving_hours_by_road
    assert np.mean(roughness > 1) == pytest.approx(hours["critical"] / sum(hours.values()), abs=0.01)
    assert np.interp(time, *signals["vehicle_speed"]).min() > 4


def test_compression_falls_with_the_true_wear(signals):
    assert truth(TWO_DAYS).consumed["cylinder"] == pytest.approx(12 * 30 / 5000)
    assert signals["compression"][1][-60:].mean() == pytest.approx(3.2 - 0.072, abs=0.02)


def test_each_start_is_reported_once_and_a_night_cools_the_engine_more_than_a_break(signals):
    time, rpm = signals["cranking_speed"]
    assert len(time) == len(signals["compression_balance"][0]) == truth(TWO_DAYS).starts == 4
    assert np.diff(time) == pytest.approx([3.5 * 3600, DAY - 3.5 * 3600, 3.5 * 3600], abs=1)
    coolant = np.interp(time, *signals["coolant_temperature"])
    assert max(coolant[::2]) < 15 < 60 < min(coolant[1::2])
    assert max(rpm[::2]) < min(rpm[1::2])


def test_a_year_has_seasons_and_loads_from_empty_to_full():
    routes = [shift.route for shift in shifts(Scenario(hours=365, shift_hours=1, shifts_per_day=1))]
    ambient = [route.ambient[0] for route in routes]
    assert np.mean(ambient[120:150]) > np.mean(ambient[305:335]) + 25
    masses = np.concatenate([route.mass_kg for route in routes])
    assert (masses.min(), masses.max()) == (11_000, 18_000)


def test_dampers_wear_by_road_and_the_truth_can_be_asked_for_any_moment():
    scenario = replace(TWO_DAYS, dampers=Part(consumed=0.2, life_hours=1 / 0.001375), wear_speed=1)
    true = truth(scenario, at=scenario.start + DAY - 1)
    hours = true.moving_hours_by_road
    assert (true.hours, true.starts) == (6, 2)
    assert true.consumed["dampers"] == pytest.approx(0.2 + 0.001375 * hours["average"] + 0.0035 * hours["critical"])


@pytest.mark.parametrize("signal", ["starter_current", "battery_voltage", "engine_speed"])
def test_what_a_raw_node_samples_comes_from_the_node_alone(signal):
    sent = all_frames(Scenario(hours=0.01, raw=True, cranking_signal=signal))
    for message in database("j1939").messages:
        for field in (field for field in message.signals if field.name == signal):
            rows = sent.data[sent.id >> 8 == message.frame_id >> 8]
            assert (rows[:, field.start // 8 : (field.start + field.length) // 8] == 0xFF).all()
    [fast] = [message for message in database("sensor_node").messages if message.signals[0].name == signal]
    assert np.count_nonzero(sent.id == fast.frame_id) > 1000


def test_faults_come_and_go_in_dm1():
    faults = (Fault(102, 3, from_hour=0.01, to_hour=0.03), Fault(0x7FFFE, 31, 0.02, 0.03, red_lamp=True))
    sent = all_frames(Scenario(hours=0.04, faults=faults))
    listed = [row.tobytes().hex() for row in sent.data[np.isin(sent.id, [DM1, TP_CM, TP_DT])]]
    none, one = ["00ff00000000ffff"], ["04ff66000301ffff"]
    two = ["200a0002ffcafe00", "0110ff66000301fe", "02ffff01ffffffff"]
    assert listed == 36 * none + 36 * one + 36 * two + 36 * none
