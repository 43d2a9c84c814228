"""The outbox joined to the broker: a message leaves the one only when the other has accepted it."""

import logging
import time

from msgspec.structs import replace

from wearwatch.errors import InputError
from wearwatch.link.broker import Broker
from wearwatch.link.vehicle_client import VehicleClient
from wearwatch.profile.schema import Profile
from wearwatch.store import outbox
from wearwatch.store.state import State

TIMEOUT_SECONDS = 7  # with nothing accepted, before a replay gives up

logger = logging.getLogger(__name__)


def client_for(profile: Profile, url: str | None, *, present: bool) -> VehicleClient:
    """`url` goes over the profile's own."""
    if url is None:
        broker = Broker.from_settings(profile.mqtt, f"{profile.name}: mqtt.url")
    else:
        broker = Broker.from_settings(replace(profile.mqtt, url=url))
    if profile.vehicle.id is None:
        raise InputError(
            f'{profile.name}: vehicle.id is needed for publishing; add [vehicle] id = "bus-17" to a profile'
        )
    return VehicleClient(broker, profile.vehicle.id, present=present, commands=present and profile.mqtt.commands)


class OutboxRelay:
    def __init__(self, state: State, courier: VehicleClient) -> None:
        self._state, self.courier = state, courier
        self._offered_at: int | None = None  # the outbox's newest sequence at the last offer
        self._waiting = 0

    def exchange(self) -> bool:
        """Strikes off what was accepted and offers what waits. Returns whether anything was accepted."""
        db = self._state.db
        if accepted := self.courier.accepted():
            outbox.remove(db, accepted)
        newest = outbox.newest(db)
        if accepted or newest != self._offered_at:
            letters = outbox.waiting(db, self.courier.vehicle)
            self.courier.offer(letters)
            self._offered_at, self._waiting = newest, len(letters)
        return bool(accepted)

    def deliver_all(self) -> None:
        """Until the outbox is empty or the broker takes no more."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while True:
            stuck = self.courier.stuck
            if self.exchange():
                deadline = time.monotonic() + TIMEOUT_SECONDS
            elif stuck or time.monotonic() > deadline:
                break
            if not self._waiting:
                return
            time.sleep(0.02)
        alerts = outbox.count_alerts(self._state.db)
        if self._state.path:
            fate = f"they stay in {self._state.path} for a later `run` or `replay --mqtt`"
        else:
            fate = "without --state they are not kept"
        logger.warning("not all was delivered; alerts that wait: %d, and %s", alerts, fate)
