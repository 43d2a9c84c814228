"""Against the kernel's own CAN stack. They need vcan0, and those that make a link of their own need root."""

import os
import socket
import struct
import subprocess
import time

import can
import pytest

from sim_bus.car import Car
from sim_bus.car_can import on_bus
from support.commands import wait_for
from support.live import CAR_PIDS, listening, profile_with, shorten_timeouts
from wearwatch.blocks import EXTENDED
from wearwatch.decode import Decoder
from wearwatch.sources.dbcs import load_dbcs
from wearwatch.sources.live import socketcan
from wearwatch.sources.live.socketcan import SocketCanPort

pytestmark = pytest.mark.socketcan
needs_root = pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid() != 0, reason="making a link needs root")

PROFILE = profile_with(main={"channel": "vcan0"})
LINK = "wearwatch0"
ENGINE_SPEED = can.Message(arbitration_id=0x0CF00400, data=bytes.fromhex("FFFFFF8025FFFFFF"))


@pytest.fixture
def bus():
    with can.Bus("vcan0", "socketcan", fd=True) as bus:
        yield bus


def short(frame_id, data=b"", **flags):
    return can.Message(arbitration_id=frame_id, is_extended_id=False, data=data, **flags)


def test_data_frames_come_as_sent_with_the_time_they_came_and_nothing_is_transmitted(bus):
    with listening(PROFILE) as heard:
        began = time.time()
        for message in (short(1, b"\xff" * 64, is_fd=True), ENGINE_SPEED, short(2, is_remote_frame=True)):
            bus.send(message)
        heard.until(lambda: len(heard.frames) == 2)
        bus.send(short(3, b"\1"))
        ended = time.time()
        frames = wait_for(lambda: heard.sources.take()[0])
    assert [frame[1:] for frame in heard.frames] == [
        (1, b"\xff" * 64, "vcan0"),
        (EXTENDED | 0x0CF00400, ENGINE_SPEED.data, "vcan0"),
    ]
    assert frames.data.tolist() == [[1, 0, 0, 0, 0, 0, 0, 0]]  # nothing is left of the frame before
    assert began - 0.01 < heard.frames[0].time < frames.time[0] < ended + 0.01
    assert bus.recv(0) is None


def test_the_kernel_filters_out_what_is_not_wanted(bus):
    decoder = Decoder(PROFILE, load_dbcs(PROFILE))
    decoder.want(["engine_speed"])
    with listening(PROFILE, decoder.filters) as heard:
        for message in (short(0x123), can.Message(arbitration_id=0x18FEF100), short(0x7E8), ENGINE_SPEED):
            bus.send(message)
        heard.until(lambda: "engine_speed" in heard.values)
    assert [frame.id for frame in heard.frames] == [0x7E8, EXTENDED | 0x0CF00400]


def test_frames_that_overflow_the_socket_are_counted(bus, monkeypatch):
    monkeypatch.setattr(socketcan, "BUFFER_BYTES", 10_000)
    port, kept, dropped = SocketCanPort("vcan0"), 0, 0
    for burst in (500, 1, 500, 1):  # the count comes with the first frame after the loss
        for _ in range(burst):
            bus.send(ENGINE_SPEED)
        received = port.receive(0.05)
        kept, dropped = kept + len(received.frames), dropped + received.dropped
    port.close()
    assert dropped > 800
    assert kept + dropped == 1002


def test_a_backlog_longer_than_a_batch_is_read_whole(bus, monkeypatch):
    monkeypatch.setattr(socketcan, "BATCH_FRAMES", 16)
    with listening(PROFILE) as heard:
        for number in range(200):
            bus.send(short(number))
        heard.until(lambda: len(heard.frames) == 200)
    assert [frame.id for frame in heard.frames] == list(range(200))


def test_frames_from_before_a_clock_step_stay_in_their_place(bus, monkeypatch):
    port, real = SocketCanPort("vcan0"), time.time
    bus.send(ENGINE_SPEED)
    monkeypatch.setattr(time, "time", lambda: real() + 1e8)
    assert port.receive(0.05).frames.time == pytest.approx([time.monotonic()], abs=30)
    port.close()


def report_error(classes, state=0, times=1, link="vcan0"):
    """Send error frames, as a controller's driver would."""
    with socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW) as controller:
        controller.bind((link,))
        for _ in range(times):
            controller.send(struct.pack("IB3xxB6x", 0x2000_0000 | classes, 8, state))


def test_frames_that_overflow_the_controller_are_counted_and_are_no_bus_off(bus, caplog):
    with listening(PROFILE) as heard:
        for count in range(100, 1001, 100):
            report_error(0x04, 0x01, times=100)
            heard.until(lambda count=count: heard.sources.dropped == count)
        heard.until(lambda: heard.levels("buses.main.dropped") == ["watch"])
    assert "cannot read" not in caplog.text and not heard.frames


def test_a_silence_is_put_down_to_the_ignition_the_profile_or_the_bitrate(bus, caplog):
    with listening(PROFILE, lambda _: [(EXTENDED | 0x0CF00400, 0x9FFF_FFFF)]) as heard:
        assert heard.problem().cause == "ignition"
        bus.send(short(0x123))
        assert "none that the profile decodes" in heard.problem().message
        report_error(0x04, 0x10)
        heard.until(lambda: heard.problem().cause == "bitrate")
        bus.send(ENGINE_SPEED)
        heard.until(lambda: heard.problem() is None)
    assert "cannot read" not in caplog.text


