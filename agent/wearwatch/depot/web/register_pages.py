"""The register: every vehicle that the depot has, with a board or without."""

from flask import Blueprint, Response, abort, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from msgspec.structs import replace

from wearwatch.depot import registering
from wearwatch.depot.registration import Registration
from wearwatch.depot.store import book, programmes, vehicles
from wearwatch.depot.store import register as stored
from wearwatch.depot.web import activity, distances, form_fields
from wearwatch.depot.web.csv_export import csv_response
from wearwatch.depot.web.form_fields import refusing
from wearwatch.depot.web.request_context import named_vehicle, site, whole_number
from wearwatch.depot.web.roles import needs
from wearwatch.formatting import counted, timestamp

PAGE_ROWS = 50
MAX_TEXT_CHARACTERS = 80
MAX_SUGGESTIONS = 10

register = Blueprint("register", __name__, url_prefix="/register")


@register.get("")
def register_page() -> str:
    search, group, retired = request.args.get("q", "").strip(), request.args.get("group"), "retired" in request.args
    page = whole_number("page", 1, 1, 10**6)
    with site().store.reading() as connection:
        found = stored.listed(connection, search, group, retired, slice((page - 1) * PAGE_ROWS, page * PAGE_ROWS + 1))
        return render_template(
            "register.html",
            vehicles=found[:PAGE_ROWS],
            more=len(found) > PAGE_ROWS,
            sizes=stored.group_sizes(connection),
            retired_count=stored.retired_count(connection),
            sharing=stored.sharing_a_state(connection)[:MAX_SUGGESTIONS],
            query={"q": search or None, "group": group, "retired": 1 if retired else None},
            page=page,
        )


@register.get("/vehicles.csv")
def register_csv() -> Response:
    with site().store.reading() as connection:
        fleet = list(vehicles.every(connection, retired_too=True))
    rows = []
    for vehicle in fleet:
        entry = vehicle.registration
        retired = timestamp(entry.retired_at)[:10] if entry.retired_at else None
        odometer = distances.exported(vehicle.odometer)
        rows.append([vehicle.id, entry.group, entry.model, entry.plate, vehicle.vin, odometer, retired])
    headings = ["vehicle", "group", "model", "plate", "vin", f"odometer ({distances.distance_unit()})", "retired"]
    return csv_response("vehicles.csv", headings, rows)


@register.get("/vehicle")
@needs("administrator")
def entry_page() -> str:
    with site().store.reading() as connection:
        vehicle = named_vehicle(connection)
        return render_template(
            "register_entry.html",
            vehicle=vehicle,
            groups=sorted({*stored.group_sizes(connection), *programmes.every(connection)} - {""}),
            earlier_ids=stored.earlier_ids(connection, vehicle.id),
            removable=not vehicle.has_board and not book.of_vehicle(connection, vehicle.id),
        )


@register.post("/add")
def add() -> ResponseReturnValue:
    id, entry = request.form.get("new_id", "").strip(), _entered(Registration())
    with site().store.writing() as connection, refusing(400):
        registering.add(connection, id, entry, g.now)
    return _done(f"Added {id} to the register", id)


@register.post("/describe")
def describe() -> ResponseReturnValue:
    with site().store.writing() as connection:
        vehicle = named_vehicle(connection)
        registering.describe(connection, vehicle.id, _entered(vehicle.registration), g.now)
    return _done(f"Saved the entry of {vehicle.id}", vehicle.id)


@register.post("/group")
def regroup() -> ResponseReturnValue:
    """Move the ticked vehicles to a group, or all that the page's search finds."""
    group = form_fields.text("group", "A group's name", MAX_TEXT_CHARACTERS)
    with site().store.writing() as connection:
        ids = list(vehicles.by_id(connection, request.form.getlist("ids")[:PAGE_ROWS]))
        if "all" in request.form:
            ids = stored.found_ids(connection, request.args.get("q", ""), request.args.get("group"), False)
        if not ids:
            abort(400, "Tick the vehicles that are to move.")
        registering.regroup(connection, ids, group, g.now)
    words = f"Moved {counted(len(ids), 'vehicle')} " + (f"to the group {group}" if group else "out of any group")
    activity.describe(words)
    flash(f"{words}.")
    return redirect(url_for(".register_page", group=group), 303)


@register.post("/rename")
def rename() -> ResponseReturnValue:
    new = request.form.get("new_id", "").strip()
    with site().store.writing() as connection, refusing(400):
        old, other = named_vehicle(connection).id, vehicles.one(connection, new)
        if new == old:
            abort(400, f"It is called {old} already.")
        if other and "join" not in request.form:
            return render_template("register_join.html", old=old, other=other)
        registering.rename(connection, old, new, g.now)
    return _done(f"Renamed {old} to {new}", new)


@register.post("/retire")
def retire() -> ResponseReturnValue:
    """Retire a vehicle or, with `back`, return it to service."""
    with site().store.writing() as connection:
        id, is_back = named_vehicle(connection).id, "back" in request.form
        registering.set_retired(connection, id, not is_back, g.now)
    return _done(f"Returned {id} to service" if is_back else f"Retired {id}", id)


@register.post("/remove")
def remove() -> ResponseReturnValue:
    with site().store.writing() as connection, refusing(409):
        vehicle = named_vehicle(connection)
        registering.remove(connection, vehicle)
    activity.describe(f"Removed {vehicle.id} from the register")
    return redirect(url_for(".register_page"), 303)


def _entered(before: Registration) -> Registration:
    """Return the entry with the form's answers. A meter that is left empty keeps its last reading."""
    labels = {"group": "A group's name", "vin": "The VIN", "model": "The model", "plate": "The plate"}
    texts = {name: form_fields.text(name, label, MAX_TEXT_CHARACTERS) for name, label in labels.items()}
    meters = {
        "odometer": form_fields.distance("odometer", "The odometer"),
        "engine_hours": form_fields.amount("engine_hours", "The engine hours", 0, form_fields.MAX_HOURS),
    }
    read = {name: value for name, value in meters.items() if value is not None}
    return replace(before, **texts | {"vin": texts["vin"].upper()}, **read, read_at=g.now if read else before.read_at)


def _done(words: str, id: str) -> ResponseReturnValue:
    activity.describe(words, vehicle=id)
    flash(f"{words}.")
    return redirect(url_for(".entry_page", id=id), 303)
