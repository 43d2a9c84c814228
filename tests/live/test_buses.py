import os
import select
import sys
import time

import can
import pytest
from can.interfaces.virtual import VirtualBus

from sim_bus.car import Car
from sim_bus.car_can import on_bus
from support.commands import wait_for
from support.live import CAR_PIDS, listening, profile_with, serial_adapter, shorten_timeouts
from wearwatch.blocks import EXTENDED
from wearwatch.errors import InputError, RunError
from wearwatch.sources.live import LiveSources, python_can, reader
from wearwatch.sources.live.status import DeviceStatus

ENGINE_SPEED = b"T0CF004008FFFFFF8025FFFFFF\r"


def virtual(channel, **settings):
    return {"interface": "virtual", "channel": channel, **settings}


def message(stamp, data=b"\1", **flags):
    return can.Message(timestamp=stamp, arbitration_id=0x123, is_extended_id=False, data=data, **flags)


def test_buses_are_merged_in_time_order_with_the_simulators_stamps():
    with (
        LiveSources(profile_with(a=virtual("a"), b=virtual(2))) as sources,
        can.Bus("a", "virtual", preserve_timestamps=True) as a,
        can.Bus(2, "virtual", preserve_timestamps=True) as b,
    ):
        for bus, sent in [
            (a, message(10)),
            (a, message(11, is_error_frame=True)),
            (a, message(12, is_remote_frame=True)),
            (a, message(90_000, bytes(range(12)), is_fd=True)),
            (b, can.Message(timestamp=50, arbitration_id=0x123, data=b"")),
        ]:
            bus.send(sent)
        wait_for(lambda: all(queue.empty() for queue in a.channel + b.channel))
    frames, _ = sources.take()
    assert list(frames.time) == [10, 50, 90_000]
    assert list(frames.id) == [0x123, EXTENDED | 0x123, 0x123]
    assert [frames.channels[index] for index in frames.channel] == ["a", "2", "a"]
    assert list(frames.length) == [1, 0, 12]
    assert list(frames.data.sum(axis=1)) == [1, 0, 66]
    assert sources.take() == (None, [])


def test_the_simulator_may_outrun_the_agent_and_nothing_is_lost_or_sent(monkeypatch):
    monkeypatch.setattr(reader, "MAX_QUEUED_FRAMES", 10)
    monkeypatch.setattr(reader, "GATHER_SECONDS", 0.001)
    with listening(profile_with(main=virtual("v"))) as heard, can.Bus("v", "virtual", preserve_timestamps=True) as bus:
        for stamp in range(1000):
            bus.send(message(stamp))
        heard.until(lambda: len(heard.frames) == 1000)
        assert bus.recv(0) is None
    assert [frame.time for frame in heard.frames] == list(range(1000))


def test_a_car_is_polled_on_a_python_can_bus():
    car, profile = Car(stored_codes=("P0301",)), profile_with(main=virtual("car", poll=True, requests_per_second=20))
    with can.Bus("car", "virtual") as bus, on_bus(car, bus), listening(profile, pids=CAR_PIDS) as heard:
        heard.until(lambda: heard.vin and "odometer" in heard.values)
    assert (heard.vin, heard.codes, heard.values["engine_speed"]) == (car.vin, {"P0301"}, 2000)


def failing_once(monkeypatch, error):
    receive, errors = VirtualBus._recv_internal, [error]

    def fail_once(self, timeout):
        if errors:
            raise errors.pop()
        return receive(self, timeout)

    monkeypatch.setattr(VirtualBus, "_recv_internal", fail_once)


def test_a_dead_thread_is_an_error(monkeypatch):
    failing_once(monkeypatch, ZeroDivisionError())
    with listening(profile_with(main=virtual("v"))) as heard, pytest.raises(RunError, match=r"buses\.main.*ZeroDiv"):
        heard.until(lambda: False)


def test_a_driver_that_fails_once_and_then_falls_silent_is_reopened(monkeypatch, caplog):
    shorten_timeouts(monkeypatch)
    monkeypatch.setattr(python_can, "RECOVERY_SECONDS", 0.05)
    failing_once(monkeypatch, can.CanOperationError("No such device"))
    with listening(profile_with(main=virtual("v"))) as heard, can.Bus("v", "virtual") as bus:
        wait_for(lambda: "No such device" in caplog.text)
        heard.until(lambda: bus.send(message(0)) or heard.frames)


def test_noise_that_trips_a_driver_costs_no_reopening(monkeypatch):
    failing_once(monkeypatch, ValueError("bad line"))
    with can.Bus("v", "virtual") as bus, listening(profile_with(main=virtual("v"))) as heard:
        bus.send(message(0))
        heard.until(lambda: heard.frames)
    assert heard.sources.dropped == 1


def serial_bus(link, **settings):
    return profile_with(main={"interface": "slcan", "channel": str(link), **settings})


def test_slcan_skips_garbled_lines_without_reopening_and_sends_no_frame(tmp_path):
    with serial_adapter(tmp_path / "can") as adapter, listening(serial_bus(tmp_path / "can")) as heard:
        began = time.time()
        os.write(adapter, b"\r\az\r\xff\xfe\rT0CF0040\rt1232AA\rt1232AABBT0CF\r" + b"x" * 500 + b"\rr1230\rt1232AA")
        wait_for(lambda: heard.sources.dropped == 5)
        os.write(adapter, b"BBEA5F\rd0019" + b"11" * 12 + b"\r" + ENGINE_SPEED)
        heard.until(lambda: len(heard.frames) == 3)
        assert b"C" not in os.read(adapter, 100)  # it was never closed
    assert [(frame.id, frame.data) for frame in heard.frames[:2]] == [(0x123, b"\xaa\xbb"), (1, b"\x11" * 12)]
    assert heard.values["engine_speed"] == 1200
    assert began - 1 < heard.frames[0].time < heard.frames[2].time < time.time() + 1


