"""On a made-up device tree, laid out as the kernel's Documentation/iio/iio_devbuf.rst describes."""

import os
import shutil
import struct
import time
from types import SimpleNamespace

import numpy as np
import pytest

from support.live import listening, shorten_timeouts
from wearwatch.profile.load import build
from wearwatch.profile.schema import Accelerometer
from wearwatch.sources.live import accelerometer
from wearwatch.sources.live.accelerometer import AccelerometerPort


class Board:
    def __init__(self, root):
        self.root, self.folder = root, root / "sys/iio:device1"

    def fit(self, kind="le:s12/16>>4", stamps=True, **attributes):
        files = {
            "../iio:device0/name": "bmp280",
            "../trigger0/name": "mpu6050-dev1",
            "name": "mpu6050",
            "in_accel_scale": "0.010000",
            "sampling_frequency": "50",
            "sampling_frequency_available": "10 20 50 100 250 500",
            "trigger/current_trigger": "",
            "buffer/enable": "0",
            "buffer/length": "2",
        }
        channels = {"in_accel_x": kind, "in_accel_y": kind, "in_accel_z": kind, "in_temp": "be:s16/16>>0"}
        for index, (name, layout) in enumerate(
            (channels | ({"in_timestamp": "le:s64/64>>0"} if stamps else {})).items()
        ):
            files |= {f"scan_elements/{name}_{key}": value for key, value in {"index": index, "type": layout}.items()}
            files[f"scan_elements/{name}_en"] = int(name == "in_temp")
        os.mkfifo(self.root / "iio:device1")
        self.buffer = os.open(self.root / "iio:device1", os.O_RDWR)
        for name, value in (files | attributes).items():
            path = (self.folder / name).resolve()
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{value}\n")

    def __getitem__(self, name):
        return (self.folder / name).read_text().strip()


@pytest.fixture
def board(tmp_path, monkeypatch):
    monkeypatch.setattr(accelerometer, "SYSFS", tmp_path / "sys")
    monkeypatch.setattr(accelerometer, "DEV", tmp_path)
    board = Board(tmp_path)
    yield board
    os.close(board.buffer)


def fitted(**settings):
    buses = {"main": {"interface": "virtual", "channel": "quiet"}}
    return listening(build({"buses": buses, "accelerometer": {"device": "mpu6050", **settings}}, "bus.toml"))


def test_the_device_is_set_up_and_its_samples_are_decoded(board):
    board.fit()
    with fitted() as heard:
        names = "sampling_frequency", "trigger/current_trigger", "scan_elements/in_temp_en", "buffer/enable"
        assert [board[name] for name in names] == ["250", "mpu6050-dev1", "0", "1"]
        time.sleep(0.02)  # no sample can be older than the capture
        scans = [
            struct.pack("<hhh2xq", 1, 2, z << 4 | 0xF, 7_000_000_000 + n * 4_000_000)
            for n, z in enumerate([981, 0, -981])
        ]
        os.write(board.buffer, b"".join(scans))
        heard.until(lambda: len(heard.frames) == 3)
    assert heard.values["vertical_acceleration"] == pytest.approx(-9.81)
    assert {frame.channel for frame in heard.frames} == {"accelerometer"}
    assert np.diff(heard.times["vertical_acceleration"]) == pytest.approx(0.004, abs=1e-5)
    assert heard.frames[0].time == pytest.approx(time.time(), abs=30)
    assert board["buffer/enable"] == "0"


def m_s2(frames):
    return frames.data.view("<i2")[:, 0] * 0.005


@pytest.mark.parametrize(
    ("kind", "layout", "raw", "attributes", "expected"),
    [
        ("be:s16/16>>0", ">hhh", -300, {}, -3),
        ("le:u10/16>>0", "<HHH", 0xFC00 | 612, {"in_accel_offset": "-512"}, 1),
        ("be:s20/32>>4", ">iii", -20_000 << 4, {"in_accel_y_scale": "0.0001"}, -2),
        ("le:s16/16>>0", "<hhh", 30_000, {}, 163.835),  # as far as the frame goes
    ],
)
def test_each_way_of_storing_a_sample(board, kind, layout, raw, attributes, expected):
    board.fit(kind, stamps=False, **attributes)
    port = AccelerometerPort(Accelerometer(device="iio:device1", axis="y"))
    scan = struct.pack(layout, 0, raw, 0)
    os.write(board.buffer, scan + scan[:3])
    assert m_s2(port.receive(0).frames) == pytest.approx([expected])
    os.write(board.buffer, scan[3:])
    assert m_s2(port.receive(0).frames) == pytest.approx([expected])
    port.close()


