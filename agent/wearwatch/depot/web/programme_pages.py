"""The programme's pages: setting a group's intervals, limits, costs and lead time, seeing the effect, and sending."""

from collections.abc import Sequence

import msgspec
from flask import Blueprint, abort, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import Connection

from wearwatch.depot.programme_preview import level_changes, profiles_of, programmed
from wearwatch.depot.programme_sending import ProgrammeState, programme_states, put_under
from wearwatch.depot.store import programmes, register, vehicles
from wearwatch.depot.store.programmes import GroupProgramme
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.depot.web import activity, form_fields
from wearwatch.depot.web.form_fields import refusing
from wearwatch.depot.web.request_context import site
from wearwatch.depot.web.roles import signed_in_name
from wearwatch.depot.work_recording import part_key
from wearwatch.formatting import title
from wearwatch.messages import PartProgramme, Programme, ProgrammeInterval
from wearwatch.profile.schema import Part, Profile

MAX_CHANGES_SHOWN = 200
MAX_REPORTS_SEARCHED = 100  # for the optional parts that a group has

programme = Blueprint("programme", __name__, url_prefix="/programme")


@programme.get("")
def programme_page() -> str:
    with site().store.reading() as connection:
        if not request.args.get("group"):
            stored, sizes = programmes.every(connection), register.group_sizes(connection)
            names = sorted({*stored, *sizes} - {""})
            return render_template("programmes.html", names=names, stored=stored, sizes=sizes)
        fleet = _members(connection)
        return _editor(connection, fleet, programmes.of_group(connection, request.args["group"]))


@programme.post("/preview")
def preview() -> str:
    """Show the form again, under what its answers would change. Nothing is stored."""
    entered = _entered()
    with site().store.reading() as connection, refusing(400):
        fleet, old = _members(connection), programmes.of_group(connection, request.args["group"])
        changes = level_changes(connection, fleet, old, entered, g.now)
        document = msgspec.json.encode(entered).decode()
        shown = changes[:MAX_CHANGES_SHOWN]
        return _editor(connection, fleet, entered, changes=shown, change_count=len(changes), document=document)


@programme.post("/send")
def send() -> ResponseReturnValue:
    """Send a programme to the group. The form carries it whole, so what goes out is what was previewed."""
    try:
        sent = msgspec.json.decode(request.form.get("programme", ""), type=Programme)
    except ValueError as error:
        abort(400, f"This is not a programme: {error}")
    with site().store.writing() as connection, refusing(400):
        fleet, group = _members(connection), request.args["group"]
        programmed(profiles_of(connection, fleet), sent)
        programmes.put(connection, group, GroupProgramme(sent, g.now, signed_in_name()))
        put_under(connection, [vehicle.id for vehicle in fleet], sent, g.now)
    activity.describe(f"Sent a service programme to the group {group}")
    flash("The programme is saved, and on its way to the vehicles that can take it.")
    return redirect(url_for(".programme_page", group=group), 303)


@programme.app_template_global()
def programme_state(vehicle: Vehicle) -> ProgrammeState | None:
    """Return how a vehicle stands with its group's programme, or None if that has none."""
    with site().store.reading() as connection:
        if vehicle.is_retired or programmes.one(connection, vehicle.registration.group) is None:
            return None
        return programme_states(connection, [vehicle])[vehicle.id]


def _members(connection: Connection) -> list[Vehicle]:
    group = request.args.get("group", "")
    fleet = vehicles.of_group(connection, group) if group else []
    if not fleet and programmes.one(connection, group) is None:
        abort(404, "No vehicle is in this group. Groups are made in the register.")
    return fleet


def _editor(connection: Connection, fleet: Sequence[Vehicle], shown: Programme, **preview: object) -> str:
    profiles = list(profiles_of(connection, fleet).values())
    by_state: dict[ProgrammeState, list[str]] = {}
    for id, state in programme_states(connection, fleet).items():
        by_state.setdefault(state, []).append(id)
    conditions = {name: limit.when.text for profile in profiles for name, limit in profile.limits.items()}
    return render_template(
        "programme.html",
        group=request.args["group"],
        size=len(fleet),
        stored=programmes.one(connection, request.args["group"]),
        shown=shown,
        specs=_specs(fleet, profiles, shown),
        conditions=dict.fromkeys(shown.limits, "") | conditions,
        lead_hours=profiles[0].vehicle.lead_hours if profiles else None,
        profile_count=len(profiles),
        by_state=by_state,
        **preview,
    )


def _specs(fleet: Sequence[Vehicle], profiles: list[Profile], shown: Programme) -> dict[str, Part | None]:
    """Return the parts to offer, each as a profile of the group has it. Those that the programme sets come first."""
    reported = {name for vehicle in fleet[:MAX_REPORTS_SEARCHED] for name in vehicle.parts}
    specs = {name: spec for profile in profiles for name, spec in profile.parts.items()}
    others = [name for name, spec in specs.items() if name in reported or not spec.optional]
    return {name: specs.get(name) for name in [*sorted(shown.parts), *sorted(others)]}


def _entered() -> Programme:
    """Return the programme that the form describes. Its rows are numbered, and a row with no figure is left out."""
    names, parts = request.form.getlist("part"), {}
    for row, written in enumerate(names):
        name = part_key(written, names[:-1]) if row == len(names) - 1 else written  # the last row adds a part
        part = _entered_part(row, title(name) or "The new part")
        if part == PartProgramme() and (row < len(names) - 1 or not written.strip()):
            continue
        if not name or part == PartProgramme():
            abort(400, "A new part needs a name and an interval.")
        parts[name] = part
    limits = enumerate(request.form.getlist("limit"))
    conditions = {name: form_fields.text(f"when-{row}", "A condition", 500) for row, name in limits}
    lead_hours = form_fields.amount("lead_hours", "The lead time", 0, form_fields.MAX_HOURS)
    return Programme(lead_hours=lead_hours, parts=parts, limits={n: when for n, when in conditions.items() if when})


def _entered_part(row: int, label: str) -> PartProgramme:
    months = form_fields.amount(f"months-{row}", f"{label}: the months", 1, 1200)
    if months and months % 1:
        abort(400, f"{label}: give whole months, or else days.")
    interval = ProgrammeInterval(
        km=form_fields.distance(f"distance-{row}", f"{label}: the distance", 1),
        hours=form_fields.amount(f"hours-{row}", f"{label}: the hours", 0.1, form_fields.MAX_HOURS),
        days=form_fields.amount(f"days-{row}", f"{label}: the days", 1, 36_500),
        months=int(months) if months else None,
    )
    limits = (form_fields.amount(f"{end}-{row}", f"{label}: the limit", -1e9, 1e9) for end in ("limit", "upper"))
    return PartProgramme(
        interval=None if interval == ProgrammeInterval() else interval,
        limit=[limit for limit in limits if limit is not None],
        failure_cost=form_fields.amount(f"cost-{row}", f"{label}: the cost of a failure", 1, 1e6),
    )
