"""The vehicle's MQTT client. It has a thread of its own, so that a slow network never holds up monitoring."""

import logging
import queue
import random
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Self

import msgspec
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from wearwatch.errors import RunError
from wearwatch.link.broker import Broker
from wearwatch.link.connection import Connection, Disconnected, LinkError, Refused, connect, versions_to_try
from wearwatch.link.topics import RETAINED, topic
from wearwatch.messages import OutboxEntry

ACK_SECONDS = 20.0  # with no answer by then, the connection is taken to be half open
MIN_RECONNECT_SECONDS = 1.0
MAX_RECONNECT_SECONDS = 30.0
# A refusal costs a TLS handshake, and seldom mends itself. It may, though, when the clock is set after a boot.
REFUSED_FACTOR = 4
MAX_REFUSED_SECONDS = 600.0
RETRY_BYTES_PER_SECOND = 30  # what a refused message may cost: an alert is tried again after about 15 s
MAX_DISCONNECTS = 3  # in a row while sending one kind of message, before that kind is held back
HOLD_SECONDS = 600.0
MAX_COMMAND_BYTES = 2**20
CONSEQUENCES = {"command": "No commands can come", "discovery": "Home Assistant is not told of the parts"}

logger = logging.getLogger(__name__)


class VehicleClient:
    """Publishes outbox entries, receives commands, and reconnects for as long as its `with` block lasts.

    A `live` client is the vehicle's own connection, with a status and a will. A replay's has neither.
    """

    def __init__(
        self, broker: Broker, vehicle: str, *, live: bool, commands: bool = False, home_assistant: bool = False
    ) -> None:
        self._broker = broker
        self.vehicle = vehicle
        self._live = live
        self._wants_commands = commands
        self._is_subscribed = False
        self._home_assistant = home_assistant
        self._discovery_config: bytes | None = None  # what the broker is known to retain
        self._client_id = f"wearwatch-{vehicle}"
        if not live:  # the broker would drop the running agent for a second client with its id
            self._client_id += f"-{uuid.uuid4().hex[:8]}"
        self._versions = versions_to_try(broker)
        self._lock = threading.Lock()
        self._offered: list[OutboxEntry] = []
        self._accepted: set[int] = set()
        self._held_until: dict[str, float] = {}  # by leaf, or "discovery": what the broker has refused
        self._disconnects: Counter[str] = Counter()
        self._warned: dict[str, set[str]] = {}  # the warnings already logged, by subject
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self.commands: queue.Queue[bytes] = queue.Queue(1000)
        self.is_connected = False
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
        while self._is_subscribed and self.commands.empty() and time.monotonic() < deadline:
            time.sleep(0.05)
        return not self.commands.empty()

    @property
    def address(self) -> str:
        return str(self._broker)

    @property
    def commands_denied(self) -> bool:
        """Whether the broker denied the last subscription to commands."""
        return "command" in self._warned

    @property
    def is_stalled(self) -> bool:
        """Whether nothing can be sent just now: the connection is down, or every offered entry is held back."""
        if self.error is not None:
            return True
        return bool(self._offered) and self._next_entry() is None

    def _run(self) -> None:
        """Connect again and again, with exponential backoff, until stopped."""
        wait = refused_wait = MIN_RECONNECT_SECONDS
        while not self._stop.is_set():
            began = time.monotonic()
            connections_before = self.connections
            try:
                self._connect_and_serve(timeout=2 * wait)
            except Refused as error:
                self._note_failure(f"cannot log in to the broker at {self._broker} ({error})", error)
                refused_wait = min(REFUSED_FACTOR * refused_wait, MAX_REFUSED_SECONDS)
            except (OSError, LinkError) as error:
                self._note_failure(f"the broker at {self._broker} cannot be reached ({error})", error)
                refused_wait = MIN_RECONNECT_SECONDS
            if self.connections > connections_before and time.monotonic() - began > wait:
                wait = MIN_RECONNECT_SECONDS
            self._stop.wait(max(wait, refused_wait) * random.uniform(0.7, 1))  # a fleet must not all come at once
            wait = min(2 * wait, MAX_RECONNECT_SECONDS)

    def _note_failure(self, words: str, error: Exception) -> None:
        self.is_connected = False
        self._warn_once("unreachable", f"{words}; alerts will wait")
        self.error = str(error)

    def _connect_and_serve(self, timeout: float) -> None:
        """Connect with the newest version of MQTT that the broker takes, and serve that connection until it ends."""
        status_topic = topic(self.vehicle, "status") if self._live else None
        with closing(connect(self._broker, self._client_id, self._versions, timeout, status_topic)) as connection:
            if connection.version == MQTTProtocolVersion.MQTTv5:
                self._versions = [connection.version]
            elif self._broker.speaks_5:
                self._warn_once("version", "the broker speaks only MQTT 3.1.1, so a denied publish cannot be seen")
            self._serve(connection)

    def _serve(self, connection: Connection) -> None:
        self._is_subscribed, self._discovery_config = False, None
        self._subscribe_if_due(connection)
        if self._live:
            self._announce_online(connection)
        self._warned.pop("unreachable", None)
        self.error = None
        self.is_connected = True
        self.connections += 1
        while not self._stop.is_set():
            self._subscribe_if_due(connection)
            entry = self._next_entry()
            if entry:
                self._send(connection, entry)
            else:
                connection.listen()
        if self._live:
            self._publish(connection, "status", b"offline", 1)
        connection.disconnect()

    def _announce_online(self, connection: Connection) -> None:
        puback = self._publish(connection, "status", b"online", ACK_SECONDS)
        logger.info("connected to the broker at %s as %s", self._broker, self.vehicle)
        if puback.is_failure:
            self._warn_once("status", f"the broker refuses {topic(self.vehicle, 'status')} ({puback}); check its ACL")
        else:
            self._warned.pop("status", None)

    def _subscribe_if_due(self, connection: Connection) -> None:
        """Subscribe to commands, if they are wanted and the broker has not lately denied them."""
        if not self._wants_commands or self._is_subscribed or self._is_held("command"):
            return
        name = topic(self.vehicle, "command")
        with self._counting_hang_ups("command", name):
            suback = connection.subscribe(name, self._on_command, ACK_SECONDS)
        if suback.is_failure:
            self._hold("command", HOLD_SECONDS, f"the broker denies a subscription to {name} ({suback}); check its ACL")
        else:
            self._is_subscribed = True
            self._warned.pop("command", None)

    def _next_entry(self) -> OutboxEntry | None:
        """Return the first offered entry whose kind is not held back."""
        with self._lock:
            return next((entry for entry in self._offered if not self._is_held(entry.leaf)), None)

    def _send(self, connection: Connection, entry: OutboxEntry) -> None:
        leaf, payload = entry.leaf, entry.payload
        name = topic(self.vehicle, leaf)
        if leaf == "setup" and self.commands_denied:  # it may have been written before the broker said so
            payload = msgspec.json.encode(msgspec.json.decode(payload) | {"commands": False})
        if leaf == "state" and self._home_assistant and not self._is_held("discovery"):
            self._update_discovery(connection, payload)
        with self._counting_hang_ups(leaf, name):
            puback = self._publish(connection, leaf, payload, ACK_SECONDS)
        if puback.is_failure:
            seconds = len(payload) / RETRY_BYTES_PER_SECOND
            self._hold(leaf, seconds, f"the broker refuses {name} ({puback}); check its ACL")
            return
        self._warned.pop(leaf, None)
        with self._lock:
            self._accepted.add(entry.sequence)
            self._offered = [other for other in self._offered if other.sequence != entry.sequence]

    def _update_discovery(self, connection: Connection, report: bytes) -> None:
        """Bring Home Assistant's entities into line with a report that is about to be sent."""
        from wearwatch.link import home_assistant

        name = home_assistant.config_topic(self.vehicle)
        with self._counting_hang_ups("discovery", name):
            # The broker's copy names the entities of earlier runs, some of which may have to be removed.
            self._discovery_config = self._discovery_config or connection.read_retained(name, ACK_SECONDS)
            for payload in home_assistant.updates(self.vehicle, report, self._discovery_config):
                puback = connection.publish(name, payload, True, ACK_SECONDS)
                if puback.is_failure:
                    seconds = len(payload) / RETRY_BYTES_PER_SECOND
                    self._hold("discovery", seconds, f"the broker refuses {name} ({puback}); check its ACL")
                    return
                self._discovery_config = payload
        self._warned.pop("discovery", None)

    @contextmanager
    def _counting_hang_ups(self, kind: str, name: str) -> Iterator[None]:
        """Hold back a kind of message if the broker keeps hanging up on it, as some do to refuse.

        An alert is never held for that, since a poor network looks the same.
        """
        try:
            yield
        except Disconnected:
            self._disconnects[kind] += 1
            if kind != "alert" and self._disconnects[kind] >= MAX_DISCONNECTS:
                self._hold(kind, HOLD_SECONDS, f"the broker hangs up on {name}; check its ACL and size limit")
            raise
        del self._disconnects[kind]

    def _hold(self, kind: str, seconds: float, why: str) -> None:
        """Hold back one kind of message for a time, with a warning."""
        self._warn_once(kind, f"{why}. {CONSEQUENCES.get(kind, 'The messages will wait')}")
        self._held_until[kind] = time.monotonic() + seconds

    def _is_held(self, kind: str) -> bool:
        return self._held_until.get(kind, 0) > time.monotonic()

    def _publish(self, connection: Connection, leaf: str, payload: bytes, timeout: float) -> ReasonCode:
        return connection.publish(topic(self.vehicle, leaf), payload, leaf in RETAINED, timeout)

    def _on_command(self, payload: bytes) -> None:
        if 0 < len(payload) <= MAX_COMMAND_BYTES and not self.commands.full():  # else the depot sends it again
            self.commands.put(payload)

    def _warn_once(self, subject: str, message: str) -> None:
        """Log each distinct warning once, so that having no network at boot does not hide a bad certificate later."""
        logged = self._warned.setdefault(subject, set())
        if message not in logged and not self._stop.is_set():
            logged.add(message)
            logger.warning(message)
