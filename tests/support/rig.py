"""The on-board core on a bench: signals in, with no bus, log or broker in between."""

import tomllib
import uuid

import numpy as np

from wearwatch.blocks import Rows, Samples
from wearwatch.formatting import timestamp
from wearwatch.messages import FORMAT, command_from
from wearwatch.monitor.monitor import needed_signals
from wearwatch.profile.load import build
from wearwatch.profile.names import foreign_signals
from wearwatch.runtime.persistent_monitor import PersistentMonitor, add_command
from wearwatch.runtime.pipeline import Pipeline
from wearwatch.store import file
from wearwatch.store.state import State

MIDNIGHT = 1_767_225_600  # 2026-01-01
HOUR, DAY = 3600, 86400


def profile_of(text):
    return build(tomllib.loads(text), "test.toml")


class Rig:
    """A monitor, its state and its pipeline, driven by the test. `alerts` has every alert that was saved."""

    def __init__(self, profile, state=None, live=False):
        self.state, self.live = state or State(file.in_memory()), live
        self.now, self.alerts = float(MIDNIGHT), []
        self.restart(profile)

    @property
    def monitor(self):
        return self.persistent.monitor

    def restart(self, profile=None):
        """Build the monitor again, as after a power cycle: only what was saved is left."""
        if profile is not None:
            self.profile = profile_of(profile) if isinstance(profile, str) else profile
        self.persistent = PersistentMonitor(self.state, self.profile, self.live)
        self.persistent.alerts = self.alerts
        self.pipeline = Pipeline(self.profile, needed_signals(self.profile), foreign_signals(self.profile))
        self.persistent.save()

    def rows(self, hours, period=4.0, **signals):
        """Return rows for so many hours, and move `now` to their end.

        A signal is a number, None for absent, or a function of the hours since this call began.
        """
        elapsed = np.arange(0, round(hours * HOUR) + period / 2, period)
        signals = {name: value for name, value in ({"engine_speed": 1200} | signals).items() if value is not None}
        cells = {name: value(elapsed / HOUR) if callable(value) else value for name, value in signals.items()}
        rows = Rows(self.now + elapsed, {name: value + np.zeros(elapsed.size) for name, value in cells.items()})
        self.now += float(elapsed[-1])
        return rows

    def drive(self, hours, period=4.0, **signals):
        self.pipeline.feed(self.rows(hours, period, **signals), self.monitor)
        self.pipeline.pause(self.monitor)
        self.persistent.save()

    def hear(self, *faults):
        self.monitor.observe(Samples(faults=list(faults)), self.now, self.now)
        self.monitor.pause()
        self.persistent.save()

    def command(self, action, part, at=None, **fields):
        at = None if at is None else timestamp(at)
        command = command_from(dict(format=FORMAT, id=uuid.uuid4().hex, action=action, part=part, at=at, **fields))
        add_command(self.state, self.profile, command)
        self.persistent.reload()
        return command.id

    def report(self):
        return self.monitor.report()

    def part(self, name="pump"):
        return self.report().parts[name]

    def levels(self, subject="pump"):
        return [alert.level for alert in self.alerts if alert.subject == subject]
