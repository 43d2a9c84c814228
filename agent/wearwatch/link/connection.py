"""One connection of a vehicle to the broker, with at most one message in flight.

Each has a new paho client, so paho's own queue never sends anything twice or out of order.
"""

import time
from collections.abc import Callable

from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from wearwatch.link.broker import Broker

KEEPALIVE_SECONDS = 60
LISTEN_SECONDS = 0.1


class LinkError(Exception):
    """The broker refused the connection, stopped answering, or did not answer in MQTT."""


class Disconnected(LinkError):
    """The broker or the network closed the connection."""


class HandshakeFailed(LinkError):
    """The broker took the connection, but perhaps not this version of MQTT."""


class Connection:
    """A blocking MQTT connection. Its methods raise LinkError or OSError, after which it can only be closed."""

    def __init__(self, broker: Broker, client_id: str, version: MQTTProtocolVersion) -> None:
        self._broker = broker
        self._client = broker.client(client_id, version)
        self._connack: ReasonCode | None = None
        self._pubacks: dict[int, ReasonCode] = {}  # by message id
        self._client.on_connect = lambda _client, _data, _flags, reason, _properties: self._on_connack(reason)
        self._client.on_publish = lambda _client, _data, mid, reason, _properties: self._pubacks.update({mid: reason})

    def set_will(self, topic: str, payload: bytes) -> None:
        """Set the retained message that the broker publishes if the connection is lost. Call it before `open`."""
        self._client.will_set(topic, payload, qos=1, retain=True)

    def open(self, timeout: float) -> None:
        """Connect, and wait for the broker to accept."""
        self._client.connect_timeout = 2 * timeout
        self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_SECONDS)
        deadline = time.monotonic() + timeout
        try:
            while self._connack is None and time.monotonic() < deadline:
                self.listen()
        except Disconnected:
            # Under TLS 1.3 the handshake seems to succeed, and the refusal comes only now.
            if self._connack is None and self._broker.tls:
                raise HandshakeFailed("it hung up; does it accept this vehicle's certificate?") from None
        if self._connack is None or self._connack == "Unsupported protocol version":
            hint = "" if self._broker.tls else "; does it need mqtts://?"
            raise HandshakeFailed(f"it did not answer in MQTT{hint}")
        if self._connack.is_failure:
            raise LinkError(f"it refused us: {self._connack}")

    def subscribe(self, topic: str, on_payload: Callable[[bytes], None]) -> None:
        self._client.on_message = lambda _client, _data, message: on_payload(bytes(message.payload))
        self._client.subscribe(topic, qos=1)

    def publish(self, topic: str, payload: bytes, retain: bool, timeout: float) -> ReasonCode:
        """Publish at QoS 1, and return the reason code of the broker's PUBACK, which may be a refusal."""
        mid = self._client.publish(topic, payload, qos=1, retain=retain).mid
        deadline = time.monotonic() + timeout
        while mid not in self._pubacks:
            if time.monotonic() > deadline:
                raise LinkError("it has stopped answering")
            self.listen()
        return self._pubacks.pop(mid)

    def listen(self) -> None:
        """Handle network traffic for up to LISTEN_SECONDS."""
        try:
            outcome = self._client.loop(LISTEN_SECONDS)
        except Exception as error:  # paho 2.1 lets out whatever its parser meets, and that must not end the agent
            raise LinkError("its answer was not MQTT") from error
        if outcome != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise Disconnected("the connection was lost")

    def disconnect(self) -> None:
        """Disconnect cleanly, which withdraws the will."""
        self._client.disconnect()

    def close(self) -> None:
        socket = self._client.socket()
        if socket:
            socket.close()

    def _on_connack(self, reason: ReasonCode) -> None:
        self._connack = reason
