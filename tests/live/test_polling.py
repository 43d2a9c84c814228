from itertools import pairwise

import numpy as np
import pytest

from sim_bus.car import Car
from support.decoding import field, j1939
from support.live import Bench
from wearwatch.blocks import EXTENDED, Frame, pack
from wearwatch.profile.schema import Bus
from wearwatch.sources.live.gate import only_reads
from wearwatch.sources.live.j1939_poller import PERIOD_SECONDS
from wearwatch.sources.live.polling import Poller


def pids_asked(requests):
    return {pid for frame in requests if frame.data[1] == 1 for pid in frame.data[2 : 1 + frame.data[0]]}


@pytest.mark.parametrize("long_ids", [False, True])
def test_a_running_car_gives_its_values_codes_misfires_and_vin(long_ids):
    car = Car(long_ids=long_ids, stored_codes=("P0301", "P0420", "U0100"), pending_codes=("P0171",), misfires=(9, 0, 2))
    bench = Bench(car)
    bench.run(20)
    heard = bench.heard()
    assert heard.vin == car.vin
    assert heard.codes == {"P0301", "P0420", "U0100", "P0171"}
    expected = {"engine_speed": 2000, "vehicle_speed": 60, "coolant_temperature": 88, "odometer": 123_456.7}
    expected |= {"engine_load": 40, "misfires_cylinder_1": 9, "misfires_cylinder_3": 2}
    assert {name: heard.values[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("long_ids", [False, True])
def test_a_car_that_answers_only_uds_gives_its_values_codes_and_vin(long_ids):
    car = Car(uds_only=True, long_ids=long_ids, stored_codes=("P0301", "U0100"), pending_codes=("P0171",))
    bench = Bench(car)
    bench.run(15)
    assert {frame.data[1] for frame in bench.run(65)} == {0x22, 0x19}
    heard = bench.heard()
    assert (heard.vin, heard.codes, bench.poller.problem()) == (car.vin, {"P0301", "U0100", "P0171"}, None)
    expected = {"engine_speed": 2000, "vehicle_speed": 60, "coolant_temperature": 88, "odometer": 123_456.7}
    assert {name: heard.values[name] for name in expected} == pytest.approx(expected)
    assert heard.longest_gap("coolant_temperature") < 2


class LateCar(Car):
    """It answers both ways, and wakes after the first requests for mode 01."""

    def answers(self, request):
        self.uds_only = request[0] == 0x22
        self.ignition = self.ignition or self.uds_only
        return super().answers(request)


def test_a_car_that_answers_both_ways_is_asked_by_the_modes():
    bench = Bench(LateCar(ignition=False))
    bench.run(5)
    assert 0x22 not in {frame.data[1] for frame in bench.run(10)}
    assert bench.heard().values["engine_speed"] == 2000


class RefusingCar(Car):
    refusals = ()  # each a service and a code

    def answers(self, request):
        code = dict(self.refusals).get(request[0])
        return {0: bytes([0x7F, request[0], code])} if code else super().answers(request)


def test_a_refusal_is_told_with_its_reason_for_as_long_as_it_lasts():
    bench = Bench(RefusingCar())
    bench.car.refusals = [(0x01, 0x33)]
    bench.run(5)
    problem = bench.poller.problem()
    assert (problem.cause, problem.advisory) == ("refused", False)
    assert "ECU 7E8 refuses the request 01 00 (code 33, security access denied); a gateway" in problem.message
    bench.car.refusals = [(0x03, 0x22)]
    bench.run(10)
    assert bench.poller.problem() is None
    bench.run(60)
    assert bench.poller.problem().advisory and "request 03" in bench.poller.problem().message


def test_a_uds_car_may_refuse_mode_01_and_nothing_is_said():
    bench = Bench(RefusingCar(uds_only=True))
    bench.car.refusals = [(0x01, 0x11)]
    for _ in range(60):
        bench.run(0.1)
        assert bench.poller.problem() is None
    assert bench.heard().values["engine_speed"] == 2000


def test_a_bus_that_is_heard_but_never_answers_is_named():
    bench = Bench(Car(ignition=False), chatters=lambda _: True)
    bench.run(15)
    assert "no ECU answers" in bench.poller.problem().message


def test_requests_lost_on_a_busy_bus_do_not_split_up_those_that_have_worked():
    bench = Bench(Car())
    bench.run(5)
    bench.car.__class__ = OnePidCar
    bench.run(10)
    bench.car.__class__ = Car
    assert max(frame.data[0] for frame in bench.run(3)) == 5


def test_only_what_is_wanted_and_supported_is_asked_for():
    requests = Bench(Car(), pids=[0x05, 0x5C]).run(60)  # this car has no 5C
    assert pids_asked(requests) == {0x00, 0x20, 0x40, 0x0C, 0x05}


def test_no_request_holds_more_than_six_pids():
    bench = Bench(Car(), pids=range(1, 256))
    assert max(frame.data[0] for frame in bench.run(30)) == 7
    assert "ambient_temperature" in bench.heard().values


@pytest.mark.parametrize("rate", [0.2, 1, 5, 20])
def test_the_rate_is_kept_and_values_never_go_stale(rate):
    bench = Bench(Car(), requests_per_second=rate)
    requests = bench.run(max(130, 90 / rate), tick=0.1)
    assert np.diff([frame.time for frame in requests]).min() >= 1 / rate - 1e-6
    heard = bench.heard()
    for name in ("engine_speed", "coolant_temperature", "odometer"):
        assert heard.longest_gap(name) <= min(60, max(5, 3 * np.median(np.diff(heard.times[name]))))


class OnePidCar(Car):
    def answers(self, request):
        return {} if request[0] == 1 and len(request) > 2 else super().answers(request)


def test_a_car_that_takes_one_pid_at_a_time_is_asked_so():
    bench = Bench(OnePidCar())
    bench.run(20)
    assert {frame.data[0] for frame in bench.run(10) if frame.data[1] == 1} == {2}
    assert bench.heard().values["coolant_temperature"] == 88


class SlowCar(Car):
    def answers(self, request):
        return {0: b"\x7f\x09\x78"} if request[0] == 9 else super().answers(request)


def test_an_ecu_that_says_pending_gets_time_but_not_enough_for_values_to_go_stale():
    bench = Bench(SlowCar())
    requests = bench.run(30)
    asked = next(n for n, frame in enumerate(requests) if frame.data[1] == 9)
    assert requests[asked + 1].time - requests[asked].time > 2.5
    assert bench.heard().longest_gap("coolant_temperature") < 5


def test_another_testers_long_answer_is_not_acknowledged():
    poller = Poller(Bus(poll=True), [])
    assert poller.step(pack([Frame(0, 0x7E8, bytes.fromhex("1014490201575657"))]), 0.0) == []


def test_a_full_transmit_buffer_makes_ever_longer_pauses():
    poller, tries = Poller(Bus(poll=True, parked_request_seconds=5), []), []
    for now in np.arange(0, 400, 0.5):
        if poller.step(pack([]), now):
            tries.append(now)
            poller.back_off(now)
    gaps = np.diff(tries)
    assert (np.diff(gaps) >= 0).all()
    assert gaps[-1] == 60


def requests_among(sent):
    assert all(only_reads(*frame) and frame.id & ~EXTENDED in (0x18EAFFFB, 0x18EEFFFB) for frame in sent)
    return [frame for frame in sent if frame.id == EXTENDED | 0x18EAFFFB]


def truck(seconds, rpm, broadcasts_hours=False, answers=True, **settings):
    """The times at which each PGN is requested."""
    poller, asked, coming = Poller(Bus(poll=True, **settings), [0x05]), {}, []
    for now in np.arange(0, seconds, 0.5):
        hours = Frame(now, EXTENDED | 0x18FEE500, bytes(8))
        speed = Frame(now, EXTENDED | 0x0CF00400, b"\xff\xff\xff" + (8 * rpm).to_bytes(2, "little") + b"\xff\xff\xff")
        sent = poller.step(pack([speed, *coming, *[hours] * broadcasts_hours]), now)
        coming = [hours for frame in sent if answers and frame.data[0] == 0xE5]
        for frame in requests_among(sent):
            asked.setdefault(int.from_bytes(frame.data, "little"), []).append(now)
    return asked


def test_a_running_truck_is_asked_for_its_hours_and_once_for_its_vin():
    asked = truck(120, 900)
    assert len(asked[65260]) == 1
    assert len(asked[65253]) == 8


def test_a_truck_is_not_asked_for_hours_that_it_broadcasts():
    assert list(truck(60, 900, broadcasts_hours=True)) == [65260]


def test_a_truck_that_never_tells_its_hours_is_asked_ever_less():
    assert list(np.diff(truck(300, 900, answers=False)[65253])) == [15, 30, 60, 120]


def test_a_standing_truck_is_asked_nothing():
    assert truck(60, 0) == {}


class FullCar(OnePidCar):
    """It claims every PID, and answers those that it lacks with a zero."""

    def answers(self, request):
        if request[0] != 1 or len(request) > 2:
            return super().answers(request)
        if request[1] % 32 == 0:
            return {0: bytes([0x41, request[1]]) + b"\xff" * 4}
        return super().answers(request) or {0: bytes([0x41, request[1], 0])}


def test_the_speeds_lead_every_round_and_the_rest_take_turns():
    pids = [*range(3, 18), 0x42, 0x46, 0x67, 0xB2]
    bench = Bench(FullCar(), pids)
    bench.run(30)
    requests = bench.run(20)
    asked = [frame.data[2] for frame in requests if frame.data[1] == 1]
    assert set(asked) == set(pids)
    assert {after for before, after in pairwise(asked) if before == 0x0C} == {0x0D}
    assert np.diff([frame.time for frame in requests if frame.data[1:3] == b"\x01\x0c"]).max() < 2


LININGS, ASH, BATTERY, HOURS, VIN = 65196, 64891, 64606, 65253, 65260


def electric_bus(seconds, speed, pgns, **settings):
    """The times at which each PGN is requested. Only the battery answers, with a long message."""
    poller, asked, coming = Poller(Bus(poll=True, **settings), [0x05], pgns), {}, []
    for now in np.arange(0, seconds, 0.5):
        sent = poller.step(pack([Frame(now, *speed), *coming]), now)
        announcement = Frame(now, EXTENDED | 0x1CECFFF3, bytes.fromhex("20130003FF5EFC00"))
        coming = [announcement for frame in sent if frame.data == announcement.data[5:]]
        for frame in requests_among(sent):
            asked.setdefault(int.from_bytes(frame.data, "little"), []).append(now)
    return asked


@pytest.mark.parametrize(("pgn", "byte"), [(65265, 1), (65132, 6)])
def test_an_electric_bus_is_asked_for_what_is_wanted_only_while_it_drives(pgn, byte):
    asked = electric_bus(250, j1939(pgn, field(byte, 2, 40 * 256)), [BATTERY, LININGS, 65262])
    assert asked.keys() == {HOURS, VIN, BATTERY, LININGS}
    assert set(np.diff(asked[BATTERY])) == {30.5}
    assert list(np.diff(asked[LININGS])) == [30, 60, 120]
    assert electric_bus(20, j1939(pgn, field(byte, 2, 0)), [BATTERY]) == {}


def test_at_a_low_rate_no_pgn_is_starved():
    asked = electric_bus(90, j1939(65265, field(1, 2, 40 * 256)), PERIOD_SECONDS, requests_per_second=0.1)
    assert asked.keys() == PERIOD_SECONDS.keys()
    assert np.diff(sorted(time for times in asked.values() for time in times)).min() >= 10
