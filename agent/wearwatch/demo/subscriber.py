"""Listens to the buses through the broker, as any other program could."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import msgspec
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion

from wearwatch.demo.bus import POLL_SECONDS, Bus
from wearwatch.errors import RunError
from wearwatch.link.broker import Broker
from wearwatch.link.topics import split, topic
from wearwatch.messages import Alert, Life, Report


class Subscriber:
    """An MQTT client that follows the buses. It has no thread: it hears only while `listen` is called."""

    def __init__(self, broker: Broker, buses: Mapping[str, Bus]) -> None:
        self._buses = buses
        self._alerts: list[Alert] = []
        self._client = broker.client("wearwatch-demo", MQTTProtocolVersion.MQTTv311)
        self._client.on_message = self._on_message
        granted: list[object] = []
        self._client.on_subscribe = lambda *answer: granted.append(answer)
        self._client.connect(broker.host, broker.port)
        while not self._client.is_connected():
            self.listen()
        self._client.subscribe(topic("+", "+"), 1)
        while not granted:
            self.listen()

    def listen(self) -> list[Alert]:
        if self._client.loop(POLL_SECONDS):
            raise RunError("the demo's broker has gone away")
        alerts, self._alerts = self._alerts, []
        return alerts

    def close(self) -> None:
        self._client.disconnect()

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        vehicle, leaf = split(message.topic) or ("", "")
        bus = self._buses.get(vehicle)
        if bus is None:
            return
        if leaf == "alert":
            self._alerts.append(msgspec.json.decode(message.payload, type=Alert))
        elif leaf == "state":
            report = msgspec.json.decode(message.payload, type=Report)
            if report.time:
                bus.reported_until = datetime.fromisoformat(report.time).timestamp()
        elif leaf == "life" and bus.parked:
            life = msgspec.json.decode(message.payload, type=Life)
            if not life.withdrawn:
                bus.serviced.put(life.part)
