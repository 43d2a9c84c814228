"""Asking a broker whether a topic may be written, without writing it.

A publish at QoS 2 has two steps. Mosquitto applies its ACL at the first, and passes the message on only at the second,
which is never sent. MQTT also lets a broker pass it on at the first, so it is not retained, and is not JSON.
"""

from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.properties import VariableByteIntegers

from wearwatch.link.connection import Connection, Disconnected, LinkError

PAYLOAD = b"wearwatch doctor"  # not empty, which Home Assistant would take for the device's removal
PUBLISH_AT_QOS_2, PUBREC = 0x34, 0x50
NO_PROPERTIES = b"\0"
MIN_FAILURE_CODE, NOT_AUTHORIZED = 0x80, 0x87


def may_publish(connection: Connection, topic: str, packet_id: int, timeout: float) -> bool | None:
    """Return whether the ACL lets this client write a topic, or None if the broker does not say.

    The connection must have no subscription, and must end with its session. Each call needs a new `packet_id`.
    It goes past paho, which would send the second step.
    """
    if connection.version != MQTTProtocolVersion.MQTTv5 or connection.max_qos < 2:
        return None
    name = topic.encode()
    body = len(name).to_bytes(2) + name + packet_id.to_bytes(2) + NO_PROPERTIES + PAYLOAD
    length = VariableByteIntegers.encode(len(body))  # type: ignore[no-untyped-call]
    connection.socket.settimeout(timeout)
    try:
        connection.socket.sendall(bytes([PUBLISH_AT_QOS_2]) + length + body)
        kind, answer = _receive_packet(connection)
    finally:
        connection.socket.setblocking(False)
    if kind != PUBREC:
        raise Disconnected("it hung up")
    code = answer[2] if len(answer) > 2 else 0  # after the packet id; success may leave it out
    if code == NOT_AUTHORIZED:
        return False
    return True if code < MIN_FAILURE_CODE else None


def _receive_packet(connection: Connection) -> tuple[int, bytes]:
    """Return the next packet's first byte and its body."""
    [kind], length = _receive(connection, 1), 0
    for shift in range(0, 28, 7):
        [digit] = _receive(connection, 1)
        length |= (digit & 0x7F) << shift
        if digit < 0x80:
            return kind, _receive(connection, length)
    raise LinkError("its answer was not MQTT")


def _receive(connection: Connection, count: int) -> bytes:
    data = b""
    while len(data) < count:
        more = connection.socket.recv(count - len(data))
        if not more:
            raise Disconnected("it hung up")
        data += more
    return data
