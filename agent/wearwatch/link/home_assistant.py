"""Home Assistant's MQTT discovery: one retained message that describes the vehicle as a device.

Its entities read the vehicle's own `state` and `status` topics, so no figure is sent twice.
"""

import json
import re
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any
from zlib import crc32

import msgspec

from wearwatch.formatting import title
from wearwatch.link.topics import topic

VERSION = version("wearwatch")
LEVEL_OPTIONS = ["ok", "watch", "service", "overdue"]  # `unknown` is Home Assistant's own word for no state
MAX_STATE_CHARACTERS = 255  # Home Assistant keeps no longer state
PART_ATTRIBUTES = "reason", "doubt", "advice", "basis", "placeholder", "age_known"

Entity = dict[str, Any]


class _Part(msgspec.Struct):
    remaining_km: float | None = None
    due_date: str | None = None


class _Report(msgspec.Struct):
    """As much of a report as decides which entities there are."""

    parts: dict[str, _Part]
    limits: dict[str, object] = {}
    engine_hours: float | None = None


class _Component(msgspec.Struct):
    platform: str


class _Config(msgspec.Struct):
    components: dict[str, _Component]


def config_topic(vehicle: str) -> str:
    return f"homeassistant/device/wearwatch/{_identifier(vehicle)}/config"


def updates(vehicle: str, report: bytes, retained: bytes | None) -> list[bytes]:
    """Return the messages that take the config topic from `retained` to this report's entities: none, one or two.

    Home Assistant keeps an entity that is merely left out. It removes one that is given with only its platform.
    """
    config = _config(vehicle, msgspec.json.decode(report, type=_Report))
    payload = msgspec.json.encode(config)
    if payload == retained:
        return []
    components = config["components"]
    removals = {key: old for key, old in _components_of(retained).items() if key not in components}
    if not removals:
        return [payload]
    return [msgspec.json.encode(config | {"components": components | removals}), payload]


def _components_of(payload: bytes | None) -> dict[str, _Component]:
    try:
        return msgspec.json.decode(payload or b"", type=_Config).components
    except (msgspec.DecodeError, UnicodeError):
        return {}


def _config(vehicle: str, report: _Report) -> dict[str, Any]:
    entities = dict(_vehicle_entities(vehicle, report))
    for name, part in report.parts.items():
        entities |= {f"part_{_identifier(name)}_{key}": entity for key, entity in _part_entities(vehicle, name, part)}
    for name in report.limits:
        entities[f"limit_{_identifier(name)}"] = _limit_entity(vehicle, name)
    device_id = f"wearwatch_{_identifier(vehicle)}"
    return {
        "device": {"identifiers": [device_id], "name": vehicle, "model": "wearwatch", "sw_version": VERSION},
        "origin": {"name": "wearwatch", "sw_version": VERSION},
        "state_topic": topic(vehicle, "state"),
        "components": {key: entity | {"unique_id": f"{device_id}.{key}"} for key, entity in entities.items()},
    }


def _vehicle_entities(vehicle: str, report: _Report) -> Iterator[tuple[str, Entity]]:
    online = {"platform": "binary_sensor", "name": "Online", "device_class": "connectivity"}
    yield "online", online | {"state_topic": topic(vehicle, "status"), "payload_on": "online", "payload_off": "offline"}
    yield "last_data", _sensor("Last data", "value_json.time", device_class="timestamp")
    codes = "value_json.faults | map(attribute='code') | unique | join(', ')"
    codes = f"({codes}) ~ (' (some in doubt)' if value_json.faults | selectattr('doubt', 'defined') | list else '')"
    yield "fault_codes", _sensor("Fault codes", f"({codes})[:{MAX_STATE_CHARACTERS}] or 'no codes'", icon="mdi:engine")
    yield "fault", _problem(vehicle, "Fault", "'ON' if value_json.faults else 'OFF'")
    odometer = _figure("Odometer", "value_json.odometer", "km", device_class="distance", state_class="total")
    yield "odometer", odometer
    if report.engine_hours is not None:
        hours = _figure("Engine hours", "value_json.engine_hours", "h", device_class="duration", state_class="total")
        yield "engine_hours", hours


def _part_entities(vehicle: str, name: str, part: _Part) -> Iterator[tuple[str, Entity]]:
    heading, fields = title(name), _member("parts", name)
    is_known = f"{fields}.level in {LEVEL_OPTIONS} and not ({fields}.level == 'ok' and {fields}.get('doubt'))"
    level = _sensor(f"{heading} level", f"{fields}.level if {is_known} else None")
    attributes = f"dict({fields}.items() | selectattr(0, 'in', {PART_ATTRIBUTES}) | list) | tojson"
    level |= {"json_attributes_topic": topic(vehicle, "state"), "json_attributes_template": _template(attributes)}
    yield "level", level | {"device_class": "enum", "options": LEVEL_OPTIONS}
    share = f"({fields}.consumed * 100) | round(1) if {fields}.consumed is number else None"
    yield "used", _figure(f"{heading} used", share, "%", state_class="measurement")
    yield "hours", _figure(f"{heading} time left", f"{fields}.get('remaining_hours')", "h", device_class="duration")
    if part.remaining_km is not None:
        yield "km", _figure(f"{heading} distance left", f"{fields}.get('remaining_km')", "km", device_class="distance")
    if part.due_date is not None:
        yield "due", _sensor(f"{heading} due", f"{fields}.get('due_date')", device_class="date")


def _limit_entity(vehicle: str, name: str) -> Entity:
    level = f"{_member('limits', name)}.level"
    return _problem(vehicle, title(name), f"'OFF' if {level} == 'ok' else 'ON' if {level} in {LEVEL_OPTIONS} else None")


def _sensor(name: str, expression: str, **settings: object) -> Entity:
    return {"platform": "sensor", "name": name, "value_template": _template(expression), **settings}


def _template(expression: str) -> str:
    """Return the Jinja template that shows an expression. Home Assistant reads None as unknown."""
    return "{{ " + expression + " }}"


def _figure(name: str, expression: str, unit: str, **settings: object) -> Entity:
    return _sensor(name, expression, unit_of_measurement=unit, suggested_display_precision=0, **settings)


def _problem(vehicle: str, name: str, expression: str) -> Entity:
    """Return an entity that tells of the present, and so is unavailable while the agent is offline.

    The others stay, since wear does not change while a vehicle is parked.
    """
    entity = _sensor(name, expression, device_class="problem", availability_topic=topic(vehicle, "status"))
    return entity | {"platform": "binary_sensor"}


def _member(table: str, name: str) -> str:
    """Return a Jinja expression for a report's part or limit, which is an empty table once that has gone."""
    return f"value_json.{table}.get({json.dumps(name, ensure_ascii=False)}, {{}})"


def _identifier(name: str) -> str:
    """Return a name in the characters that Home Assistant takes in an id. Different names stay different."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    if plain == name:
        return name
    return f"{plain}_{crc32(name.encode()):08x}"