def test_bus_off_is_told_and_the_link_is_reopened(bus, caplog):
    with listening(PROFILE) as heard:
        report_error(0x40)
        wait_for(lambda: "bus-off" in caplog.text)
        heard.until(lambda: bus.send(ENGINE_SPEED) or heard.frames)
    assert {frame.id for frame in heard.frames} == {EXTENDED | 0x0CF00400}


@pytest.mark.parametrize("long_ids", [False, True])
def test_a_car_is_polled(bus, long_ids):
    car = Car(stored_codes=("P0301", "P0302", "P0303"), long_ids=long_ids)
    profile = profile_with(main={"channel": "vcan0", "poll": True, "requests_per_second": 20})
    with on_bus(car, bus), listening(profile, pids=CAR_PIDS) as heard:
        heard.until(lambda: heard.vin and "odometer" in heard.values)
    assert (heard.vin, heard.codes, heard.values["engine_speed"]) == (car.vin, set(car.stored_codes), 2000)


def test_a_truck_hears_a_claim_before_any_request_and_a_rival_gets_the_address(bus):
    sent = []

    def until_sent(frame_id):
        bus.send(ENGINE_SPEED)
        sent.extend(message.arbitration_id for message in iter(lambda: bus.recv(0), None))
        return frame_id in sent

    with listening(profile_with(main={"channel": "vcan0", "poll": True, "requests_per_second": 0.5})) as heard:
        heard.until(lambda: until_sent(0x18EAFFFB))
        bus.send(can.Message(arbitration_id=0x18EEFFFB, data=bytes(8)))
        heard.until(lambda: until_sent(0x18EAFF90))
    assert [frame_id for frame_id in sent if frame_id != 0x7DF] == [0x18EEFFFB, 0x18EAFFFB, 0x18EEFF90, 0x18EAFF90]
    assert {frame.id - EXTENDED for frame in heard.frames} == {0x0CF00400, 0x18EEFFFB}  # and none of its own


@pytest.fixture
def reset_request(tmp_path, monkeypatch):
    monkeypatch.setattr(socketcan, "RESET_REQUEST", tmp_path / "reset")
    return tmp_path / "reset"


def test_an_unacknowledged_request_has_the_link_reset_and_an_acknowledged_one_does_not(reset_request):
    port = SocketCanPort("vcan0", polled=True)
    port.transmit(0x7DF, bytes(8))
    assert len(port.receive(0.3).frames) == 0 and not reset_request.exists()
    report_error(0x04, 0x20)  # error-passive from sending, as an MCP2515 is after 16 tries
    wait_for(lambda: port.receive(0.1) and reset_request.exists())
    assert "no node acknowledges" in port.silence().message
    port.close()


@needs_root
def test_a_polled_link_may_be_reset_without_an_outage_but_not_left_down(monkeypatch, caplog):
    monkeypatch.setattr(socketcan, "RESET_SECONDS", 2)
    ip_link(f"add {LINK} up type vcan")
    try:
        with listening(profile_with(main={"channel": LINK, "poll": True, "decode": ["j1939"]})) as heard:
            ip_link(f"set {LINK} down")
            ip_link(f"set {LINK} up")
            with can.Bus(LINK, "socketcan") as bus:
                heard.until(lambda: bus.send(short(1)) or heard.frames)
            assert "cannot read" not in caplog.text
            ip_link(f"set {LINK} down")
            heard.until(lambda: "Network is down" in caplog.text)
    finally:
        ip_link(f"del {LINK}")


def ip_link(words):
    subprocess.run(["ip", "link", *words.split()], check=True)


@needs_root
@pytest.mark.parametrize(
    ("breaks", "mends", "words"),
    [
        ([f"set {LINK} down"], [f"set {LINK} up"], "Network is down"),
        ([f"del {LINK}"], [f"add {LINK} type vcan", f"set {LINK} up"], "No such device"),
        # A controller that stays bus-off leaves its link up but not running, and so does this.
        ([f"set {LINK} down", f"set {LINK} state dormant up"], [f"set {LINK} state up"], "bus-off"),
    ],
)
def test_a_link_may_be_absent_at_first_and_fail_later(monkeypatch, caplog, breaks, mends, words):
    shorten_timeouts(monkeypatch)
    with listening(profile_with(main={"channel": LINK})) as heard:
        heard.until(lambda: heard.levels() == ["watch"])
        ip_link(f"add {LINK} up type vcan")
        try:
            heard.until(lambda: heard.levels() == ["watch", "ok"])
            caplog.clear()
            for command in breaks:
                ip_link(command)
            heard.until(lambda: heard.levels() == ["watch", "ok", "watch"] and words in caplog.text)
            for command in mends:
                ip_link(command)
            with can.Bus(LINK, "socketcan") as bus:
                heard.until(lambda: bus.send(ENGINE_SPEED) or (heard.frames and heard.levels()[-1] == "ok"))
        finally:
            ip_link(f"del {LINK}")
    assert heard.levels() == ["watch", "ok", "watch", "ok"]
