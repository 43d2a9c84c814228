"""One connection of a vehicle to the broker, with at most one message in flight.

Each has a new paho client, so paho's own memory never sends anything twice or out of order.
"""

import time
from collections.abc import Callable

from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from wearwatch.link.broker import Broker

KEEPALIVE_SECONDS = 60
LISTEN_SECONDS = 0.1


class LinkError(Exception):
    pass


class Disconnected(LinkError):
    pass


class NotUnderstood(LinkError):
    """The broker took the connection, but perhaps not this version of MQTT."""


class Connection:
    """Its methods raise Trouble or OSError, after which it can only be closed."""

    def __init__(self, broker: Broker, client_id: str, version: MQTTProtocolVersion) -> None:
        self._broker, self._client = broker, broker.client(client_id, version)
        self._greeting: ReasonCode | None = None
        self._receipts: dict[int, ReasonCode] = {}
        self._client.on_connect = lambda _client, _data, _flags, reason, _properties: self._greeted(reason)
        self._client.on_publish = lambda _client, _data, mid, reason, _properties: self._receipts.update({mid: reason})

    def leave_will(self, topic: str, payload: bytes) -> None:
        self._client.will_set(topic, payload, 1, True)

    def open(self, timeout: float) -> None:
        self._client.connect_timeout = 2 * timeout
        self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_SECONDS)
        deadline = time.monotonic() + timeout
        try:
            while self._greeting is None and time.monotonic() < deadline:
                self.listen()
        except Disconnected:
            # Under TLS 1.3 the handshake seems to succeed, and the refusal comes only now.
            if self._greeting is None and self._broker.tls:
                raise NotUnderstood("it hung up; does it accept this vehicle's certificate?") from None
        if self._greeting is None or self._greeting == "Unsupported protocol version":
            raise NotUnderstood("it did not answer in MQTT" + ("" if self._broker.tls else "; does it need mqtts://?"))
        if self._greeting.is_failure:
            raise LinkError(f"it refused us: {self._greeting}")

    def subscribe(self, topic: str, on_payload: Callable[[bytes], None]) -> None:
        self._client.on_message = lambda _client, _data, message: on_payload(bytes(message.payload))
        self._client.subscribe(topic, 1)

    def publish(self, topic: str, payload: bytes, retain: bool, timeout: float) -> ReasonCode:
        """The broker's receipt, which may be a refusal."""
        mid = self._client.publish(topic, payload, 1, retain).mid
        deadline = time.monotonic() + timeout
        while mid not in self._receipts:
            if time.monotonic() > deadline:
                raise LinkError("it has stopped answering")
            self.listen()
        return self._receipts.pop(mid)

    def listen(self) -> None:
        try:
            outcome = self._client.loop(LISTEN_SECONDS)
        except Exception as error:  # paho 2.1 lets out whatever its parser meets, and that must not end the agent
            raise LinkError("its answer was not MQTT") from error
        if outcome != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise Disconnected("the connection was lost")

    def say_goodbye(self) -> None:
        """Withdraws the will."""
        self._client.disconnect()

    def close(self) -> None:
        if socket := self._client.socket():
            socket.close()

    def _greeted(self, reason: ReasonCode) -> None:
        self._greeting = reason
