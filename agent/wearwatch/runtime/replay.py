"""The replay loop: the on-board core, over recorded logs."""

import logging
import sqlite3
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

from wearwatch.blocks import joined
from wearwatch.constants import DAY
from wearwatch.errors import InputError
from wearwatch.formatting import duration, timestamp
from wearwatch.messages import Alert, Report
from wearwatch.monitor.monitor import Monitor, needed_signals
from wearwatch.profile.load import DEFAULT, load_profile
from wearwatch.profile.schema import Profile
from wearwatch.runtime.log_deduplication import Digest, after_first, counted_length, new_blocks
from wearwatch.runtime.persistent_monitor import PersistentMonitor, numbered_report
from wearwatch.runtime.pipeline import Pipeline, table_columns
from wearwatch.runtime.same_drive import RepeatFinder, Tracer
from wearwatch.sources.dbcs import load_dbcs
from wearwatch.sources.logs import Log, find_logs
from wearwatch.sources.logs.format import vehicle_key
from wearwatch.store import log_fingerprints, settings
from wearwatch.store.schema import transaction
from wearwatch.store.state import copied_state, owned_state, scratch_state
from wearwatch.store.traces import PROBES, Trace

MAX_TOLD_STEPS = 4
MIN_TOLD_REPEAT_SECONDS = 2

Progress = Callable[[Log], None]

logger = logging.getLogger(__name__)


class Replayed(NamedTuple):
    """The report at the end of the logs, and the alerts raised on the way."""

    report: Report
    alerts: list[Alert]
    profile: Profile  # that the report is under, with any programme and models from the depot


def profile_for(name: str | None, state: Path | None) -> Profile:
    """Return the profile that is named, or else the one stored in the state, or else the default."""
    if name is None and state and state.is_file():
        with copied_state(state) as copy:
            stored = copy.profile(state.resolve().parent)
        if stored:
            return stored
    return load_profile(name or DEFAULT)


def replay(
    paths: Sequence[Path],
    profile: Profile,
    state_path: Path | None = None,
    mqtt_url: str | None = None,
    progress: Progress = lambda _: None,
    on_minute: Callable[[Monitor, float], None] | None = None,
    vehicle: str | None = None,
    dbcs: Sequence[Path] = (),
) -> Replayed:
    """Run the monitor over logs."""
    logs = find_logs(paths, table_columns(profile), vehicle)
    columns = {name for log in logs for name in log.units}
    new_pipeline = partial(Pipeline, profile, columns=columns, dbcs=load_dbcs(profile, dbcs))
    pipeline = new_pipeline(needed_signals(profile))
    client = None
    if mqtt_url is not None:
        # Imported only now, because MQTT and TLS take 4 MB, and time to load.
        from wearwatch.runtime.outbox_relay import OutboxRelay, client_for

        client = client_for(profile, mqtt_url, live=False, keeps_state=state_path is not None)
    with ExitStack() as stack:
        state = stack.enter_context(owned_state(state_path) if state_path else scratch_state())
        persistent = PersistentMonitor(state, profile)
        start = logs[0].start
        persistent.date_unsaved_messages(max(start, 0))  # they are about parts that are already old when first seen
        persistent.monitor.on_minute = on_minute
        if on_minute:  # once before any data, so that a log of less than a minute has a beginning as well as an end
            on_minute(persistent.monitor, start)
        relay = OutboxRelay(state, stack.enter_context(client)) if client else None
        pipeline.resume_from(persistent.monitor.latest_time)
        deduplicate = bool(state_path) or len(logs) > 1
        for log in logs:
            try:
                _replay_log(log, pipeline, new_pipeline, persistent, progress, deduplicate)
            except KeyboardInterrupt:
                if state_path:
                    logger.warning("%s was not finished; run the same command again to add it", log.path)
                raise
        if relay:
            persistent.enqueue_setup()
        persistent.reload()  # so that the result is what `status` will say
        persistent.back_up()
        if relay:
            relay.deliver_all()
            relay.answer_commands(persistent)
        monitor = persistent.monitor
        return Replayed(numbered_report(state, monitor), list(persistent.take_alerts()), monitor.profile)


