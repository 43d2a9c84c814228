"""The JSON API. Reports and alerts go out as they came in, but for the calendar, which is counted up to today."""

import msgspec
from flask import Blueprint, Response, request, url_for

from wearwatch.depot.store import alerts, book, vehicles
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.depot.web.request_context import site, whole_number
from wearwatch.depot.web.roles import needs
from wearwatch.depot.web.work_api import entry_fields, record_posted

DEFAULT_LIMIT, MAX_LIMIT = 200, 1000

api = Blueprint("api", __name__, url_prefix="/api")


@api.get("/vehicles")
def list_vehicles() -> Response:
    limit = whole_number("limit", DEFAULT_LIMIT, 1, MAX_LIMIT)
    with site().store.reading() as connection:
        found = vehicles.with_reports(connection, request.args.get("after", ""), limit + 1)
    return _page("vehicles", [(vehicle.id, _report_document(vehicle)) for vehicle in found], limit)


@api.get("/alerts")
def list_alerts() -> Response:
    limit = whole_number("limit", DEFAULT_LIMIT, 1, MAX_LIMIT)
    after = whole_number("after", 0, 0, 2**63 - 1) or None
    with site().store.reading() as connection:
        found = alerts.newest_first(connection, limit + 1, request.args.get("vehicle"), after)
    return _page("alerts", [(str(number), msgspec.Raw(document)) for number, document in found], limit)


@api.get("/work")
def list_work() -> Response:
    limit = whole_number("limit", DEFAULT_LIMIT, 1, MAX_LIMIT)
    last_vehicle, _, last_id = request.args.get("after", "").partition("/")  # no id of a vehicle has one
    with site().store.reading() as connection:
        found = book.standing(connection, limit + 1, request.args.get("vehicle"), (last_vehicle, last_id))
    rows = [(f"{one.vehicle}/{one.work.id}", msgspec.Raw(msgspec.json.encode(entry_fields(one)))) for one in found]
    return _page("work", rows, limit)


@api.post("/work")
@needs("mechanic")
def record_work() -> Response:
    entry, is_new = record_posted()
    return Response(msgspec.json.encode(entry_fields(entry)), 201 if is_new else 200, mimetype="application/json")


def _report_document(vehicle: Vehicle) -> msgspec.Raw:
    """Return a vehicle's report as of today, with any fields that this version does not know."""
    told, counted = vehicle.board_report, vehicle.counted_report
    if counted is told or counted is None:
        return vehicle.document
    if told is None:
        return msgspec.Raw(msgspec.json.encode(counted))
    fields = msgspec.json.decode(vehicle.document)
    for name, part in counted.parts.items():
        if part is not told.parts[name]:
            fields["parts"][name] |= msgspec.to_builtins(part)
    return msgspec.Raw(msgspec.json.encode(fields))


def _page(name: str, rows: list[tuple[str, msgspec.Raw]], limit: int) -> Response:
    """Return one page of a listing, with the address of the next.

    `rows` has each document with its place in the list. One past the limit shows that there is a next page.
    """
    following = None
    if len(rows) > limit:
        after, vehicle = rows[limit - 1][0], request.args.get("vehicle")
        following = url_for(str(request.endpoint), after=after, limit=limit, vehicle=vehicle)
    page = {name: [document for _, document in rows[:limit]], "next": following}
    return Response(msgspec.json.encode(page), mimetype="application/json")
