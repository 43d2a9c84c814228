"""A monitor joined to its state: every change is saved in one transaction with the alerts that it caused."""

import time
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from wearwatch.errors import InputError
from wearwatch.fault_descriptions import describe
from wearwatch.formatting import timestamp
from wearwatch.messages import (
    Alert,
    Command,
    Level,
    Message,
    RaisedAlert,
    RecordCommand,
    Report,
    Setup,
    understood_fields,
)
from wearwatch.monitor.command_validation import validate
from wearwatch.monitor.events import standing
from wearwatch.monitor.monitor import Monitor
from wearwatch.monitor.work_time import check_meters, work_key, work_time
from wearwatch.profile.names import present_name
from wearwatch.profile.schema import Profile
from wearwatch.profile.sharing import split_for_depot
from wearwatch.runtime import state_alerts, work_messages
from wearwatch.store import monitor_records, outbox, settings
from wearwatch.store.schema import transaction
from wearwatch.store.state import State

ALREADY_APPLIED = "It was already applied."


def load_monitor(state: State, profile: Profile, live: bool = False) -> Monitor:
    """Return a monitor built from all that the state holds."""
    with transaction(state.db, "DEFERRED"):
        return Monitor(profile, monitor_records.read_snapshot(state.db), describe, live)


def full_report(state: State, monitor: Monitor) -> Report:
    """Return the monitor's report, with the fields by which a depot can tell what it has missed."""
    report, checkpoint = monitor.report(), monitor.changes.checkpoint
    notices: dict[str, Level] = dict.fromkeys(state_alerts.raised(state.db), "watch")
    report.raised = [
        RaisedAlert(kind="fault", subject=fault.code, source=fault.source, level=fault.level)
        for fault in checkpoint.faults
        if fault.level != "ok"
    ]
    for subject, level in sorted((notices | checkpoint.notices).items()):
        report.raised.append(RaisedAlert(kind="agent", subject=subject, level=level))
    ledger = monitor.ledger
    watched = [seconds for number, seconds in ledger.seconds.items() if ledger.situations[number].is_first_hand]
    report.watched_hours = round(sum(watched) / 3600, 3)
    report.work_digest = monitor.events.work_digest
    return report


def numbered_report(state: State, monitor: Monitor) -> Report:
    """Return the monitor's report, with the state's latest sequence number and its stream."""
    report = full_report(state, monitor)
    report.sequence, report.stream = outbox.position(state.db)
    return report


class CommandsRefused(InputError):
    """Some of a batch of commands cannot be done, so none was stored."""

    def __init__(self, errors: dict[int, str]) -> None:
        super().__init__("\n".join(errors.values()))
        self.errors = errors  # by the command's place in the batch, from 0


def add_command(state: State, profile: Profile, command: Command) -> str:
    """Validate a command, store it as an event, and return a sentence on what it does. A repeat changes nothing."""
    return add_commands(state, profile, [command])[0]


def add_commands(state: State, profile: Profile, commands: Sequence[Command]) -> list[str]:
    """Do as `add_command` for each, in one transaction. If any is refused, store none and raise CommandsRefused."""
    outcomes, errors = [], {}
    with transaction(state.db):
        events = monitor_records.read_events(state.db)
        known_ids = {event.command.id for event in events}
        checkpoint = monitor_records.read_checkpoint(state.db)
        known_work = {work_key(event.command) for event in standing(events)} - {None}
        for place, given in enumerate(commands):
            command = replace(given, part=present_name(profile, given.part))
            try:
                if command.id in known_ids or work_key(command) in known_work:
                    outcomes.append(ALREADY_APPLIED)
                    continue
                outcomes.append(validate(command, profile, events, _learned_new(state, profile, command)))
                when = work_time(command, events, checkpoint, time.time())
                check_meters(command, when, checkpoint)
                events.append(monitor_records.add_event(state.db, command, *when))
                known_ids.add(command.id)
            except InputError as error:
                errors[place] = str(error)
        if errors:
            raise CommandsRefused(errors)
    return outcomes


def _learned_new(state: State, profile: Profile, command: Command) -> float | None:
    """Return what the part of a workshop reading read when new, if that has been learned."""
    spec = profile.parts.get(command.part)
    if not (isinstance(command, RecordCommand) and spec and spec.wear and spec.wear.new == "learn"):
        return None
    estimator = load_monitor(state, profile).parts[command.part].estimator
    return estimator.new if estimator else None


