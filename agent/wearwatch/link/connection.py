"""One connection of a vehicle to the broker, with at most one message in flight.

Each has a new paho client, so paho's own queue never sends anything twice or out of order.
"""

import re
import ssl
import time
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import MQTT_LOG_ERR, Client
from paho.mqtt.enums import MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from wearwatch.link.broker import Broker

KEEPALIVE_SECONDS = 60
LISTEN_SECONDS = 0.1
LOGIN_REFUSALS = ("Not authorized", "Bad user name or password", "Banned", "Client identifier not valid")


class LinkError(Exception):
    """The broker refused the connection, stopped answering, or did not answer in MQTT."""


class Disconnected(LinkError):
    """The broker or the network closed the connection."""


class HandshakeFailed(LinkError):
    """The broker took the connection, but perhaps not this version of MQTT."""


class Refused(LinkError):
    """One end does not accept the other's certificate or login. Trying again soon will not mend that."""


class HungUpAfterTls(HandshakeFailed, Refused):
    """The broker hung up without a word, on this version of MQTT or on the certificate."""


class Connection:
    """A blocking MQTT connection. Its methods raise LinkError or OSError, after which it can only be closed."""

    def __init__(self, broker: Broker, client_id: str, version: MQTTProtocolVersion) -> None:
        self.version = version
        self._broker = broker
        self._client = broker.client(client_id, version)
        self._connack: ReasonCode | None = None
        self._connack_properties: Properties | None = None
        self._acks: dict[int | None, list[ReasonCode]] = {}  # by message id
        self._tls_alert: str | None = None
        self._client.on_connect = self._on_connack
        self._client.on_publish = lambda _client, _data, mid, reason, _properties: self._acks.update({mid: [reason]})
        self._client.on_subscribe = self._on_ack
        self._client.on_unsubscribe = self._on_ack
        self._client.on_log = self._on_log

    def set_will(self, topic: str, payload: bytes) -> None:
        """Set the retained message that the broker publishes if the connection is lost. Call it before `open`."""
        self._client.will_set(topic, payload, qos=1, retain=True)

    def open(self, timeout: float) -> None:
        """Connect, and wait for the broker to accept."""
        self._client.connect_timeout = 2 * timeout
        try:
            self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_SECONDS)
        except ssl.SSLCertVerificationError as error:
            raise Refused(f"certificate verify failed: {error.verify_message.rstrip('.')}") from error
        except ssl.SSLError as error:
            self._note_tls_alert(str(error))
            self._raise_tls_alert()
            raise
        deadline = time.monotonic() + timeout
        try:
            while self._connack is None and time.monotonic() < deadline:
                self.listen()
        except Disconnected:
            # Under TLS 1.3 the handshake seems to succeed, and the refusal comes only now.
            self._raise_tls_alert()
            if self._connack is None and self._broker.tls:
                raise HungUpAfterTls("it hung up; does it accept this vehicle's certificate?") from None
        if self._connack is None or self._connack == "Unsupported protocol version":
            hint = "" if self._broker.tls else "; does it need mqtts://?"
            raise HandshakeFailed(f"it did not answer in MQTT{hint}")
        if str(self._connack) in LOGIN_REFUSALS:
            raise Refused(f"it refused us: {self._connack}")
        if self._connack.is_failure:
            raise LinkError(f"it refused us: {self._connack}")

    @property
    def socket(self) -> Any:
        """The open socket, which is an `ssl.SSLSocket` under TLS."""
        return self._client.socket()

    @property
    def max_qos(self) -> int:
        """The highest QoS that the broker said it takes."""
        return int(getattr(self._connack_properties, "MaximumQoS", 2))

    def subscribe(self, topic: str, on_payload: Callable[[bytes], None], timeout: float) -> ReasonCode:
        """Subscribe at QoS 1, and return the reason code of the broker's SUBACK, which may be a refusal."""
        self._client.on_message = lambda _client, _data, message: on_payload(bytes(message.payload))
        _, mid = self._client.subscribe(topic, qos=1)
        reasons = self._wait_for_ack(mid, timeout)
        if not reasons:
            raise LinkError("its answer was not MQTT")
        return reasons[0]

    def read_retained(self, topic: str, timeout: float) -> bytes | None:
        """Return the topic's retained message, or None if there is none that this client may read."""
        payloads: list[bytes] = []
        self._client.message_callback_add(topic, lambda _, _data, message: payloads.append(bytes(message.payload)))
        self._client.subscribe(topic, qos=1)
        _, mid = self._client.unsubscribe(topic)
        self._wait_for_ack(mid, timeout)  # the message was sent with the SUBACK, and so comes before this
        return payloads[-1] if payloads else None

    def publish(self, topic: str, payload: bytes, retain: bool, timeout: float) -> ReasonCode:
        """Publish at QoS 1, and return the reason code of the broker's PUBACK, which may be a refusal."""
        mid = self._client.publish(topic, payload, qos=1, retain=retain).mid
        return self._wait_for_ack(mid, timeout)[0]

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
        if self.socket:
            self.socket.close()

    def _wait_for_ack(self, mid: int | None, timeout: float) -> list[ReasonCode]:
        deadline = time.monotonic() + timeout
        while mid not in self._acks:
            if time.monotonic() > deadline:
                raise LinkError("it has stopped answering")
            self.listen()
        return self._acks.pop(mid)

    def _on_connack(self, _: Client, _data: Any, _flags: Any, reason: ReasonCode, offers: Properties | None) -> None:
        self._connack, self._connack_properties = reason, offers

    def _on_ack(self, _: Client, _data: Any, mid: int, reasons: list[ReasonCode], _properties: Any) -> None:
        self._acks[mid] = reasons

    def _on_log(self, _: Client, _data: Any, level: int, line: str) -> None:
        if level == MQTT_LOG_ERR:  # paho tells of a socket's error in no other way
            self._note_tls_alert(line)

    def _note_tls_alert(self, error: str) -> None:
        """Keep the broker's reason from an OpenSSL error, such as "sslv3 alert certificate revoked"."""
        alert = re.search(r" alert ([a-z ]*[a-z])", error)
        if alert:
            self._tls_alert = alert[1]

    def _raise_tls_alert(self) -> None:
        if self._tls_alert:
            raise Refused(f"it does not accept this vehicle's certificate: {self._tls_alert}") from None


def versions_to_try(broker: Broker) -> list[MQTTProtocolVersion]:
    """Return the versions of MQTT to offer, in turn. 5 is offered twice, lest one lost packet cost us it."""
    if broker.speaks_5:
        return [MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311]
    return [MQTTProtocolVersion.MQTTv311]


def connect(
    broker: Broker, client_id: str, versions: list[MQTTProtocolVersion], timeout: float, status_topic: str | None = None
) -> Connection:
    """Return an open connection, in the first of `versions` that the broker takes.

    With a `status_topic`, the broker publishes `offline` there if the connection is lost.
    """
    connection = Connection(broker, client_id, versions[0])
    if status_topic:
        connection.set_will(status_topic, b"offline")
    try:
        connection.open(timeout)
    except (OSError, LinkError) as error:
        connection.close()
        if isinstance(error, HandshakeFailed) and versions[1:]:
            return connect(broker, client_id, versions[1:], timeout, status_topic)
        raise
    return connection
