"""The live loop: the on-board agent."""

import logging
import math
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from wearwatch.blocks import Notice
from wearwatch.link.vehicle_client import VehicleClient
from wearwatch.messages import Alert, compact
from wearwatch.monitor.monitor import needed_signals
from wearwatch.profile.schema import Profile
from wearwatch.runtime.commands import handle
from wearwatch.runtime.outbox_relay import OutboxRelay
from wearwatch.runtime.persistent_monitor import PersistentMonitor
from wearwatch.runtime.pipeline import Pipeline
from wearwatch.runtime.timeline import SILENCE_SECONDS
from wearwatch.runtime.watchdog import notify
from wearwatch.sources.live import LiveSources
from wearwatch.store.file import is_busy, is_disk_trouble
from wearwatch.store.state import owned_state, scratch_state

STEP_SECONDS = 0.5
SAVE_SECONDS = 27.0  # with a step and a tick, the most that a power cut can lose stays under 30 s
STOPPED_SECONDS = 3.0  # with nothing running for this long the key is off, and the power may be next
DISK_RETRY_SECONDS = 120.0
REPORT_BYTES_PER_HOUR = 40_000  # the longer the report, the less often it is sent
MIN_REPORT_SECONDS = 60.0
START_SEQUENCE_JUMP = 1000  # past what the last run may have sent while it could not write

logger = logging.getLogger(__name__)


def run(
    profile: Profile,
    state_path: Path | None,
    courier: VehicleClient | None,
    stop: threading.Event,
    on_alert: Callable[[Alert], None] = lambda _: None,
    on_ready: Callable[[], None] = lambda: None,
    metered: bool = True,
) -> None:
    """Until `stop` is set. It runs in whichever thread calls it. Unless `metered`, every change is reported."""
    pipeline = Pipeline(profile, needed_signals(profile))
    sources = LiveSources(profile, pipeline.decoder.filters, pipeline.decoder.obd_pids())
    with ExitStack() as stack:
        state = stack.enter_context(owned_state(state_path, unattended=True) if state_path else scratch_state())
        post = OutboxRelay(state, stack.enter_context(courier)) if courier else None
        with sources:
            agent = Agent(pipeline, PersistentMonitor(state, profile, live=True), post, on_alert, metered=metered)
            on_ready()
            notify("READY=1")
            while not stop.is_set():
                agent.step(sources)
                notify("WATCHDOG=1")
                stop.wait(STEP_SECONDS)
        agent.finish(sources)


class Agent:
    """All its timers run on a monotonic clock, which no step of the wall clock can move."""

    def __init__(
        self,
        pipeline: Pipeline,
        keeper: PersistentMonitor,
        post: OutboxRelay | None,
        on_alert: Callable[[Alert], None],
        clock: Callable[[], float] = time.monotonic,
        metered: bool = True,
    ) -> None:
        self._pipeline, self._keeper, self._post, self._on_alert = pipeline, keeper, post, on_alert
        self._state, self._clock, self._metered = keeper.state, clock, metered
        pipeline.timeline.latest = keeper.monitor.changes.checkpoint.time
        self._heard = self._ran = self._saved = self._tried_disk = self._clock()
        self._reported, self._report_seconds, self._report_owed = -math.inf, MIN_REPORT_SECONDS, True
        self._running_seconds = keeper.monitor.ledger.engine_seconds
        self._connections = 1
        self._tell_of_disk()
        keeper.post_setup()
        with self._surviving():
            self._state.skip_sequences(START_SEQUENCE_JUMP)
        self._keep(self._clock(), urgently=True)

    def step(self, sources: LiveSources) -> None:
        now = self._clock()
        self._listen(sources, now)
        if self._state.disk_trouble and now - self._tried_disk >= DISK_RETRY_SECONDS:
            self._tried_disk = now
            if self._state.move_to_disk():
                self._tell_of_disk()
        self._keep(now)

    def finish(self, sources: LiveSources) -> None:
        self._listen(sources, self._clock())
        self._pipeline.pause(self._keeper.monitor)
        if self._state.disk_trouble and self._state.move_to_disk():
            self._tell_of_disk()
        self._reported, self._report_owed = -math.inf, True
        self._keep(self._clock(), urgently=True)
        if self._post and self._post.courier.connections:
            with self._surviving():
                self._post.deliver_all()

    def _listen(self, sources: LiveSources, now: float) -> None:
        monitor = self._keeper.monitor
        frames, notices = sources.take()
        if frames:
            self._heard = now
            self._pipeline.feed(frames, monitor)
            monitor.judge()
        elif now - self._heard > SILENCE_SECONDS:
            self._pipeline.pause(monitor)
        for notice in notices:
            monitor.notice(notice)

    def _keep(self, now: float, urgently: bool = False) -> None:
        """Takes in commands, saves what is due, and passes it on."""
        keeper, post = self._keeper, self._post
        with self._surviving():
            while post and not post.courier.commands.empty():
                handle(keeper, post.courier.commands.get())
            if keeper.has_new_events:
                self._pipeline.pause(keeper.monitor)
                keeper.reload()
            self._save_if_due(now, urgently)
            if post:
                post.exchange()
        while keeper.alerts:
            self._on_alert(keeper.alerts.pop(0))

    def _save_if_due(self, now: float, urgently: bool) -> None:
        keeper = self._keeper
        if keeper.monitor.ledger.engine_seconds != self._running_seconds:
            self._running_seconds, self._ran = keeper.monitor.ledger.engine_seconds, now
        unsaved = bool(keeper.monitor.changes.spans)
        just_stopped = self._saved <= self._ran + STOPPED_SECONDS <= now
        self._report_owed |= unsaved
        if self._post and self._post.courier.connections > self._connections:  # the broker may have lost its copy
            self._connections, self._report_owed = self._post.courier.connections, True
        wait = MIN_REPORT_SECONDS if now - self._ran > STOPPED_SECONDS and not unsaved else self._report_seconds
        waited = now - self._reported >= wait or not self._metered
        with_report = self._post is not None and self._report_owed and waited
        due = unsaved and (just_stopped or now - self._saved >= SAVE_SECONDS)
        if not (urgently or due or with_report or keeper.has_news):
            return
        keeper.save(with_report=with_report)
        self._saved = now
        if with_report:
            size = len(compact(keeper.monitor.report()))
            self._report_seconds = max(MIN_REPORT_SECONDS, 3600 * size / REPORT_BYTES_PER_HOUR)
            self._reported, self._report_owed = now, False
        keeper.back_up(only_if_due=True)

    @contextmanager
    def _surviving(self) -> Iterator[None]:
        """A disk that cannot be written must not stop the monitoring. What was not saved is saved at the next step."""
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if is_disk_trouble(error) and self._state.on_disk:
                self._state.move_to_memory(error)
                self._tried_disk = self._clock()
                self._tell_of_disk()
            elif not is_busy(error):
                raise

    def _tell_of_disk(self) -> None:
        if trouble := self._state.disk_trouble:
            level = "service"
            news = f"The state file cannot be written ({trouble}). Monitoring goes on, but a restart would lose it."
        else:
            level, news = "ok", "The state file can be written again."
        self._keeper.monitor.notice(Notice(time.time(), "disk", level, news))
