"""The live loop: the on-board agent."""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from wearwatch.blocks import Notice
from wearwatch.link.vehicle_client import VehicleClient
from wearwatch.messages import Alert, compact
from wearwatch.monitor.monitor import Monitor, needed_signals
from wearwatch.profile.schema import Profile
from wearwatch.runtime import commands
from wearwatch.runtime.agent_status import Answer, StatusServer, profile_digest, socket_names, stored_status
from wearwatch.runtime.outbox_relay import OutboxRelay
from wearwatch.runtime.persistent_monitor import PersistentMonitor, full_report
from wearwatch.runtime.pipeline import Pipeline
from wearwatch.runtime.report_pacer import ReportPacer
from wearwatch.runtime.save_timer import SaveTimer
from wearwatch.runtime.timeline import SILENCE_SECONDS
from wearwatch.runtime.watchdog import notify
from wearwatch.sources.live import LiveSources
from wearwatch.store.file import is_busy, is_disk_error
from wearwatch.store.state import owned_state, scratch_state

STEP_SECONDS = 0.5
DISK_RETRY_SECONDS = 120.0
START_SEQUENCE_JUMP = 1000  # past what the last run may have sent while it could not write


def run(
    profile: Profile,
    state_path: Path | None,
    client: VehicleClient | None,
    stop: threading.Event,
    on_alert: Callable[[Alert], None] = lambda _: None,
    on_ready: Callable[[], None] = lambda: None,
    metered: bool = True,
) -> None:
    """Run the agent in the calling thread until `stop` is set. Unless `metered`, every change is reported."""
    pipeline = Pipeline(profile, needed_signals(profile))
    sources = LiveSources(profile, pipeline.decoder.filters, pipeline.decoder.obd_pids(), pipeline.decoder.j1939_pgns())
    with ExitStack() as stack:
        state = stack.enter_context(owned_state(state_path, unattended=True) if state_path else scratch_state())
        server = stack.enter_context(closing(StatusServer(socket_names(state_path, profile))))
        relay = OutboxRelay(state, stack.enter_context(client)) if client else None
        with sources:
            agent = Agent(pipeline, PersistentMonitor(state, profile, live=True), relay, on_alert, metered=metered)
            on_ready()
            notify("READY=1")
            while not stop.is_set():
                agent.step(sources)
                server.serve(lambda: agent.answer(sources))
                notify("WATCHDOG=1")
                stop.wait(STEP_SECONDS)
        agent.finish(sources)