def _replay_log(
    log: Log,
    pipeline: Pipeline,
    new_pipeline: Callable[[Collection[str]], Pipeline],
    persistent: PersistentMonitor,
    progress: Progress,
    deduplicate: bool,
) -> None:
    """Feed one log to the monitor and save it, whole or not at all, so that a killed replay can be run again."""
    db, digest = persistent.state.db, Digest()
    if persistent.needs_reload:
        persistent.reload()
    monitor = persistent.monitor
    latest, vin = monitor.latest_time, monitor.vin
    counters = monitor.bookkeeper.counters
    counters.is_dated = log.dated
    counted = counted_length(log, db) if deduplicate else 0
    finder = None
    if deduplicate and log.dated:
        finder = RepeatFinder(monitor, db, lambda: _traces_of(log, counted, new_pipeline(PROBES)))
    blocks = new_blocks(log, counted, digest) if deduplicate else log.blocks()
    for block in joined(blocks):
        pipeline.feed(block, finder or monitor)
        progress(log)
    pipeline.pause(finder or monitor)
    if vin and monitor.vin != vin:
        raise InputError(
            f"{log.path} is from the vehicle with VIN {monitor.vin}, and the earlier data from {vin}, so it is not"
            " added; replay each vehicle apart, with a --state of its own"
        )
    if counted < digest.length:
        _warn_of_overlap(log, latest, finder.repeated_seconds if finder else 0.0)
    _tell_of_steps(log, counters.remarks)
    if latest and latest < time.time() + DAY:  # a time that has not yet come was wrong, and is given up
        monitor.keep_time(latest)
        pipeline.resume_from(monitor.latest_time)
    with transaction(db):
        _note_vehicle(log, db)
        if deduplicate:
            log_fingerprints.add(db, digest.fingerprint())
        if finder:
            finder.save()
        persistent.save()


def _tell_of_steps(log: Log, remarks: list[str]) -> None:
    """Warn of the first few large steps of the counters, and empty the list."""
    for remark in remarks[:MAX_TOLD_STEPS]:
        logger.warning("%s: %s", log.path, remark)
    if len(remarks) > MAX_TOLD_STEPS:
        logger.warning("%s: its counters have more such steps, %d in all", log.path, len(remarks))
    remarks.clear()


def _note_vehicle(log: Log, db: sqlite3.Connection) -> None:
    """Keep the name that a table gives its vehicle, with a warning if the last such table gave another.

    Unlike another VIN, that is no ground for refusing it: one export may go by the plate, and the next by a number.
    """
    if not log.vehicle:
        return
    earlier = settings.get(db, "table_vehicle")
    if earlier and vehicle_key(earlier) != vehicle_key(log.vehicle):
        advice = "both are counted as one vehicle. If they are two, replay each into a new --state of its own"
        logger.warning("%s is of '%.40s', and an earlier table of '%.40s'; %s", log.path, log.vehicle, earlier, advice)
    settings.put(db, "table_vehicle", log.vehicle)


def _warn_of_overlap(log: Log, latest: float | None, repeated_seconds: float) -> None:
    """Say so if a log repeats, or is much older than, the data that came before it."""
    if repeated_seconds >= MIN_TOLD_REPEAT_SECONDS:
        repeated = duration(repeated_seconds / 3600)
        logger.warning("%s: another recording already gave %s of it, which counts once", log.path, repeated)
    elif latest and log.dated and log.start < latest - DAY:
        logger.warning(
            "%s is older than the data before it, which ends at %s, and is added", log.path, timestamp(latest)
        )


def _traces_of(log: Log, skip: int, pipeline: Pipeline) -> list[Trace]:
    """Return the traces of a log without its first `skip` frames or rows, from a pass of their own."""
    tracer = Tracer()
    for block in after_first(log.blocks_aside(), skip):
        pipeline.feed(block, tracer)
    pipeline.pause(tracer)
    return tracer.traces