class PersistentMonitor:
    """A monitor and the state that it is saved in. No other monitor may be adding to that state."""

    def __init__(self, state: State, profile: Profile, live: bool = False) -> None:
        self.state = state
        self.profile = profile
        self._live = live
        state.follow_renames(profile)
        self.monitor = load_monitor(state, profile, live)
        self.alerts: list[Alert] = []  # saved, and not yet taken by `take_alerts`
        self._queued: list[Message] = []
        self._answered: set[str] = set()  # the ids of work that the depot knows of, since it gave the command
        self._owes_work_in_turn = False
        self._profile_stored = False
        self._needs_backup = state.lacks_backup

    @property
    def has_unsaved_messages(self) -> bool:
        return self.monitor.has_unsaved_messages or bool(self._queued)

    @property
    def has_new_events(self) -> bool:
        """Whether the state holds events that the monitor has not taken in. `reload` takes them in."""
        return monitor_records.last_event(self.state.db) > self.monitor.last_event

    @property
    def needs_reload(self) -> bool:
        return self.has_new_events or self.monitor.is_outdated

    @property
    def _running_hours(self) -> float:
        return self.monitor.running_seconds / 3600

    def enqueue(self, message: Message) -> None:
        """Queue a message, which reaches the outbox with the next save."""
        self._queued.append(message)

    def note_answered(self, command: Command) -> None:
        """Note that the depot gave this command, and so needs no other word of its work."""
        self._answered.add(command.target or command.id)

    def enqueue_setup(self, *, commands_denied: bool = False) -> None:
        """Queue the message that tells the depot of this vehicle's profile."""
        tables, patch = split_for_depot(self.profile.source)
        commands = self.profile.mqtt.commands and not commands_denied
        self.enqueue(Setup(commands=commands, understands=understood_fields(), profile=tables, profile_patch=patch))
        self._owes_work_in_turn = not commands

    def date_unsaved_messages(self, seconds: float) -> None:
        """Give this time to the monitor's unsaved messages that have none, which would otherwise get the clock's."""
        for message in self.monitor.changes.messages:
            message.time = message.time or timestamp(seconds)

    def take_alerts(self) -> Iterator[Alert]:
        """Yield the alerts that have been saved since the last call, oldest first."""
        while self.alerts:
            yield self.alerts.pop(0)

    def save(self, *, with_report: bool = False) -> None:
        """Write the monitor's changes and all new messages in one transaction.

        If it fails, nothing is written and nothing forgotten. An alert always takes a fresh report with it.
        """
        db, changes = self.state.db, self.monitor.changes
        with transaction(db):
            if not self._profile_stored:
                self.state.store_profile(self.profile)
            monitor_records.write_changes(db, changes)
            messages: list[Message] = [*state_alerts.due(db, self._running_hours), *changes.messages, *self._queued]
            if self._owes_work_in_turn and not outbox.has_work(db):
                messages += work_messages.next_in_turn(self.monitor.events, db)
            dropped = 0
            for message in messages:
                dropped += self._put(message)
            if dropped:
                messages.append(self._put_overflow_alert(dropped))
            alerts = [message for message in messages if isinstance(message, Alert)]
            state_alerts.keep_messages(db, alerts)
            if with_report or alerts:
                self._put(full_report(self.state, self.monitor))
            elif self.state.on_disk:
                self.state.skip_sequences(1)
        self.alerts += alerts
        self._profile_stored = True
        self._queued, self._owes_work_in_turn = [], False
        changes.clear()

    def reload(self) -> None:
        """Save, then build a new monitor from the state, which takes in any new events."""
        self.save()
        self._needs_backup |= self.has_new_events  # work that someone typed in cannot be worked out again
        on_minute, before = self.monitor.on_minute, self.monitor.events
        self.monitor = load_monitor(self.state, self.profile, self._live)
        self.monitor.on_minute = on_minute
        self._queued += work_messages.changes(before, self.monitor.events, self._answered)
        self._answered.clear()
        self.save(with_report=True)

    def back_up(self, *, only_if_due: bool = False) -> None:
        """Copy the state file to its backup."""
        hours = self._running_hours
        if not only_if_due or self._needs_backup or self.state.backup_is_due(hours):
            self.state.back_up(hours)
            self._needs_backup = False

    def _put(self, message: Message) -> int:
        """Put a message in the outbox, and return how many older ones were dropped to make room."""
        message.vehicle = self.profile.vehicle.id
        if not isinstance(message, Report):
            message.time = message.time or timestamp(time.time())
        return outbox.put(self.state.db, message)

    def _put_overflow_alert(self, dropped: int) -> Alert:
        """Replace the outbox's overflow alert with one that has the count so far, and return it."""
        db = self.state.db
        dropped += settings.get(db, "dropped") or 0
        outbox.remove(db, [settings.get(db, "overflow_alert")])
        alert = state_alerts.overflow(db, dropped, self._running_hours)
        dropped += self._put(alert)
        settings.put(db, "dropped", dropped)
        settings.put(db, "overflow_alert", alert.sequence)
        return alert
