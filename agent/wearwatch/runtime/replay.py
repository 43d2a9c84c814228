"""The replay loop: the on-board core, over recorded logs."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from wearwatch.formatting import timestamp
from wearwatch.messages import Alert, Report
from wearwatch.monitor.ledger import DAY
from wearwatch.monitor.monitor import Monitor, needed_signals
from wearwatch.profile.load import DEFAULT, load_profile
from wearwatch.profile.schema import Profile
from wearwatch.runtime.fingerprint import Digest, new_blocks
from wearwatch.runtime.persistent_monitor import PersistentMonitor, numbered_report
from wearwatch.runtime.pipeline import Pipeline, table_columns
from wearwatch.sources.logs import Log, find_logs
from wearwatch.store import log_fingerprints
from wearwatch.store.schema import transaction
from wearwatch.store.state import copied_state, owned_state, scratch_state

Progress = Callable[[Log], None]

logger = logging.getLogger(__name__)


def profile_for(name: str | None, state: Path | None) -> Profile:
    """The one that is named, or else the one that the state remembers, or else the default."""
    if name is None and state and state.is_file():
        with copied_state(state) as copy:
            if remembered := copy.profile():
                return remembered
    return load_profile(name or DEFAULT)


def replay(
    paths: Sequence[Path],
    profile: Profile,
    state_path: Path | None = None,
    mqtt_url: str | None = None,
    progress: Progress = lambda _: None,
    on_minute: Callable[[Monitor, float], None] | None = None,
) -> tuple[Report, list[Alert]]:
    """The report at the end, and the alerts raised on the way."""
    found = find_logs(paths, table_columns(profile))
    pipeline = Pipeline(profile, needed_signals(profile), {name for log in found for name in log.units})
    courier = None
    if mqtt_url is not None:
        from wearwatch.runtime.outbox_relay import (  # only now: MQTT and TLS take 4 MB, and time to load
            OutboxRelay,
            client_for,
        )

        courier = client_for(profile, mqtt_url, present=False)
    with ExitStack() as stack:
        state = stack.enter_context(owned_state(state_path) if state_path else scratch_state())
        keeper = PersistentMonitor(state, profile)
        for message in keeper.monitor.changes.messages:  # about a part that is already old when first seen
            message.time = message.time or timestamp(max(found[0].start, 0))
        keeper.monitor.on_minute = on_minute
        if on_minute:  # once before any data, so that a log of less than a minute has a beginning as well as an end
            on_minute(keeper.monitor, found[0].start)
        post = OutboxRelay(state, stack.enter_context(courier)) if courier else None
        pipeline.timeline.latest = keeper.monitor.changes.checkpoint.time
        for log in found:
            try:
                _take_in(log, pipeline, keeper, progress, remember=bool(state_path) or len(found) > 1)
            except KeyboardInterrupt:
                if state_path:
                    logger.warning("%s was not finished; run the same command again to add it", log.path)
                raise
        if post:
            keeper.post_setup()
        keeper.reload()  # so that the result is what `status` will say
        keeper.back_up()
        if post:
            post.deliver_all()
        return numbered_report(state, keeper.monitor), keeper.alerts


def _take_in(log: Log, pipeline: Pipeline, keeper: PersistentMonitor, progress: Progress, remember: bool) -> None:
    """A log is saved whole or not at all, so that after a kill the same command gives the same result."""
    db, digest = keeper.state.db, Digest()
    if keeper.has_new_events:
        keeper.reload()
    latest = keeper.monitor.changes.checkpoint.time
    for number, block in enumerate(new_blocks(log, db, digest) if remember else log.blocks()):
        if not number and log.dated and latest and block.time[0] < latest - DAY:
            logger.warning("%s is older than the state's last data, of %s, and is added", log.path, timestamp(latest))
        pipeline.feed(block, keeper.monitor)
        progress(log)
    pipeline.pause(keeper.monitor)
    with transaction(db):
        if remember:
            log_fingerprints.add(db, digest.fingerprint())
        keeper.save()
