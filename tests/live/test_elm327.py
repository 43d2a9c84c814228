import errno
import os
import socket
import termios
import threading
import time
from contextlib import ExitStack, suppress

import pytest

from sim_bus.car import Car
from sim_bus.car_elm327 import Elm327, Quirks, on_terminal
from support.commands import wait_for
from support.live import CAR_PIDS, listening, profile_with, serial_adapter, shorten_timeouts
from wearwatch.sources.live import elm327, elm327_lines, obd_poller, polling, reader, wake_guard
from wearwatch.sources.live.elm327_search import ProtocolSearch


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    shorten_timeouts(monkeypatch)
    monkeypatch.setattr(reader, "GATHER_SECONDS", 0.005)
    monkeypatch.setattr(polling, "LISTEN_SECONDS", 0)
    monkeypatch.setattr(obd_poller, "ROUND_SECONDS", 0.2)
    monkeypatch.setattr(wake_guard, "MIN_GAP_SECONDS", 0.1)


def through(channel):
    bus = {"interface": "elm327", "channel": str(channel), "poll": True, "requests_per_second": 20}
    return listening(profile_with(main=bus), pids=CAR_PIDS)


@pytest.mark.parametrize(
    ("quirks", "long_ids"),
    [
        (Quirks(), True),
        (Quirks(lacks=frozenset({"ATE0", "ATL0", "ATS0", "ATRV"}), stray_nuls=True, buffer_full_every=50), False),
        (Quirks(lacks=frozenset({"ATZ", "ATH1"})), False),
        (Quirks(cannot_search=True, lacks=frozenset({"ATTP7"})), True),
    ],
)
def test_values_codes_and_the_vin_come_through(tmp_path, quirks, long_ids):
    car = Car(stored_codes=("P0301", "P0420", "C1234"), long_ids=long_ids)
    with on_terminal(Elm327(car, quirks), tmp_path / "obd"), through(tmp_path / "obd") as heard:
        heard.until(lambda: heard.vin and "odometer" in heard.values)
    assert (heard.vin, heard.codes) == (car.vin, set(car.stored_codes))
    assert (heard.values["engine_speed"], heard.values["coolant_temperature"]) == (2000, 88)


def test_a_uds_car_is_found_through_a_clone_that_cannot_search(tmp_path):
    car = Car(uds_only=True, stored_codes=("P0301",))
    with on_terminal(Elm327(car, Quirks(cannot_search=True)), tmp_path / "obd"), through(tmp_path / "obd") as heard:
        heard.until(lambda: heard.vin and "coolant_temperature" in heard.values)
        assert heard.problem() is None
    assert (heard.vin, heard.codes, heard.values["coolant_temperature"]) == (car.vin, {"P0301"}, 88)


def test_each_protocol_is_tried_until_a_car_has_answered_and_then_none():
    search, commands = ProtocolSearch(), []
    while commands[-1:] != ["ATSP0"]:
        commands += search.after_silence("0100")
    assert (sorted(commands[:-1:2]), commands[1::2]) == ([f"ATTP{n}" for n in range(1, 10)], ["0100"] * 9)
    search.after_silence("0100")
    search.note_answer()
    assert (search.after_silence("010C"), search.restart()) == ([], "ATTP6")


def test_a_clone_that_answers_only_the_first_pid_still_gives_them_all(tmp_path):
    adapter = Elm327(Car(), Quirks(first_pid_only=True))
    with on_terminal(adapter, tmp_path / "obd"), through(tmp_path / "obd") as heard:
        heard.until(lambda: "coolant_temperature" in heard.values)
    assert heard.values["coolant_temperature"] == 88


def test_a_full_buffer_is_counted(tmp_path):
    adapter = Elm327(Car(), Quirks(buffer_full_every=3))
    with on_terminal(adapter, tmp_path / "obd"), through(tmp_path / "obd") as heard:
        heard.until(lambda: heard.sources.dropped >= 2 and "engine_speed" in heard.values)
    assert heard.values["engine_speed"] == 2000


def test_it_may_be_absent_then_unplugged_and_come_back(tmp_path):
    with through(tmp_path / "obd") as heard:
        for rpm in (900, 1500):
            heard.until(lambda: heard.levels()[-1:] == ["watch"])
            with on_terminal(Elm327(Car(engine_rpm=rpm)), tmp_path / "obd"):
                heard.until(lambda rpm=rpm: heard.values.get("engine_speed") == rpm and heard.levels()[-1] == "ok")
    assert heard.levels()[:4] == ["watch", "ok", "watch", "ok"]


def test_losing_power_with_the_ignition_is_no_alert_for_days_and_the_next_start_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(wake_guard, "GRACE_SECONDS", 0.4)
    monkeypatch.setattr(elm327, "POWER_OFF_SECONDS", 0.4)

    class SmartAlternator(Car):
        battery_volts = 12.5

    with on_terminal(Elm327(SmartAlternator(speed_kmh=0)), tmp_path / "obd"), ExitStack() as agent:
        heard = agent.enter_context(through(tmp_path / "obd"))
        heard.until(lambda: "vehicle_speed" in heard.values)
        agent = agent.pop_all()
    with agent:
        night_ends = time.monotonic() + 0.6  # six times the outage that would be an alert on the road
        heard.until(lambda: time.monotonic() > night_ends and not heard.sources.status()[0].is_open)
        assert "watch" not in heard.levels() and heard.problem().cause == "ignition"
        monkeypatch.setattr(reader, "PARKED_OUTAGE_SECONDS", 0.1)
        heard.until(lambda: "watch" in heard.levels())
        with on_terminal(Elm327(SmartAlternator(engine_rpm=900)), tmp_path / "obd"):
            heard.until(lambda: heard.values["engine_speed"] == 900)


