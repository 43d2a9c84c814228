"""A monitor joined to its state: every change is saved in one transaction with the alerts that it caused."""

import time

from wearwatch.decode.fault_words import describe
from wearwatch.formatting import timestamp
from wearwatch.messages import Alert, Command, Message, Report, Setup
from wearwatch.monitor.command_validation import command_time, validate
from wearwatch.monitor.monitor import Monitor
from wearwatch.profile.schema import Profile
from wearwatch.runtime import state_alerts
from wearwatch.store import monitor_records, outbox
from wearwatch.store.schema import transaction
from wearwatch.store.state import State

SHARED_TABLES = ("vehicle", "regimes", "parts", "systems", "chains", "alerts")  # what the depot is told of a profile


def load_monitor(state: State, profile: Profile, live: bool = False) -> Monitor:
    with transaction(state.db, "DEFERRED"):
        return Monitor(profile, monitor_records.read_snapshot(state.db), describe, live)


def numbered_report(state: State, monitor: Monitor) -> Report:
    report = monitor.report()
    report.sequence, report.stream = outbox.position(state.db)
    return report


def add_command(state: State, profile: Profile, command: Command) -> str:
    """Stores it for a monitor to take in, and says what it does. A repeat changes nothing."""
    with transaction(state.db):
        events = monitor_records.read_events(state.db)
        if any(event.command.id == command.id for event in events):
            return "It was already applied."
        done = validate(command, profile, events)
        monitor_records.add_event(state.db, command, command_time(command), time.time())
    return done


class PersistentMonitor:
    """Needs a state that no other monitor is adding to."""

    def __init__(self, state: State, profile: Profile, live: bool = False) -> None:
        self.state, self.profile, self._live = state, profile, live
        self.monitor = load_monitor(state, profile, live)
        self.alerts: list[Alert] = []  # saved by this keeper; whoever wants them may empty the list
        self._letters: list[Message] = []
        self._remembered = False
        self._backup_owed = state.lacks_backup

    @property
    def has_news(self) -> bool:
        return bool(self.monitor.changes.messages or self._letters)

    @property
    def has_new_events(self) -> bool:
        return monitor_records.last_event(self.state.db) > self.monitor.changes.checkpoint.event

    @property
    def _running_hours(self) -> float:
        return self.monitor.ledger.engine_seconds / 3600

    def post(self, message: Message) -> None:
        """It reaches the outbox with the next save."""
        self._letters.append(message)

    def post_setup(self) -> None:
        tables = {name: table for name, table in self.profile.source.items() if name in SHARED_TABLES}
        self.post(Setup(commands=self.profile.mqtt.commands, profile=tables))

    def save(self, *, with_report: bool = False) -> None:
        """If it fails, nothing is written and nothing forgotten. An alert always takes a fresh report with it."""
        db, changes = self.state.db, self.monitor.changes
        with transaction(db):
            if not self._remembered:
                self.state.remember(self.profile)
            monitor_records.write_changes(db, changes)
            messages: list[Message] = [*state_alerts.due(db, self._running_hours), *changes.messages, *self._letters]
            if dropped := sum([self._put(message) for message in messages]):
                messages += self._overflow_alerts(dropped)
            alerts = [message for message in messages if isinstance(message, Alert)]
            if with_report or alerts:
                self._put(self.monitor.report())
            elif self.state.on_disk:
                self.state.skip_sequences(1)
        self.alerts += alerts
        self._remembered, self._letters = True, []
        changes.clear()

    def reload(self) -> None:
        """Saves, and starts a monitor afresh from the state, with any new events in it."""
        self.save()
        self._backup_owed |= self.has_new_events  # work that someone typed in cannot be worked out again
        on_minute = self.monitor.on_minute
        self.monitor = load_monitor(self.state, self.profile, self._live)
        self.monitor.on_minute = on_minute
        self.save(with_report=True)

    def back_up(self, *, only_if_due: bool = False) -> None:
        hours = self._running_hours
        if not only_if_due or self._backup_owed or self.state.backup_is_due(hours):
            self.state.back_up(hours)
            self._backup_owed = False

    def _put(self, message: Message) -> int:
        message.vehicle = self.profile.vehicle.id
        if not isinstance(message, Report):
            message.time = message.time or timestamp(time.time())
        return outbox.put(self.state.db, message)

    def _overflow_alerts(self, dropped: int) -> list[Alert]:
        """One alert, with the count so far, stands at the end of the full outbox."""
        db = self.state.db
        dropped += monitor_records.setting(db, "dropped") or 0
        outbox.remove(db, [monitor_records.setting(db, "overflow_alert")])
        alert = state_alerts.overflow(db, dropped, self._running_hours)
        monitor_records.put_setting(db, "dropped", dropped + self._put(alert))
        monitor_records.put_setting(db, "overflow_alert", alert.sequence)
        return [alert]
