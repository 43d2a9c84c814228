"""The live agent, stepped by hand on a clock of the test's own, so that hours pass in moments."""

from contextlib import ExitStack, contextmanager

import numpy as np

from support.rig import MIDNIGHT, profile_of
from wearwatch.blocks import Rows
from wearwatch.monitor.monitor import needed_signals
from wearwatch.profile.names import foreign_signals
from wearwatch.runtime.live import Agent
from wearwatch.runtime.outbox_relay import OutboxRelay, client_for
from wearwatch.runtime.persistent_monitor import PersistentMonitor
from wearwatch.runtime.pipeline import Pipeline
from wearwatch.store.state import owned_state


class Bench:
    """Stands in for the sources and the clock."""

    def __init__(self, profile, state, client, start):
        self.now, self.alerts, self.state, self._block = float(start), [], state, None
        self.relay = OutboxRelay(state, client) if client else None
        pipeline = Pipeline(profile, needed_signals(profile), foreign_signals(profile))
        persistent = PersistentMonitor(state, profile, live=True)
        self._agent = Agent(pipeline, persistent, self.relay, self.alerts.append, clock=lambda: self.now)

    def take(self):
        return self._block, []

    def step(self, now, block):
        self.now, self._block = now, block
        self._agent.step(self)

    def run(self, seconds, **signals):
        """Step the agent once a second with these signals. With none, the bus is silent."""
        columns = {name: np.array([value], float) for name, value in signals.items()}
        for _ in range(seconds):
            self.step(self.now + 1, Rows(np.array([self.now + 1]), columns) if columns else None)

    def levels(self, subject):
        return [alert.level for alert in self.alerts if alert.subject == subject]


@contextmanager
def stepped_agent(profile, path, start=MIDNIGHT, url=None):
    """Yield a Bench for a profile or its text. Leaving is a power cut: the agent is given no chance to finish."""
    profile = profile_of(profile) if isinstance(profile, str) else profile
    with owned_state(path, unattended=True) as state, ExitStack() as stack:
        client = stack.enter_context(client_for(profile, url, live=True)) if url else None
        yield Bench(profile, state, client, start)