class Agent:
    """The body of the live loop: each step reads the sources, saves what is due and passes it to the broker.

    All its timers run on a monotonic clock, which no step of the wall clock can move.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        persistent: PersistentMonitor,
        relay: OutboxRelay | None,
        on_alert: Callable[[Alert], None],
        clock: Callable[[], float] = time.monotonic,
        metered: bool = True,
    ) -> None:
        self._pipeline = pipeline
        self._persistent = persistent
        self._state = persistent.state
        self._relay = relay
        self._on_alert = on_alert
        self._clock = clock

        now = clock()
        self._started_at = now
        self._last_frame_at = now
        self._disk_tried_at = now
        self._save_timer = SaveTimer(self._monitor.running_seconds, now)
        self._report_pacer = ReportPacer(metered=metered)
        self._commands_denied = False  # as the last setup had it

        pipeline.resume_from(self._monitor.latest_time)
        self._announce_disk()
        persistent.enqueue_setup()
        with self._tolerating_disk_errors():
            self._state.skip_sequences(START_SEQUENCE_JUMP)
        self._sync(clock(), force_save=True)

    @property
    def _monitor(self) -> Monitor:
        """The current monitor. Each reload replaces it."""
        return self._persistent.monitor

    def step(self, sources: LiveSources) -> None:
        """Take one turn of the loop."""
        now = self._clock()
        self._read_sources(sources, now)
        if self._state.disk_error and now - self._disk_tried_at >= DISK_RETRY_SECONDS:
            self._retry_disk(now)
        self._sync(now)

    def finish(self, sources: LiveSources) -> None:
        """Take in the last frames, save with a report, and deliver what the broker will still take."""
        now = self._clock()
        self._read_sources(sources, now)
        self._pipeline.pause(self._monitor)
        if self._state.disk_error:
            self._retry_disk(now)
        self._report_pacer.force()
        self._sync(self._clock(), force_save=True)
        if self._relay and self._relay.connections:
            with self._tolerating_disk_errors():
                self._relay.deliver_all()

    def answer(self, sources: LiveSources) -> Answer:
        """Return how the agent is doing, for `status` and `doctor`."""
        state = self._state
        status = stored_status(state, full_report(state, self._monitor), running=True)
        if self._relay:
            client = self._relay.client
            status.connected, status.broker, status.error = client.is_connected, client.address, client.error
        return Answer(
            status=status,
            seconds_running=self._clock() - self._started_at,
            profile_digest=profile_digest(self._persistent.profile),
            state_path=os.path.realpath(state.path) if state.path else None,
            disk_error=state.disk_error,
            devices=sources.status(),
            signals=sorted(self._pipeline.heard),
        )

    def _read_sources(self, sources: LiveSources, now: float) -> None:
        frames, notices = sources.take()
        if frames:
            self._last_frame_at = now
            self._pipeline.feed(frames, self._monitor)
            self._monitor.judge()
        elif now - self._last_frame_at > SILENCE_SECONDS:
            self._pipeline.pause(self._monitor)
        for notice in notices:
            self._monitor.notice(notice)

    def _sync(self, now: float, force_save: bool = False) -> None:
        """Take in commands and events, save what is due, and pass on what was saved."""
        with self._tolerating_disk_errors():
            if self._relay:
                for payload in self._relay.take_commands():
                    commands.handle(self._persistent, payload)
                if self._relay.client.commands_denied != self._commands_denied:
                    self._commands_denied = not self._commands_denied
                    self._persistent.enqueue_setup(commands_denied=self._commands_denied)
            if self._persistent.needs_reload:
                self._pipeline.pause(self._monitor)
                self._persistent.reload()
            self._save_if_due(now, force_save)
            if self._relay:
                self._relay.exchange()
        for alert in self._persistent.take_alerts():
            self._on_alert(alert)

    def _save_if_due(self, now: float, force_save: bool) -> None:
        self._save_timer.note_running(self._monitor.running_seconds, now)
        running_due = self._monitor.has_unsaved_running and self._save_timer.is_due(now)
        report_due = self._report_is_due(now)
        if not (force_save or running_due or report_due or self._persistent.has_unsaved_messages):
            return
        self._persistent.save(with_report=report_due)
        self._save_timer.note_saved(now)
        if report_due:
            self._report_pacer.note_sent(len(compact(full_report(self._state, self._monitor))), now)
        self._persistent.back_up(only_if_due=True)

    def _report_is_due(self, now: float) -> bool:
        """Bring the pacer up to date, and return whether it calls for a report."""
        if not self._relay:
            return False
        unsaved = self._monitor.has_unsaved_running
        if unsaved:
            self._report_pacer.note_change()
        self._report_pacer.note_connections(self._relay.connections)
        parked = self._save_timer.engine_stopped(now) and not unsaved
        return self._report_pacer.is_due(now, parked=parked)

    @contextmanager
    def _tolerating_disk_errors(self) -> Iterator[None]:
        """Carry on in memory if the disk cannot be written. What was not saved is saved at the next step."""
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if is_disk_error(error) and self._state.on_disk:
                self._state.move_to_memory(error)
                self._disk_tried_at = self._clock()
                self._announce_disk()
            elif not is_busy(error):
                raise

    def _retry_disk(self, now: float) -> None:
        self._disk_tried_at = now
        if self._state.move_to_disk():
            self._announce_disk()

    def _announce_disk(self) -> None:
        """Tell the monitor whether the state file can be written. It raises an alert if that has changed."""
        error = self._state.disk_error
        if error:
            level = "service"
            message = f"The state file cannot be written ({error}). Monitoring goes on, but a restart would lose it."
        else:
            level = "ok"
            message = "The state file can be written again."
        self._monitor.notice(Notice(time.time(), "disk", level, message))