def test_it_is_set_up_again_after_a_brown_out(tmp_path):
    car = Car(long_ids=True)
    adapter = Elm327(car)
    with on_terminal(adapter, tmp_path / "obd"), through(tmp_path / "obd") as heard:
        heard.until(lambda: "engine_speed" in heard.values)
        adapter.brown_out()
        car.engine_rpm = 700
        heard.until(lambda: heard.values["engine_speed"] == 700 and heard.frames[-1].id > 0x7FF)  # headers are back
    assert "watch" not in heard.levels()


def test_a_parked_car_is_left_alone_until_its_battery_charges(tmp_path, monkeypatch):
    monkeypatch.setattr(wake_guard, "GRACE_SECONDS", 0.3)
    monkeypatch.setattr(elm327, "IDLE_SECONDS", 0.05)
    readings = []

    class Watched(Car):
        @property
        def battery_volts(self):
            readings.append(len(self.requests))
            return super().battery_volts

    car = Watched(ignition=False, engine_rpm=0, speed_kmh=0)
    with on_terminal(Elm327(car), tmp_path / "obd"), through(tmp_path / "obd") as heard:
        wait_for(lambda: len(readings) > 10 and len(set(readings[-10:])) == 1)  # no request in ten readings
        assert heard.problem().cause == "ignition" and "12.5 V" in heard.problem().message
        car.ignition, car.engine_rpm = True, 800
        heard.until(lambda: "engine_speed" in heard.values)
    assert heard.values["engine_speed"] == 800


def test_a_mute_device_is_tried_at_each_speed_and_then_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(elm327, "SETTING_TIMEOUT_SECONDS", 0.02)
    with serial_adapter(tmp_path / "obd") as line, through(tmp_path / "obd") as heard:
        heard.until(lambda: "watch" in heard.levels())
        with open(line, "rb", buffering=0, closefd=False) as typed:
            assert typed.read(28) == b"ATZ\r" * 7
    assert "does not answer" in heard.notices[-1].message


def test_the_baud_rate_is_found_though_noise_at_the_wrong_ones_ends_in_a_prompt(tmp_path, monkeypatch):
    monkeypatch.setattr(elm327, "SETTING_TIMEOUT_SECONDS", 0.15)

    class At57600(Elm327):
        def respond(self, typed):
            if not typed:
                return b""
            line = os.open(tmp_path / "obd", os.O_RDONLY | os.O_NOCTTY)
            baudrate = termios.tcgetattr(line)[4]
            os.close(line)
            return super().respond(typed) if baudrate == termios.B57600 else b"\xf8\x86>"

    with on_terminal(At57600(Car()), tmp_path / "obd"), through(tmp_path / "obd") as heard:
        heard.until(lambda: "engine_speed" in heard.values)
    assert heard.values["engine_speed"] == 2000


def test_a_baud_rate_that_has_worked_is_tried_again_between_the_others():
    rates = elm327.Elm327Memory(baudrate=9600, answered_at=0).other_baudrates()
    assert set(rates[1::2]) == {9600} and set(rates) == set(elm327_lines.BAUDRATES)


def test_a_second_program_is_kept_off_the_adapter(tmp_path):
    with on_terminal(Elm327(Car()), tmp_path / "obd"), through(tmp_path / "obd"), through(tmp_path / "obd") as second:
        second.until(lambda: "watch" in second.levels())
    assert "another program has it" in second.notices[-1].message


@pytest.fixture
def server():
    """The port of an adapter on loopback, which answers a byte at a time."""
    adapter = Elm327(Car())

    def serve():
        with suppress(OSError), server.accept()[0] as connection:
            while typed := connection.recv(100):
                for byte in adapter.respond(typed):
                    connection.sendall(bytes([byte]))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield server.getsockname()[1]


def test_over_tcp(server):
    with through(f"socket://127.0.0.1:{server}") as heard:
        heard.until(lambda: "coolant_temperature" in heard.values)
    assert heard.values["coolant_temperature"] == 88


DONGLE = "00:1D:A5:68:98:8B"


def pair(monkeypatch, port, error=errno.ECONNREFUSED):
    """TCP stands in for RFCOMM. The dongle's serial port is on channel 2, and any other gives the error."""

    class Rfcomm(socket.socket):
        def connect(self, address):
            if address != (DONGLE, 2):
                raise OSError(error, os.strerror(error))
            super().connect(("127.0.0.1", port))

    monkeypatch.setattr(socket, "AF_BLUETOOTH", 31, raising=False)
    monkeypatch.setattr(elm327_lines, "rfcomm_socket", Rfcomm)


def test_over_bluetooth(server, monkeypatch):
    pair(monkeypatch, server)
    with through(f"bluetooth://{DONGLE}") as heard:
        heard.until(lambda: "coolant_temperature" in heard.values)
    assert heard.values["coolant_temperature"] == 88


@pytest.mark.parametrize(
    ("error", "cause", "words"),
    [
        (errno.ECONNREFUSED, "settings", "pair it"),
        (errno.EHOSTDOWN, "link", "no phone"),
        (errno.EBUSY, "busy", "agent"),
    ],
)
def test_a_bluetooth_failure_says_what_to_do(monkeypatch, error, cause, words):
    pair(monkeypatch, None, error)
    with through(f"bluetooth://{DONGLE}/16") as heard:
        assert heard.problem().cause == cause and words in heard.problem().message
