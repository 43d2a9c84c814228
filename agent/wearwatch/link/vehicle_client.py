"""The vehicle's MQTT client. It has a thread of its own, so that a slow network never holds up monitoring."""

import logging
import queue
import random
import threading
import time
import uuid
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from typing import Self

from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from wearwatch.errors import RunError
from wearwatch.link.broker import Broker
from wearwatch.link.connection import Connection, Disconnected, HandshakeFailed, LinkError
from wearwatch.link.topics import RETAINED, topic
from wearwatch.messages import OutboxEntry

ACK_SECONDS = 20.0  # with no answer by then, the connection is taken to be half open
MIN_RECONNECT_SECONDS = 1.0
MAX_RECONNECT_SECONDS = 30.0
RETRY_BYTES_PER_SECOND = 30  # what a refused message may cost: an alert is tried again after about 15 s
MAX_DISCONNECTS = 3  # in a row while sending one kind of message, before that kind is held back
DISCONNECT_HOLD_SECONDS = 600.0
MAX_COMMAND_BYTES = 2**20
V5, V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311

logger = logging.getLogger(__name__)


class VehicleClient:
    """Publishes outbox entries, receives commands, and reconnects for as long as its `with` block lasts.

    A `live` client is the vehicle's own connection, with a status and a will. A replay's has neither.
    """

    def __init__(self, broker: Broker, vehicle: str, *, live: bool, commands: bool = False) -> None:
        self._broker = broker
        self.vehicle = vehicle
        self._live = live
        self._subscribes = commands
        self._client_id = f"wearwatch-{vehicle}"
        if not live:  # the broker would drop the running agent for a second client with its id
            self._client_id += f"-{uuid.uuid4().hex[:8]}"
        self._versions = [V5, V5, V311] if broker.speaks_5 else [V311]  # twice, lest one lost packet cost us MQTT 5
        self._lock = threading.Lock()
        self._offered: list[OutboxEntry] = []
        self._accepted: set[int] = set()
        self._held_until: dict[str, float] = {}  # leaves that the broker has refused
        self._disconnects: Counter[str] = Counter()
        self._warned: dict[str, set[str]] = {}  # the warnings already logged, by subject
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self.commands: queue.Queue[bytes] = queue.Queue(1000)
        self.connections = 0  # how many have been made
        self.error: str | None = None  # why the last connection failed, until another is made

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(2)

    def offer(self, entries: Sequence[OutboxEntry]) -> None:
        """Set the entries to send, in order. They replace the last offer."""
        with self._lock:
            self._accepted &= {entry.sequence for entry in entries}
            self._offered = [entry for entry in entries if entry.sequence not in self._accepted]

    def accepted(self) -> set[int]:
        """Return the sequence numbers of the offered entries that the broker has accepted."""
        if not self._thread.is_alive():
            raise RunError("the MQTT thread has died")
        with self._lock:
            return set(self._accepted)

    def wait_for_command(self, seconds: float) -> bool:
        """Return whether a command is waiting, or comes within this time."""
        deadline = time.monotonic() + seconds
        while self._subscribes and self.commands.empty() and time.monotonic() < deadline:
            time.sleep(0.05)
        return not self.commands.empty()

    @property
    def is_stalled(self) -> bool:
        """Whether nothing can be sent just now: the connection is down, or every offered entry is held back."""
        if self.error is not None:
            return True
        return bool(self._offered) and self._next_entry() is None

    def _run(self) -> None:
        """Connect again and again, with exponential backoff, until stopped."""
        wait = MIN_RECONNECT_SECONDS
        while not self._stop.is_set():
            began = time.monotonic()
            connections_before = self.connections
            try:
                self._connect_and_serve(timeout=2 * wait)
            except (OSError, LinkError) as error:
                self._warn_once(
                    "unreachable", f"the broker at {self._broker} cannot be reached ({error}); alerts will wait"
                )
                self.error = str(error)
            if self.connections > connections_before and time.monotonic() - began > wait:
                wait = MIN_RECONNECT_SECONDS
            self._stop.wait(wait * random.uniform(0.7, 1))  # a fleet must not all come back at once
            wait = min(2 * wait, MAX_RECONNECT_SECONDS)

    def _connect_and_serve(self, timeout: float) -> None:
        """Connect with the newest version of MQTT that the broker takes, and serve that connection until it ends."""
        for attempt, version in enumerate(self._versions, 1):
            with closing(Connection(self._broker, self._client_id, version)) as connection:
                if self._live:
                    connection.set_will(topic(self.vehicle, "status"), b"offline")
                try:
                    connection.open(timeout)
                except HandshakeFailed:
                    if attempt == len(self._versions):
                        raise
                    continue
                if version == V5:
                    self._versions = [V5]
                elif self._broker.speaks_5:
                    self._warn_once("version", "the broker speaks only MQTT 3.1.1, so a denied publish cannot be seen")
                self._serve(connection)
                return

    def _serve(self, connection: Connection) -> None:
        if self._subscribes:
            connection.subscribe(topic(self.vehicle, "command"), self._on_command)
        if self._live:
            self._publish(connection, "status", b"online", ACK_SECONDS)
        if self._warned.pop("unreachable", None):
            logger.info("the broker at %s is back", self._broker)
        self.error = None
        self.connections += 1
        while not self._stop.is_set():
            entry = self._next_entry()
            if entry:
                self._send(connection, entry)
            else:
                connection.listen()
        if self._live:
            self._publish(connection, "status", b"offline", 1)
        connection.disconnect()

    def _next_entry(self) -> OutboxEntry | None:
        """Return the first offered entry whose kind is not held back."""
        with self._lock:
            now = time.monotonic()
            return next((entry for entry in self._offered if self._held_until.get(entry.leaf, 0) <= now), None)

    def _send(self, connection: Connection, entry: OutboxEntry) -> None:
        leaf = entry.leaf
        name = topic(self.vehicle, leaf)
        try:
            puback = self._publish(connection, leaf, entry.payload, ACK_SECONDS)
        except Disconnected:
            # Some brokers refuse in this way. An alert is never held for it, since a poor network looks the same.
            self._disconnects[leaf] += 1
            if leaf != "alert" and self._disconnects[leaf] >= MAX_DISCONNECTS:
                self._hold(
                    leaf, DISCONNECT_HOLD_SECONDS, f"the broker hangs up on {name}; check its ACL and size limit"
                )
            raise
        del self._disconnects[leaf]
        if puback.is_failure:
            seconds = len(entry.payload) / RETRY_BYTES_PER_SECOND
            self._hold(leaf, seconds, f"the broker refuses {name} ({puback}); check its ACL")
            return
        self._warned.pop(leaf, None)
        with self._lock:
            self._accepted.add(entry.sequence)
            self._offered = [other for other in self._offered if other.sequence != entry.sequence]

    def _hold(self, leaf: str, seconds: float, why: str) -> None:
        """Hold back one kind of message for a time, with a warning."""
        self._warn_once(leaf, f"{why}. The messages will wait")
        self._held_until[leaf] = time.monotonic() + seconds

    def _publish(self, connection: Connection, leaf: str, payload: bytes, timeout: float) -> ReasonCode:
        return connection.publish(topic(self.vehicle, leaf), payload, leaf in RETAINED, timeout)

    def _on_command(self, payload: bytes) -> None:
        if len(payload) <= MAX_COMMAND_BYTES and not self.commands.full():  # else the depot sends it again
            self.commands.put(payload)

    def _warn_once(self, subject: str, message: str) -> None:
        """Log each distinct warning once, so that having no network at boot does not hide a bad certificate later."""
        logged = self._warned.setdefault(subject, set())
        if message not in logged and not self._stop.is_set():
            logged.add(message)
            logger.warning(message)
