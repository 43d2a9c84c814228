"""Parses and validates vehicles' MQTT messages. Nothing past this module has to doubt a vehicle's data."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, Literal

import msgspec

from wearwatch.blocks import EARLIEST_DATE
from wearwatch.constants import DAY
from wearwatch.errors import InputError
from wearwatch.link.topics import split
from wearwatch.messages import FORMAT, Alert, Life, Message, Reply, Report, Setup
from wearwatch.monitor.work_time import parse_time
from wearwatch.profile.checks import MAX_PARTS
from wearwatch.profile.load import build
from wearwatch.profile.sharing import patched

MAX_BYTES = 2**20
MAX_NAME_CHARACTERS = 200
MAX_RAISED = 1000
MAX_FIGURE = 1e100
MIN_RESTORATION = 0.001
MAX_SECONDS_AHEAD = DAY

KINDS: dict[str, type[Message]] = {"state": Report, "alert": Alert, "life": Life, "setup": Setup, "reply": Reply}
LEAVES = ("status", *KINDS)

Reason = Literal["rubbish", "oversized", "future_format", "wrong_vehicle"]


class InvalidMessage(Exception):
    """A message that must be dropped, with the reason under which the metrics count it."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


@dataclass(frozen=True)
class OnlineStatus:
    """Whether a vehicle is connected to the broker, from its `status` topic."""

    online: bool


@dataclass(frozen=True)
class Received:
    """A valid message, and the vehicle that it came from."""

    vehicle: str
    message: Message | OnlineStatus
    document: bytes = b""  # the JSON, with any fields that this version does not know
    retained: bool = False  # kept by the broker, so no sign that the vehicle is there now


def read(topic: str, payload: bytes, retained: bool = False) -> Received:
    """Return the message in an MQTT payload. Raises InvalidMessage."""
    vehicle, leaf = split(topic) or ("", "")
    if leaf not in LEAVES or not _is_name(vehicle):
        raise InvalidMessage("rubbish", "the topic does not name a vehicle")
    if len(payload) > MAX_BYTES:
        raise InvalidMessage("oversized", f"it has {len(payload):,} bytes, and the limit is {MAX_BYTES:,}")
    if leaf == "status":
        if payload not in (b"online", b"offline"):
            raise InvalidMessage("rubbish", "a status is 'online' or 'offline'")
        return Received(vehicle, OnlineStatus(payload == b"online"), retained=retained)
    try:
        fields = _fields(payload, vehicle)
        message = msgspec.convert(fields, KINDS[leaf])
        _check(message)
        document = _shared_profile(message) if isinstance(message, Setup) else msgspec.json.encode(fields)
    except (ValueError, RecursionError, InputError) as error:
        raise InvalidMessage("rubbish", repr(str(error)[:200])) from None
    return Received(vehicle, message, document, retained)


def plausible_time(message: Message, now: float) -> float:
    """Return when the vehicle says it sent this, or `now` if its clock is far out, as with no clock battery."""
    try:
        moment = datetime.fromisoformat(message.time or "")
    except ValueError:
        return now
    seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if EARLIEST_DATE <= seconds <= now + MAX_SECONDS_AHEAD:
        return seconds
    return now


def _fields(payload: bytes, vehicle: str) -> dict[str, Any]:
    fields = msgspec.json.decode(payload, type=dict[str, Any])
    version = fields.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InvalidMessage("future_format", f"its format is newer than {FORMAT}; upgrade wearwatch at the depot")
    if version != FORMAT:
        raise ValueError("it has no format")
    if fields.get("vehicle") not in (None, vehicle):
        raise InvalidMessage("wrong_vehicle", "it names another vehicle than its topic does")
    return fields | {"vehicle": vehicle}


