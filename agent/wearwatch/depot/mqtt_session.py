"""One connection to the broker. When it ends, whatever was not acknowledged is the broker's to deliver again."""

import logging
import math
import time
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from wearwatch.constants import DAY
from wearwatch.depot.message_validation import LEAVES, Received
from wearwatch.depot.receiver import Receiver
from wearwatch.depot.store import commands
from wearwatch.depot.store.database import Store
from wearwatch.link.broker import Broker
from wearwatch.link.topics import topic

log = logging.getLogger(__name__)

KEEPALIVE_SECONDS = 60
ANSWER_SECONDS = 5
IDLE_SECONDS = 0.1
COMMAND_SECONDS = 0.5  # between looks for commands to send
CATCH_UP_SECONDS = 300
SESSION_SECONDS = 90 * DAY  # for which the broker keeps messages while the depot is down
MAX_IN_FLIGHT = 1000  # Mosquitto's default of 20 would make the batches too small to be quick
MAX_IN_BATCH = 500

STATES = topic("+", "state")


class BrokerRefused(ConnectionError):
    """The broker can be reached, but refuses the connection or the subscription."""


class MqttSession:
    """A connection that receives vehicles' messages and publishes the commands that are due."""

    def __init__(
        self, broker: Broker, version: MQTTProtocolVersion, instance_number: int, store: Store, receiver: Receiver
    ):
        self._broker, self._store, self._receiver = broker, store, receiver
        self._client = broker.client(f"wearwatch-{store.name}-{instance_number}", version, clean_session=False)
        self._client.manual_ack_set(True)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_publish = self._on_publish
        self._client.on_message = self._on_message
        self._answer: ReasonCode | None = None
        self.was_resumed = False  # whether the broker still had the session
        self.kept_seconds = SESSION_SECONDS  # for which the broker will keep it
        self._subscription: int | None = None
        self._granted: list[ReasonCode] = []
        self._sharing = store.shared and version == MQTTProtocolVersion.MQTTv5
        self._batch: list[Received] = []
        self._unacknowledged: list[tuple[int, int]] = []
        self._commands_at = self._catch_up_at = -math.inf

    def open(self) -> None:
        """Connect and subscribe. Raises OSError."""
        options: dict[str, Any] = {}
        if self._client.protocol == MQTTProtocolVersion.MQTTv5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = SESSION_SECONDS
            properties.ReceiveMaximum = MAX_IN_FLIGHT
            options = {"clean_start": False, "properties": properties}
        self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_SECONDS, **options)
        deadline = time.monotonic() + ANSWER_SECONDS
        while self._answer is None and time.monotonic() < deadline and not self._client.loop(IDLE_SECONDS):
            pass
        if self._answer is None or self._answer.is_failure:
            raise BrokerRefused(str(self._answer or "no answer"))
        self._catch_up()
        # Only reports are shared out. Mosquitto deals a share to a stopped process too, and an alert must not wait.
        filters = [topic("+", leaf) for leaf in LEAVES]
        if self._sharing:
            filters[filters.index(STATES)] = f"$share/{self._store.name}/{STATES}"
        _, self._subscription = self._client.subscribe([(name, 1) for name in filters])

    @property
    def subscribed(self) -> bool:
        return bool(self._granted)

    def step(self) -> None:
        """Store what has arrived, and send the commands that are due. Raises OSError when the connection is lost."""
        self._receive()
        if any(code.is_failure for code in self._granted):
            raise BrokerRefused(f"it does not let this user read {topic('+', '#')}")
        now = time.monotonic()
        if now >= self._commands_at:
            self._commands_at = now + COMMAND_SECONDS
            self._send(commands.take_due(self._store, time.time()))
        self._catch_up()

    def close(self) -> None:
        self._client.disconnect()
        socket = self._client.socket()
        if socket:
            socket.close()

    def _send(self, payloads: list[tuple[str, bytes]]) -> None:
        for vehicle, payload in payloads:
            self._client.publish(topic(vehicle, "command"), payload, qos=1)

    def _catch_up(self) -> None:
        """Ask for the retained reports, from time to time.

        A shared subscription need not bring retained reports, and misses those dealt to a stopped process.
        """
        if self._sharing and time.monotonic() >= self._catch_up_at:
            self._catch_up_at = time.monotonic() + CATCH_UP_SECONDS
            self._client.subscribe(STATES, 1)
            self._client.unsubscribe(STATES)

    def _receive(self) -> None:
        """Read until nothing more is waiting, store it, and only then acknowledge it."""
        waiting = -1
        while waiting < len(self._unacknowledged) < MAX_IN_BATCH:
            waiting = len(self._unacknowledged)
            if self._client.loop(0 if waiting else IDLE_SECONDS) != MQTTErrorCode.MQTT_ERR_SUCCESS:
                raise ConnectionError("the connection was lost")
        self._send(self._receiver.store(self._batch))
        for mid, qos in self._unacknowledged:
            self._client.ack(mid, qos)
        self._batch, self._unacknowledged = [], []

    def _on_connect(
        self, _: Client, _data: Any, flags: ConnectFlags, answer: ReasonCode, offers: Properties | None
    ) -> None:
        self._answer = answer
        self.was_resumed = flags.session_present
        self.kept_seconds = getattr(offers, "SessionExpiryInterval", SESSION_SECONDS)
        if not getattr(offers, "SharedSubscriptionAvailable", True):
            self._sharing = False

    def _on_subscribe(self, _: Client, _data: Any, mid: int, granted: list[ReasonCode], _properties: Any) -> None:
        if mid == self._subscription:
            self._granted = granted

    def _on_publish(self, _: Client, _data: Any, _mid: int, answer: ReasonCode, _properties: Any) -> None:
        if answer.is_failure:
            log.warning("the broker refused a command (%s); let this user write %s", answer, topic("+", "command"))

    def _on_message(self, _: Client, _data: Any, message: MQTTMessage) -> None:
        self._unacknowledged.append((message.mid, message.qos))
        received = self._receiver.read(message)
        if received:
            self._batch.append(received)
