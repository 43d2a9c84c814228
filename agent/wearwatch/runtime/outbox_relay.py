"""The outbox joined to the broker: a message leaves the one only when the other has accepted it."""

import logging
import time
from collections.abc import Iterator

from msgspec.structs import replace

from wearwatch.errors import InputError
from wearwatch.link.broker import Broker
from wearwatch.link.vehicle_client import VehicleClient
from wearwatch.profile.schema import Profile
from wearwatch.runtime import commands
from wearwatch.runtime.persistent_monitor import PersistentMonitor
from wearwatch.store import outbox
from wearwatch.store.state import State

TIMEOUT_SECONDS = 7  # with nothing accepted, before a replay gives up
COMMAND_WAIT_SECONDS = 2  # a depot sends within half a second of hearing a setup
MAX_COMMAND_ROUNDS = 10

logger = logging.getLogger(__name__)


def client_for(profile: Profile, url: str | None, *, live: bool, keeps_state: bool = True) -> VehicleClient:
    """Return a client for the profile's vehicle, not yet connected. `url` overrides the profile's own.

    Unless it `keeps_state`, it takes no commands: the depot would count them as done, and they would be lost.
    """
    if url is None:
        broker = Broker.from_settings(profile.mqtt, f"{profile.name}: mqtt.url")
    else:
        broker = Broker.from_settings(replace(profile.mqtt, url=url))
    if profile.vehicle.id is None:
        raise InputError(
            f'{profile.name}: vehicle.id is needed for publishing; add [vehicle] id = "bus-17" to a profile'
        )
    takes_commands = keeps_state and profile.mqtt.commands
    return VehicleClient(
        broker, profile.vehicle.id, live=live, commands=takes_commands, home_assistant=profile.mqtt.home_assistant
    )


class OutboxRelay:
    """Passes the outbox to a `VehicleClient`, whose thread never touches the database."""

    def __init__(self, state: State, client: VehicleClient) -> None:
        self._state = state
        self.client = client
        self._newest_offered: int | None = None  # the outbox's newest sequence at the last offer
        self._offered_count = 0

    @property
    def connections(self) -> int:
        """How many times the client has connected."""
        return self.client.connections

    def take_commands(self) -> Iterator[bytes]:
        """Yield the payloads of the commands that have come in. Each leaves the queue only as it is yielded."""
        while not self.client.commands.empty():
            yield self.client.commands.get()

    def answer_commands(self, persistent: PersistentMonitor) -> None:
        """Apply the commands that come, and deliver what follows from them, until no more do. It is for a replay."""
        for _ in range(MAX_COMMAND_ROUNDS):
            if self._offered_count or not self.client.wait_for_command(COMMAND_WAIT_SECONDS):
                return
            for payload in self.take_commands():
                commands.handle(persistent, payload)
            persistent.reload()
            persistent.back_up(only_if_due=True)
            self.deliver_all()

    def exchange(self) -> bool:
        """Remove what was accepted from the outbox, and offer the rest. Return whether anything was accepted."""
        db = self._state.db
        accepted = self.client.accepted()
        if accepted:
            outbox.remove(db, accepted)
        newest = outbox.newest(db)
        if accepted or newest != self._newest_offered:
            entries = outbox.waiting(db, self.client.vehicle)
            self.client.offer(entries)
            self._newest_offered = newest
            self._offered_count = len(entries)
        return bool(accepted)

    def deliver_all(self) -> None:
        """Deliver until the outbox is empty. If the broker takes no more, warn and return."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while True:
            stalled = self.client.is_stalled
            if self.exchange():
                deadline = time.monotonic() + TIMEOUT_SECONDS
            elif stalled or time.monotonic() > deadline:
                break
            if not self._offered_count:
                return
            time.sleep(0.02)
        alerts = outbox.count_alerts(self._state.db)
        if self._state.path:
            outcome = f"they stay in {self._state.path} for a later `run` or `replay --mqtt`"
        else:
            outcome = "without --state they are not kept"
        logger.warning("not all was delivered; alerts that wait: %d, and %s", alerts, outcome)
