"""A parked car must be able to sleep, and its next trip must not be missed."""

import pytest

from sim_bus.car import Car
from support.live import Bench
from wearwatch.sources.live.wake_guard import WakeGuard

HOUR = 3600


def parked(ignition=False, **settings):
    bench = Bench(Car(), **settings)
    bench.run(10)
    bench.car.ignition, bench.car.engine_rpm, bench.car.speed_kmh = ignition, 0, 0
    return bench


def seconds_until_noticed(bench):
    bench.car.ignition, bench.car.engine_rpm = True, 800
    started = bench.now
    while not any(frame.data[0] > 2 for frame in bench.run(0.5)):  # a request for several values
        assert bench.now - started < 600
    return bench.now - started


def behind_a_gateway(_bench):
    return False


def test_requests_end_soon_after_the_ignition_and_begin_with_the_next_trip():
    bench = parked()
    assert len(bench.run(25)) < 20
    assert bench.run(HOUR, tick=1) == []
    assert seconds_until_noticed(bench) < 8


def test_an_ecu_that_answers_for_ever_does_not_keep_the_requests_going():
    bench = parked(ignition=True, chatters=behind_a_gateway)
    bench.run(125, tick=0.5)
    assert bench.run(HOUR, tick=1) == []


def test_a_restart_at_the_lights_is_noticed_behind_a_gateway():
    bench = parked(ignition=True, chatters=behind_a_gateway)
    bench.run(40)
    assert seconds_until_noticed(bench) < 15


@pytest.mark.parametrize("sleeps_after", [10, 600])
def test_a_car_that_every_request_keeps_awake_gets_to_sleep(sleeps_after):
    bench = parked(chatters=lambda bench: not bench.sent or bench.now - bench.sent[-1].time < sleeps_after)
    bench.run(60 + 6 * sleeps_after, tick=1)
    assert not bench.chatters(bench)
    assert bench.run(HOUR, tick=2) == []


def test_a_car_that_wakes_for_a_moment_in_the_night_is_left_alone():
    bench = parked(chatters=lambda bench: bench.now % 300 < 4)
    bench.run(30)
    assert bench.run(HOUR, tick=1) == []


def test_a_hybrid_rolling_with_its_engine_off_is_still_polled():
    bench = Bench(Car(engine_rpm=0, speed_kmh=30), chatters=behind_a_gateway)
    bench.run(200)
    assert bench.now - bench.heard().times["coolant_temperature"][-1] < 2


def test_a_silent_bus_is_tried_only_when_the_agent_starts():
    bench = Bench(Car(ignition=False))
    assert {frame.data[:4].hex() for frame in bench.run(25)} == {"02010000", "0322f400"}
    assert bench.run(HOUR, tick=2) == []


def test_a_car_counts_as_parked_only_once_it_has_said_that_it_stands():
    bench = Bench(Car())
    for _ in range(30):
        bench.run(0.1)
        assert not bench.poller.may_be_parked()
    bench.car.speed_kmh = 0
    bench.run(2)
    assert bench.poller.may_be_parked()


def test_a_profile_may_ask_for_requests_while_parked():
    bench = parked(chatters=behind_a_gateway, parked_request_seconds=60)
    bench.run(30)
    assert len(bench.run(600, tick=0.5)) == 20  # engine and road speed
    assert seconds_until_noticed(bench) < 62


def probes(volts_at, seconds):
    wake_guard, times = WakeGuard(), []
    for now in range(0, seconds, 2):
        wake_guard.hear_battery(volts_at(now), now)
        if wake_guard.may_probe(now):
            times.append(now)
    return times


@pytest.mark.parametrize("batteries", [1, 2])
def test_the_battery_voltage_tells_of_a_start(batteries):
    times = probes(lambda now: batteries * (12.6 if now < HOUR else 14.2), HOUR + 10)
    assert min(time for time in times if time > 20) == HOUR


def test_a_night_on_the_charger_costs_few_requests():
    assert len([time for time in probes(lambda _: 13.8, 10 * HOUR) if time > 2 * HOUR]) == 16
