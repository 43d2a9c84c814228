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


def test_bus_off_is_told_and_the_link_is_reopened(bus, caplog):
    with listening(PROFILE) as heard, socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW) as controller:
        controller.bind(("vcan0",))
        controller.send(struct.pack("IB3x8x", 0x2000_0040, 8))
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
