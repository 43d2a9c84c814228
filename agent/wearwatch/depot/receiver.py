"""Between the broker and the store: bad messages are counted and dropped, and the rest are stored in batches."""

import logging
import time
from collections import Counter

from paho.mqtt.client import MQTTMessage
from sqlalchemy.exc import DataError

from wearwatch.depot.message_validation import InvalidMessage, Received, read
from wearwatch.depot.store.database import Store
from wearwatch.depot.store.ingestion import ingest

log = logging.getLogger(__name__)

WARNING_SECONDS = 60  # between two warnings for one reason, so that a flood cannot fill the log


class Receiver:
    """Validates and stores messages, and counts those stored and dropped."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._warn_at: dict[str, float] = {}
        self.stored = 0
        self.dropped: Counter[str] = Counter()

    def read(self, message: MQTTMessage) -> Received | None:
        """Return the validated message, or None if it is empty or was dropped."""
        if not message.payload:
            return None  # how a retained message is removed
        topic = ""
        try:
            topic = message.topic
            return read(topic, bytes(message.payload), bool(message.retain))
        except InvalidMessage as dropped:
            self._drop(topic, dropped)
        except Exception as error:  # it would come again after every reconnection, and hold up the whole fleet
            self._drop(topic, InvalidMessage("rubbish", repr(error)[:200]))
        return None

    def store(self, batch: list[Received]) -> list[tuple[str, bytes]]:
        """Store a batch, and return what to ask of which vehicles.

        Raises if the store is at fault; if a message is, only that one is lost.
        """
        try:
            requests = ingest(self._store, batch, time.time())
        except (DataError, ArithmeticError, ValueError, RecursionError) as error:
            if len(batch) > 1:
                return [request for received in batch for request in self.store([received])]
            self._drop(batch[0].vehicle, InvalidMessage("rubbish", f"it cannot be stored: {type(error).__name__}"))
            return []
        self.stored += len(batch)
        return requests

    def _drop(self, sender: str, dropped: InvalidMessage) -> None:
        self.dropped[dropped.reason] += 1
        now = time.monotonic()
        if now >= self._warn_at.get(dropped.reason, now):
            self._warn_at[dropped.reason] = now + WARNING_SECONDS
            log.warning("dropped a message from %r: %s", sender[:120], dropped)
