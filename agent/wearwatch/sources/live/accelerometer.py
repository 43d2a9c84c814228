"""An accelerometer on the board itself, through the kernel's Industrial I/O buffers, as a sensor node's raw frames."""

import math
import os
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import EXTENDED, Floats, Frames, pack
from wearwatch.constants import GRAVITY
from wearwatch.profile.schema import Accelerometer
from wearwatch.sources.live.clocks import AdapterClock
from wearwatch.sources.live.iio import ROUNDING, STAMP, IioDevice
from wearwatch.sources.live.port import Port, Received
from wearwatch.sources.live.status import PortError, Problem

CHANNEL = "accelerometer"
FRAME_ID, COUNT_M_S2 = EXTENDED | 0x18FFA880, 0.005  # RawAcceleration in sensor_node.dbc
SYSFS, DEV = Path("/sys/bus/iio/devices"), Path("/dev")
BUFFER_SECONDS = 4
TIMEOUT_SECONDS = 5.0
RANGE_G = 8  # as for a sensor node: a pothole clips at 2 g, of which gravity takes one
# Both placeholders. The mean that shows which way is up is long, so that a steep or winding road cannot tilt it.
MAX_TILT_DEGREES, GRAVITY_SECONDS = 30.0, 120.0


class AccelerometerPort(Port):
    def __init__(self, settings: Accelerometer) -> None:
        self._device = device = IioDevice.find(SYSFS, settings.device)
        self._axis = f"in_accel_{settings.axis}"
        # Only one program can have it open, so another's capture is not disturbed by what follows.
        self._file = os.open(DEV / device.folder.name, os.O_RDONLY | os.O_NONBLOCK)
        try:
            device.stop()
            rate = device.set_rate(self._axis, settings.samples_per_second)
            self._range_g = device.set_range(self._axis, RANGE_G * GRAVITY) / GRAVITY
            self._scale, self._offset = device.calibration(self._axis)
            self._layout = device.start(self._axis, round(BUFFER_SECONDS * rate))
        except (OSError, ValueError) as error:
            os.close(self._file)
            raise PortError("settings", f"{device.folder}: {error}") from error
        self._period = 1 / rate
        self._clock = AdapterClock()
        self._read_at = self._latest = time.monotonic()
        self._rest = b""
        self._means = dict.fromkeys(self._layout.axes, 0.0)  # of the raw values
        self._seconds = 0.0  # of samples so far

    def problem(self) -> Problem | None:
        tilt = self._tilt() if self._seconds >= 1 else None
        if tilt or self._range_g >= ROUNDING * RANGE_G:
            return tilt
        message = f"its range is only ±{self._range_g:.0f} g, so rough roads will clip; use a chip with ±{RANGE_G} g"
        return Problem("settings", message, advisory=True)

    def silence(self) -> Problem:
        return Problem("link", f"{self._device.folder} gives no samples; check its interrupt line and its trigger")

    def _tilt(self) -> Problem | None:
        """Return what is wrong with the mounting, unless gravity lies along the profile's axis."""
        gravity = {axis: abs(mean + self._offset) * self._scale for axis, mean in self._means.items()}
        min_m_s2 = GRAVITY * math.cos(math.radians(MAX_TILT_DEGREES))
        if gravity[self._axis] >= min_m_s2:
            return None
        upright = max(gravity, key=gravity.__getitem__)
        advice = f'set `axis = "{upright[-1]}"`' if gravity[upright] >= min_m_s2 else "mount it level"
        return Problem("mounting", f"gravity does not lie along its {self._axis[-1]} axis; {advice}")

    def receive(self, seconds: float) -> Received:
        time.sleep(seconds)
        with suppress(BlockingIOError):
            self._rest += os.read(self._file, 4096 * self._layout.scan.itemsize)
        now = time.monotonic()
        count, left = divmod(len(self._rest), self._layout.scan.itemsize)
        if not count:
            if now - self._read_at > TIMEOUT_SECONDS:
                raise PortError("link", self.silence().message)
            return Received(pack([]))
        scans, self._rest = np.frombuffer(self._rest, self._layout.scan, count), self._rest[len(self._rest) - left :]
        self._read_at = now
        stamps = self._stamps(scans, now)
        self._follow_gravity(scans)
        counts = np.rint((self._layout.raw(scans, self._axis) + self._offset) * self._scale / COUNT_M_S2)
        data = np.zeros((count, 4), "<i2")
        data[:, 0] = counts.clip(-32767, 32767)
        ids, lengths = np.full(count, FRAME_ID, np.uint32), np.full(count, 2, np.uint8)
        return Received(Frames(stamps, ids, lengths, data.view(np.uint8), np.zeros(count, np.uint8)))

    def _follow_gravity(self, scans: NDArray[np.void]) -> None:
        seconds = len(scans) * self._period
        self._seconds += seconds
        weight = min(seconds / min(self._seconds, GRAVITY_SECONDS), 1)
        for axis, mean in self._means.items():
            self._means[axis] += weight * (float(self._layout.raw(scans, axis).mean()) - mean)

    def _stamps(self, scans: NDArray[np.void], now: float) -> Floats:
        """Return each scan's time by the board's clock, never falling."""
        stamps: Floats
        if self._layout.has_stamps:
            own = scans[STAMP] * 1e-9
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
