"""An accelerometer on the board itself, through the kernel's Industrial I/O buffers, as a sensor node's raw frames."""

import os
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import EXTENDED, Floats, Frames, pack
from wearwatch.profile.schema import Accelerometer
from wearwatch.sources.live.clocks import AdapterClock
from wearwatch.sources.live.iio import IioDevice
from wearwatch.sources.live.port import Port, Received

CHANNEL = "accelerometer"
FRAME_ID, COUNT_M_S2 = EXTENDED | 0x18FFA880, 0.005  # RawAcceleration in sensor_node.dbc
SYSFS, DEV = Path("/sys/bus/iio/devices"), Path("/dev")
BUFFER_SECONDS = 4
TIMEOUT_SECONDS = 5.0


class AccelerometerPort(Port):
    def __init__(self, settings: Accelerometer) -> None:
        self._device = device = IioDevice.find(SYSFS, settings.device)
        self._axis = f"in_accel_{settings.axis}"
        # Only one program can have it open, so another's capture is not disturbed by what follows.
        self._file = os.open(DEV / device.folder.name, os.O_RDONLY | os.O_NONBLOCK)
        try:
            device.stop()
            rate = device.set_rate(self._axis, settings.samples_per_second)
            self._scale, self._offset = device.calibration(self._axis)
            self._layout = device.start(self._axis, round(BUFFER_SECONDS * rate))
        except (OSError, ValueError) as error:
            os.close(self._file)
            raise OSError(f"{device.folder}: {error}") from error
        self._period = 1 / rate
        self._clock = AdapterClock()
        self._read_at = self._latest = time.monotonic()
        self._rest = b""

    def receive(self, seconds: float) -> Received:
        time.sleep(seconds)
        with suppress(BlockingIOError):
            self._rest += os.read(self._file, 4096 * self._layout.scan.itemsize)
        now = time.monotonic()
        count, left = divmod(len(self._rest), self._layout.scan.itemsize)
        if not count:
            if now - self._read_at > TIMEOUT_SECONDS:
                raise OSError(f"{self._device.folder} gives no samples; check its interrupt line and its trigger")
            return Received(pack([]))
        scans, self._rest = np.frombuffer(self._rest, self._layout.scan, count), self._rest[len(self._rest) - left :]
        self._read_at = now
        stamps = self._stamps(scans, now)
        counts = np.rint((self._layout.raw(scans) + self._offset) * self._scale / COUNT_M_S2)
        data = np.zeros((count, 4), "<i2")
        data[:, 0] = counts.clip(-32767, 32767)
        ids, lengths = np.full(count, FRAME_ID, np.uint32), np.full(count, 2, np.uint8)
        return Received(Frames(stamps, ids, lengths, data.view(np.uint8), np.zeros(count, np.uint8)))

    def _stamps(self, scans: NDArray[np.void], now: float) -> Floats:
        """Return each scan's time by the board's clock, never falling."""
        stamps: Floats
        if self._layout.has_stamps:
            own = scans["stamp"] * 1e-9
            stamps = own - own[-1] + self._clock.to_board_time(own[-1], now)
        else:
            # The chip's own pace, drawn gently to the board's clock: chips run a few percent off their nominal rate.
            duration = len(scans) * self._period
            behind = now - (self._latest + duration)
            if abs(behind) > 1:
                began = now - duration
            else:
                began = self._latest
                duration += behind * min(duration, 0.5)
            stamps = began + np.arange(1, len(scans) + 1) * (duration / len(scans))
        # A step of the driver's clock inside the batch throws its earlier stamps far off.
        stamps = np.maximum.accumulate(np.where(stamps > now + 1, self._latest, np.maximum(stamps, self._latest)))
        self._latest = stamps[-1]
        return stamps

    def close(self) -> None:
        try:
            self._device.stop()
        finally:
            os.close(self._file)
