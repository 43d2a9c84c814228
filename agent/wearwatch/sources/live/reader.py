"""The thread that keeps one adapter open and collects what it receives."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from wearwatch.blocks import Frames, Notice
from wearwatch.constants import DAY
from wearwatch.errors import InputError, RunError
from wearwatch.sources.live.debounce import Debouncer
from wearwatch.sources.live.outages import problem_of
from wearwatch.sources.live.port import Port, Received
from wearwatch.sources.live.status import HEARD_SECONDS, DeviceStatus, Problem

logger = logging.getLogger(__name__)

GATHER_SECONDS = 0.04  # the kernel's default socket buffer holds about 70 ms of a saturated bus
MAX_QUEUED_FRAMES = 100_000  # 26 s of a saturated bus
MIN_RETRY_SECONDS, MAX_RETRY_SECONDS = 0.25, 5.0
REPEAT_WARNING_SECONDS = 3600.0
# These five are placeholders: no fleet has tried them.
OUTAGE_SECONDS, STEADY_SECONDS = 120.0, 60.0
LOSS_FRAMES, LOSSLESS_SECONDS = 500, 600.0
PARKED_OUTAGE_SECONDS = 4 * DAY  # a long weekend


@dataclass(frozen=True, slots=True)
class Device:
    """A bus adapter or an accelerometer that the profile names, and how to open it."""

    name: str  # its table in the profile, such as "buses.main"
    channel: str
    open: Callable[[], Port]
    simulated: bool = False  # its stamps are the simulator's, and it can wait for us
    may_be_switched_off: Callable[[], bool] = lambda: False  # whether it may have lost its power with the ignition


class Reader:
    """Reads one device in a thread of its own, and opens it again whenever it fails."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.dropped = 0
        self._port: Port | None = None
        self._thread = threading.Thread(target=self._run, name=device.name, daemon=True)
        self._stopping = threading.Event()
        self._fatal_error: Exception | None = None
        self._lock = threading.Lock()
        self._queue: list[Frames] = []
        self._queued = 0
        self._outage = Debouncer(OUTAGE_SECONDS, STEADY_SECONDS, time.monotonic())
        self._loss = Debouncer(LOSS_FRAMES, LOSSLESS_SECONDS, time.monotonic())
        self._frames = 0
        self._heard_at = -math.inf
        self._failure = Problem("link", "it has not been opened")  # why the port was last closed
        self._problem: Problem | None = None  # the open port's
        self._warned_at: dict[Problem, float] = {}

    def start(self) -> None:
        """Open the device and start the thread.

        The first try is the caller's, who thus hears of wrong settings and misses no frame sent afterwards.
        """
        try:
            self._port = self.device.open()
        except OSError as error:
            self._record_outage(error, MIN_RETRY_SECONDS)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=2)  # a driver that hangs must not keep the agent from saving its state
        if self.dropped:
            logger.warning("%s: lost frames, %d in all", self.device.name, self.dropped)

    def take(self) -> list[Frames]:
        """Return the blocks received since the last call. Raises RunError if the thread has died."""
        if self._fatal_error:
            raise RunError(f"{self.device.name}: the reader stopped: {self._fatal_error!r}") from self._fatal_error
        with self._lock:
            blocks, self._queue, self._queued = self._queue, [], 0
        return blocks

    def status(self, now: float) -> DeviceStatus:
        """Return whether the device is heard, and if not, why."""
        port, problem = self._port, self._problem
        heard = port is not None and now - self._heard_at < HEARD_SECONDS
        if not port:
            problem = self._failure
        elif not heard and (not problem or problem.advisory):
            problem = port.silence()
        name, channel = self.device.name, self.device.channel
        return DeviceStatus(name, channel, port is not None, heard, self._frames, self.dropped, problem)

    def notices(self, now: float, wall_time: float) -> list[Notice]:
        """Return a notice for each change in whether the device can be read, and whether it loses frames."""
        name, channel = self.device.name, self.device.channel
        with self._lock:
            if not self._port:
                self._outage.quiet_since = now  # however long a driver takes to say that it cannot open
            outage, loss = self._outage.update(now), self._loss.update(now)
        notices = []
        if outage:
            words = "can be read again" if outage == "ok" else f"cannot be read: {self._failure.message}"
            notices.append(Notice(wall_time, name, outage, f"{channel} {words}"))
        if loss:
            words = "no longer loses frames" if loss == "ok" else f"is losing frames: {self.dropped:,} so far"
            notices.append(Notice(wall_time, f"{name}.dropped", loss, f"{channel} {words}"))
        return notices

    def _run(self) -> None:
        try:
            self._keep_reading()
        except Exception as error:
            self._fatal_error = error
        finally:
            self._close()

    def _keep_reading(self) -> None:
        retry_seconds = MIN_RETRY_SECONDS
        while not self._stopping.is_set():
            began, heard = time.monotonic(), False
            try:
                self._port = self._port or self.device.open()
                while not self._stopping.is_set():
                    received = self._port.receive(GATHER_SECONDS)
                    heard = heard or len(received.frames) > 0
                    self._enqueue(received)
                    self._note_problem(self._port.problem())
            except (OSError, InputError) as error:  # some settings can be checked only once the device is there
                self._close()
                lasted = time.monotonic() - began
                if lasted >= STEADY_SECONDS:
                    retry_seconds = MIN_RETRY_SECONDS
                worked = heard or lasted >= STEADY_SECONDS
                outage_seconds = retry_seconds if worked else retry_seconds + lasted
                self._record_outage(error, outage_seconds)
                self._stopping.wait(retry_seconds)
                retry_seconds = min(2 * retry_seconds, MAX_RETRY_SECONDS)

    def _enqueue(self, received: Received) -> None:
        frames, dropped = received
        if len(frames):
            self._frames += len(frames)
            self._heard_at = time.monotonic()
        while self.device.simulated and self._queued >= MAX_QUEUED_FRAMES and not self._stopping.wait(0.01):
            pass
        with self._lock:
            if self._queued >= MAX_QUEUED_FRAMES and not self.device.simulated:
                dropped += len(frames)
            elif len(frames):
                self._queue.append(frames)
                self._queued += len(frames)
            first_loss = dropped > 0 and not self._loss.total
            if dropped:
                self.dropped += dropped
                self._loss.add(dropped, time.monotonic())
        if first_loss:
            logger.warning("%s: lost %d of %s's frames", self.device.name, dropped, self.device.channel)

    def _note_problem(self, problem: Problem | None) -> None:
        is_new, self._problem = problem != self._problem, problem
        if problem and is_new and time.monotonic() - self._warned_at.get(problem, -math.inf) > REPEAT_WARNING_SECONDS:
            self._warned_at[problem] = time.monotonic()
            logger.warning("%s: %s", self.device.name, problem.message)

    def _record_outage(self, error: Exception, seconds: float) -> None:
        failure = problem_of(error)
        is_switched_off = failure.cause == "link" and self.device.may_be_switched_off()
        if is_switched_off:
            failure = Problem("ignition", f"it may be off with the ignition; if that is on: {failure.message}")
            seconds *= OUTAGE_SECONDS / PARKED_OUTAGE_SECONDS
        with self._lock:
            is_new = failure != self._failure or not self._outage.total
            self._failure = failure
            self._outage.add(seconds, time.monotonic())
        if is_new:
            level = logging.INFO if is_switched_off else logging.WARNING
            name, channel = self.device.name, self.device.channel
            logger.log(level, "%s: cannot read %s, and will keep trying: %s", name, channel, failure.message)

    def _close(self) -> None:
        port, self._port, self._problem = self._port, None, None
        if port:
            with suppress(OSError):
                port.close()