@pytest.mark.parametrize(
    ("kind", "offer", "scale", "is_too_narrow"),
    [
        ("be:s16/16>>0", "0.000598 0.001196 0.002392 0.004785", "0.002392", False),  # as inv_mpu6050 lists them
        ("le:s12/16>>4", "0.038307 0.019154 0.009577", "0.038307", False),  # and mma8452
        ("be:s16/16>>0", "0.000598 0.001196", "0.001196", True),
        ("be:s16/16>>0", "", "0.000598", True),
    ],
)
def test_the_range_is_the_narrowest_that_reaches_8_g(board, kind, offer, scale, is_too_narrow):
    board.fit(kind, in_accel_scale="0.000598", in_accel_scale_available=offer)
    port = AccelerometerPort(Accelerometer(device="mpu6050"))
    port.close()
    assert board["in_accel_scale"] == scale
    assert (port.problem() is not None and port.problem().advisory) == is_too_narrow


@pytest.mark.parametrize(
    ("counts", "words"),
    [((150, 0, -970), None), ((-981, 0, 20), 'set `axis = "x"`'), ((694, 0, 694), "mount it level")],
)
def test_a_sensor_that_is_not_upright_is_told_what_to_do(board, counts, words):
    board.fit("le:s16/16>>0", stamps=False)
    port = AccelerometerPort(Accelerometer(device="mpu6050"))
    os.write(board.buffer, struct.pack("<hhh", *counts) * 300)
    port.receive(0)
    port.close()
    problem = port.problem()
    assert (problem and (problem.cause, problem.message.rpartition("; ")[2])) == (words and ("mounting", words))


def test_a_driver_with_no_buffer_is_named(board):
    board.fit()
    shutil.rmtree(board.folder / "scan_elements")
    with pytest.raises(OSError, match="has no buffer"):
        AccelerometerPort(Accelerometer(device="mpu6050"))


def test_without_stamps_a_chip_that_runs_fast_is_spaced_evenly_on_the_boards_clock(board, monkeypatch):
    board.fit(stamps=False)
    clock = SimpleNamespace(now=0.0, sleep=lambda _: None, monotonic=lambda: clock.now)
    monkeypatch.setattr(accelerometer, "time", clock)
    port, stamps, delays = AccelerometerPort(Accelerometer(device="mpu6050")), [], np.random.default_rng(2)
    for batch in range(1, 600):
        clock.now = batch * 10 / 260 + delays.uniform(0, 0.01)  # 260 a second, where 250 were promised
        os.write(board.buffer, bytes(60))
        stamps += list(port.receive(0).frames.time)
    port.close()
    assert np.diff(stamps[-2000:]) == pytest.approx(1 / 260, rel=0.02)
    assert stamps[-1] == pytest.approx(clock.now, abs=0.1)


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"name": "adxl345"}, "no IIO device 'mpu6050'; there is bmp280, adxl345"),
        ({"in_accel_scale": "n/a"}, "n/a"),
        ({"scan_elements/in_accel_z_type": "le:f32/32>>0"}, "cannot read"),
        ({}, "gives no samples"),
    ],
)
def test_an_absent_odd_or_mute_sensor_raises_an_alert(board, monkeypatch, attributes, words):
    shorten_timeouts(monkeypatch)
    monkeypatch.setattr(accelerometer, "TIMEOUT_SECONDS", 0.02)
    board.fit(**attributes)
    with fitted() as heard:
        heard.until(lambda: "watch" in heard.levels("accelerometer.device"))
    assert words in next(notice.message for notice in heard.notices if notice.level == "watch")