def _check(message: Message) -> None:
    if isinstance(message, Reply):
        _check_enclosed(message)
    if isinstance(message, Report) and max(len(message.faults), len(message.raised or ())) > MAX_RAISED:
        raise InvalidMessage("oversized", f"it has more than {MAX_RAISED:,} faults or alerts")
    if not 0 <= message.sequence < 2**63:
        raise ValueError("its sequence is out of range")
    if isinstance(message, Report) and max(len(message.parts), len(message.limits)) > MAX_PARTS:
        raise InvalidMessage("oversized", f"it has more than {MAX_PARTS} parts or limits")
    if not all(map(_is_name, _names(message))):
        raise ValueError(f"ids and names must be 1 to {MAX_NAME_CHARACTERS} printable characters")
    if not all(figure is None or 0 <= figure <= MAX_FIGURE for figure in _figures(message)):
        raise ValueError("a figure is negative or absurdly large")
    if not all(MIN_RESTORATION <= share <= 1 for share in _restorations(message)):
        raise ValueError(f"a restoration must be from {MIN_RESTORATION} to 1")


def _check_enclosed(reply: Reply) -> None:
    """Check the work and the life that a reply brings."""
    if reply.life:
        _check(reply.life)
    if reply.work:
        if not (_is_name(reply.work.id) and _is_name(reply.work.part)):
            raise ValueError(f"ids and names must be 1 to {MAX_NAME_CHARACTERS} printable characters")
        parse_time(reply.work.command().at)


def _is_name(text: str) -> bool:
    return 0 < len(text) <= MAX_NAME_CHARACTERS and text.isprintable()


def _names(message: Message) -> Iterator[str]:
    """Yield the texts that become keys in the store."""
    if message.stream:
        yield message.stream
    if isinstance(message, Alert | Life | Reply):
        yield message.id
    if isinstance(message, Life):
        yield message.part
    if isinstance(message, Report):
        yield from message.parts
        yield from message.limits
        yield from filter(None, [message.work_digest])


def _figures(message: Message) -> Iterator[float | None]:
    """Yield the numbers that the depot computes with."""
    if isinstance(message, Report):
        yield from (message.hours_per_day, message.watched_hours)
        for part in message.parts.values():
            yield from (part.consumed, part.hours, part.km, part.remaining_hours)
            yield from (part.remaining_km, part.replace_in_hours)
            yield from (part.failure_probability, part.risk, *(part.remaining_interval or ()))
            for hours in part.hours_by_regime.values():
                yield from hours.values()
    if isinstance(message, Life):
        for exposure in message.exposure:
            yield from (exposure.hours, exposure.km)
        for point in message.curve:
            yield from point


def _restorations(message: Message) -> list[float]:
    if isinstance(message, Report):
        return [part.restoration for part in message.parts.values()]
    if isinstance(message, Life):
        return [message.restoration]
    return []


def _shared_profile(setup: Setup) -> bytes:
    """Return the whole profile's JSON or, if a newer vehicle's patch cannot be read, that of the profile without it."""
    try:
        return _without_own_keys(patched(setup.profile, setup.profile_patch))
    except InputError:
        if not setup.profile_patch:
            raise
        return _without_own_keys(setup.profile)


def _without_own_keys(profile: dict[str, Any]) -> bytes:
    """Return a profile's JSON less what is this vehicle's own, so that a fleet of one make shares it."""
    vehicle = msgspec.convert(profile.get("vehicle", {}), dict[str, Any])
    parts = msgspec.convert(profile.get("parts", {}), dict[str, dict[str, Any]])
    shared = dict(profile)
    shared["vehicle"] = {key: value for key, value in vehicle.items() if key != "id"}
    shared["parts"] = {
        name: {key: value for key, value in part.items() if key not in ("age_hours", "age_km")}
        for name, part in parts.items()
    }
    return _checked_profile(msgspec.json.encode(shared))


@lru_cache(maxsize=32)
def _checked_profile(document: bytes) -> bytes:
    build(msgspec.json.decode(document), "its profile")
    return document
