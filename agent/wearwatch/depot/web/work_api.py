"""`POST /api/work`: recording one service or reading."""

import secrets
from datetime import date
from typing import Any

import msgspec
from flask import abort, g, request

from wearwatch.depot import work_recording
from wearwatch.depot.service_record import work_sentence
from wearwatch.depot.store import register, vehicles
from wearwatch.depot.store.book import BookEntry
from wearwatch.depot.web import activity
from wearwatch.depot.web.form_fields import refusing
from wearwatch.depot.web.request_context import site
from wearwatch.depot.web.roles import signed_in_name
from wearwatch.errors import suggest
from wearwatch.formatting import timestamp
from wearwatch.messages import FORMAT, WORK_DETAILS, RecordCommand, ServiceCommand

FIELDS = {
    "service": {"id", "action", "part", "at", "failed", "restoration", *WORK_DETAILS},
    "record": {"id", "action", "part", "at", "value"},
}
SERVICE_DEFAULTS = [("failed", False), ("restoration", 1.0)]


def record_posted() -> tuple[BookEntry, bool]:
    """Record the work in the request's body. Return its entry, and whether that is new."""
    id, command = _posted()
    with site().store.writing() as connection:
        id = register.present_ids(connection, [id]).get(id, id)
        vehicle = vehicles.one(connection, id) or abort(404, f"The register has no vehicle '{id:.80}'.")
        with refusing(409):
            work_recording.check_takes_work(vehicle)
        with refusing(400):
            entry, is_new = work_recording.record_one(connection, vehicle, command, g.now)
    if is_new:
        activity.describe(work_sentence(entry.work), vehicle=id)
    return entry, is_new


def entry_fields(entry: BookEntry) -> dict[str, Any]:
    """Return an entry as the API gives it."""
    fields = {"vehicle": entry.vehicle, **msgspec.structs.asdict(entry.work), "state": entry.state}
    if fields.pop("withdrawn"):
        fields["state"] = "undone"
    return fields | {"undated": entry.undated}


def _posted() -> tuple[str, ServiceCommand | RecordCommand]:
    try:
        given = msgspec.json.decode(request.get_data(), type=dict[str, Any])
    except (ValueError, RecursionError):
        abort(400, 'Send one object as application/json, such as {"vehicle": "bus-17", "part": "engine_oil"}.')
    fields = {name: value for name, value in given.items() if value is not None}
    for name in "state", "undated":  # so that an entry which was listed can be posted to another depot
        fields.pop(name, None)
    vehicle = fields.pop("vehicle", None)
    if not isinstance(vehicle, str) or not vehicle.isprintable():
        abort(400, "Give the `vehicle`, by its id.")
    action = fields.setdefault("action", "record" if "value" in fields else "service")
    if action not in list(FIELDS):
        abort(400, "The `action` is service or record.")
    if action == "record":  # a listed reading has these too
        fields = {name: value for name, value in fields.items() if (name, value) not in SERVICE_DEFAULTS}
    for name in fields.keys() - FIELDS[action]:
        abort(400, f"`{name:.80}` is not a field of a {action}; {suggest(name, sorted(FIELDS[action]))}")
    if action == "service" and signed_in_name():
        fields.setdefault("by", signed_in_name())
    fields = {"id": f"api-{secrets.token_hex(12)}", **fields, "format": FORMAT, "at": _time(fields.get("at"))}
    try:
        command: ServiceCommand | RecordCommand = msgspec.convert(fields, ServiceCommand | RecordCommand)
    except msgspec.ValidationError as error:
        abort(400, f"{error}.")
    if not command.id.isprintable():
        abort(400, "The `id` must have only printable characters.")
    return vehicle, command


def _time(given: object) -> object:
    """Return the time of the work, which is now if none is given. A day stands for its start in UTC, as in a book."""
    if given is None:
        return timestamp(g.now)
    try:
        return f"{date.fromisoformat(str(given))}T00:00:00Z"
    except ValueError:
        return given
