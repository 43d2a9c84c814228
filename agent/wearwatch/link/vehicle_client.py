"""Carries letters to the broker, in a thread of its own, so that a slow network never holds up monitoring."""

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
from wearwatch.link.connection import Connection, Disconnected, LinkError, NotUnderstood
from wearwatch.link.topics import RETAINED, topic
from wearwatch.messages import OutboxEntry

ACK_SECONDS = 20.0  # with no answer by then, the connection is taken to be half open
FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 1.0, 30.0
RETRY_BYTES_PER_SECOND = 30  # what a refused letter may cost: an alert is tried again after about 15 s
MAX_HANG_UPS, HUNG_UP_SECONDS = 3, 600.0  # on one kind of letter in a row, and how long that kind then waits
MAX_COMMAND_BYTES = 2**20
V5, V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311

logger = logging.getLogger(__name__)


class VehicleClient:
    """`present` makes it the vehicle's own connection, with a status and a will. A replay is only a visitor."""

    def __init__(self, broker: Broker, vehicle: str, *, present: bool, commands: bool = False) -> None:
        self._broker, self.vehicle, self._present, self._subscribes = broker, vehicle, present, commands
        self._client_id = f"wearwatch-{vehicle}" + ("" if present else f"-{uuid.uuid4().hex[:8]}")
        self._versions = [V5, V5, V311] if broker.speaks_5 else [V311]  # twice, lest one lost packet cost us MQTT 5
        self._lock = threading.Lock()
        self._offered: list[OutboxEntry] = []
        self._accepted: set[int] = set()
        self._held_until: dict[str, float] = {}  # leaves that the broker has refused
        self._hang_ups: Counter[str] = Counter()
        self._warned: dict[str, set[str]] = {}
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="courier", daemon=True)
        self.commands: queue.Queue[bytes] = queue.Queue(1000)
        self.connections = 0
        self.trouble: str | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(2)

    def offer(self, letters: Sequence[OutboxEntry]) -> None:
        """All that waits, in the order to send it. It replaces the last offer."""
        with self._lock:
            self._accepted &= {letter.sequence for letter in letters}
            self._offered = [letter for letter in letters if letter.sequence not in self._accepted]

    def accepted(self) -> set[int]:
        """The offered letters that the broker has taken."""
        if not self._thread.is_alive():
            raise RunError("the MQTT thread has died")
        with self._lock:
            return set(self._accepted)

    @property
    def stuck(self) -> bool:
        """Whether there is nothing that it could send just now, although letters wait."""
        return self.trouble is not None or (bool(self._offered) and self._next_letter() is None)

    def _run(self) -> None:
        wait = FIRST_WAIT_SECONDS
        while not self._stop.is_set():
            began, connections = time.monotonic(), self.connections
            try:
                self._connect_and_serve(timeout=2 * wait)
            except (OSError, LinkError) as error:
                self._warn_once("away", f"the broker at {self._broker} cannot be reached ({error}); alerts will wait")
                self.trouble = str(error)
            if self.connections > connections and time.monotonic() - began > wait:
                wait = FIRST_WAIT_SECONDS
            self._stop.wait(wait * random.uniform(0.7, 1))  # a fleet must not all come back at once
            wait = min(2 * wait, LONGEST_WAIT_SECONDS)

    def _connect_and_serve(self, timeout: float) -> None:
        for attempt, version in enumerate(self._versions, 1):
            with closing(Connection(self._broker, self._client_id, version)) as connection:
                if self._present:
                    connection.leave_will(topic(self.vehicle, "status"), b"offline")
                try:
                    connection.open(timeout)
                except NotUnderstood:
                    if attempt == len(self._versions):
                        raise
                    continue
                if version == V5:
                    self._versions = [V5]
                elif self._broker.speaks_5:
                    self._warn_once("old", "the broker speaks only MQTT 3.1.1, so a denied publish cannot be seen")
                self._serve(connection)
                return

    def _serve(self, connection: Connection) -> None:
        if self._subscribes:
            connection.subscribe(topic(self.vehicle, "command"), self._on_command)
        if self._present:
            self._publish(connection, "status", b"online", ACK_SECONDS)
        if self._warned.pop("away", None):
            logger.info("the broker at %s is back", self._broker)
        self.trouble = None
        self.connections += 1
        while not self._stop.is_set():
            if letter := self._next_letter():
                self._send(connection, letter)
            else:
                connection.listen()
        if self._present:
            self._publish(connection, "status", b"offline", 1)
        connection.say_goodbye()

    def _next_letter(self) -> OutboxEntry | None:
        with self._lock:
            now = time.monotonic()
            return next((letter for letter in self._offered if self._held_until.get(letter.leaf, 0) <= now), None)

    def _send(self, connection: Connection, letter: OutboxEntry) -> None:
        leaf, name = letter.leaf, topic(self.vehicle, letter.leaf)
        try:
            receipt = self._publish(connection, leaf, letter.payload, ACK_SECONDS)
        except Disconnected:
            # Some brokers refuse in this way. An alert is never held for it, since a poor network looks the same.
            self._hang_ups[leaf] += 1
            if leaf != "alert" and self._hang_ups[leaf] >= MAX_HANG_UPS:
                self._hold(leaf, HUNG_UP_SECONDS, f"the broker hangs up on {name}; check its ACL and size limit")
            raise
        del self._hang_ups[leaf]
        if receipt.is_failure:
            seconds = len(letter.payload) / RETRY_BYTES_PER_SECOND
            self._hold(leaf, seconds, f"the broker refuses {name} ({receipt}); check its ACL")
            return
        self._warned.pop(leaf, None)
        with self._lock:
            self._accepted.add(letter.sequence)
            self._offered = [other for other in self._offered if other.sequence != letter.sequence]

    def _hold(self, leaf: str, seconds: float, why: str) -> None:
        self._warn_once(leaf, f"{why}. The messages will wait")
        self._held_until[leaf] = time.monotonic() + seconds

    def _publish(self, connection: Connection, leaf: str, payload: bytes, timeout: float) -> ReasonCode:
        return connection.publish(topic(self.vehicle, leaf), payload, leaf in RETAINED, timeout)

    def _on_command(self, payload: bytes) -> None:
        if len(payload) <= MAX_COMMAND_BYTES and not self.commands.full():  # else the depot sends it again
            self.commands.put(payload)

    def _warn_once(self, about: str, message: str) -> None:
        """Once for each cause, so that having no network at boot does not hide a bad certificate later."""
        said = self._warned.setdefault(about, set())
        if message not in said and not self._stop.is_set():
            said.add(message)
            logger.warning(message)