def test_an_adapter_may_be_absent_at_first_and_replugged_later(tmp_path, monkeypatch):
    shorten_timeouts(monkeypatch)
    with listening(serial_bus(tmp_path / "can")) as heard:
        for count in (1, 2):
            heard.until(lambda: heard.levels()[-1:] == ["watch"])
            with serial_adapter(tmp_path / "can") as adapter:
                os.read(adapter, 100)  # the command that opens it
                os.write(adapter, ENGINE_SPEED)
                heard.until(lambda count=count: len(heard.frames) == count and heard.levels()[-1] == "ok")
    assert heard.levels()[:4] == ["watch", "ok", "watch", "ok"]
    assert "No such file" in heard.notices[0].message


def test_a_silent_bus_raises_no_alert(tmp_path, monkeypatch):
    shorten_timeouts(monkeypatch)
    with serial_adapter(tmp_path / "can"), listening(serial_bus(tmp_path / "can")) as heard:
        heard.until(lambda: heard.notices)
        (status,) = heard.sources.status()
    assert heard.levels() == ["ok"]
    assert (status.is_open, status.heard, status.problem.cause) == (True, False, "ignition")


def test_the_status_tells_an_absent_adapter_from_one_that_is_heard_or_taken(tmp_path):
    profile = serial_bus(tmp_path / "can")
    with listening(profile) as heard:
        assert heard.problem().cause == "link" and "plug it in" in heard.problem().message
    with serial_adapter(tmp_path / "can") as adapter, listening(profile) as heard:
        os.read(adapter, 100)
        with listening(profile) as second:
            assert second.problem().cause == "busy"
        os.write(adapter, ENGINE_SPEED)
        heard.until(lambda: heard.frames)
        assert heard.sources.status() == [DeviceStatus("buses.main", str(tmp_path / "can"), True, True, 1, 0, None)]
        assert not select.select([adapter], [], [], 0)[0]  # the second did not close the adapter


def test_frames_that_nobody_takes_are_dropped_counted_and_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MAX_QUEUED_FRAMES", 10)
    with serial_adapter(tmp_path / "can") as adapter, listening(serial_bus(tmp_path / "can")) as heard:
        sent = 0
        while heard.sources.dropped < reader.LOSS_FRAMES:
            sent += os.write(adapter, ENGINE_SPEED * 100) // len(ENGINE_SPEED)
        heard.until(lambda: len(heard.frames) + heard.sources.dropped == sent)
    assert heard.levels("buses.main.dropped") == ["watch"]


def test_with_two_real_buses_the_newest_frames_wait_for_stragglers(tmp_path, monkeypatch):
    monkeypatch.setattr("wearwatch.sources.live.SETTLE_SECONDS", 1000)
    buses = {name: {"interface": "slcan", "channel": str(tmp_path / name)} for name in "ab"}
    with (
        serial_adapter(tmp_path / "a") as a,
        serial_adapter(tmp_path / "b") as b,
        listening(profile_with(**buses)) as heard,
    ):
        for count, adapter in enumerate((b, a), 1):
            os.write(adapter, ENGINE_SPEED * 2 + b"noise\r")
            heard.until(lambda count=count: heard.sources.dropped == count)
        assert not heard.frames
    heard.take()
    assert len(heard.frames) == 4
    assert heard.frames == sorted(heard.frames)


ELM = {"interface": "elm327", "channel": "/dev/null", "poll": True}


@pytest.mark.parametrize(
    ("bus", "words"),
    [
        ({"interface": "socketcn"}, "interface: unknown interface 'socketcn'; did you mean 'socketcan'"),
        ({"channel": 0}, "channel: give the name that `ip link` shows"),
        ({"channel": "/dev/ttyUSB0"}, "channel: give the name that `ip link` shows"),
        ({"options": {"listen_only": True}}, "listen-only with `ip link`"),
        ({"interface": "slcan", "options": {"tty_baud": 9600}}, "did you mean 'tty_baudrate'"),
        ({"interface": "slcan", "channel": "loop://", "bitrate": 123}, "Invalid bitrate, choose one of"),
        ({"interface": "slcan", "channel": 3}, "refuses these settings"),
        ({"interface": "slcan", "poll": True, "options": {"listen_only": True}}, "cannot poll"),
        ({"interface": "gs_usb"}, "install the driver"),
        (ELM | {"poll": False}, "add `poll = true`"),
        (ELM | {"decode": ["j1939"]}, 'add "obd"'),
        (ELM | {"bitrate": 38400}, "takes no"),
        (ELM | {"channel": "can0"}, "socket://HOST:PORT"),
        (ELM | {"channel": "bluetooth://00:1D:A5"}, "bluetooth://00:1D:A5:68:98:8B"),
        (ELM | {"data_bitrate": 2_000_000}, "only socketcan takes it"),
        (ELM | {"channel": "socket://127.0.0.1:99999"}, "socket://HOST:PORT"),
    ],
)
def test_wrong_settings_name_the_file_the_key_and_the_fix(bus, words, monkeypatch):
    monkeypatch.setitem(sys.modules, "gs_usb", None)
    with pytest.raises(InputError, match=r"^bus\.toml: buses\.main") as refusal, LiveSources(profile_with(main=bus)):
        pass
    assert words in str(refusal.value)


def test_one_bus_cannot_be_named_twice():
    with pytest.raises(InputError, match=r"buses\.b: buses\.a reads v already"):
        LiveSources(profile_with(a=virtual("v"), b=virtual("v")))
