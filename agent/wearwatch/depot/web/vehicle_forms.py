"""What the foreman can do on a vehicle's page."""

from datetime import datetime
from typing import Any

from flask import Blueprint, abort, flash, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from wearwatch import formatting
from wearwatch.blocks import EARLIEST_DATE
from wearwatch.constants import DAY
from wearwatch.depot import work_recording
from wearwatch.depot.digests import digest
from wearwatch.depot.open_alerts import Snooze
from wearwatch.depot.service_record import service_record, work_sentence
from wearwatch.depot.store import commands, vehicles
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.depot.web import form_fields
from wearwatch.depot.web.activity import describe
from wearwatch.depot.web.form_fields import refusing
from wearwatch.depot.web.request_context import named_vehicle, number, site, whole_number
from wearwatch.depot.web.roles import needs, signed_in_name
from wearwatch.depot.work_recording import WorkCommand
from wearwatch.messages import FORMAT, LEVELS, RecordCommand, ServiceCommand
from wearwatch.monitor.work_time import CLOCK_SLACK_SECONDS

MAX_SNOOZE_DAYS = 90
MAX_NOTE_CHARACTERS = 200

forms = Blueprint("forms", __name__, url_prefix="/vehicle")


def command_id() -> str:
    """Return the id of the command that this request gives.

    The same form sent twice is one command. Sent again with other answers, after going back, it is another.
    """
    return "depot-" + digest(site().store.name, request.path, request.args.to_dict(), request.form.to_dict())


@forms.post("/service")
@needs("mechanic")
def service() -> ResponseReturnValue:
    reason = request.form.get("reason")
    if reason not in ("failed", "preventive"):
        abort(400, "Say whether the part had failed, or was changed preventively: the fleet learns from it.")
    restoration = number("restoration", 1, 100) / 100 if request.form.get("restoration") else 1.0
    return _record_work(ServiceCommand, failed=reason == "failed", restoration=restoration, **_details())


@forms.post("/reading")
@needs("mechanic")
def reading() -> ResponseReturnValue:
    return _record_work(RecordCommand, value=number("value", -1e15, 1e15))


@forms.post("/undo")
@needs("mechanic")
def undo() -> ResponseReturnValue:
    with site().store.writing() as connection:
        vehicle = named_vehicle(connection)
        record = service_record(connection, vehicle, units={})
        entry = next((entry for entry in record if entry.id == request.form.get("target")), None)
        if entry is None:
            abort(404, "That is not in this vehicle's service record.")
        if entry.state in ("kept", "waiting"):
            work_recording.cancel(connection, vehicle, entry.id, g.now)
        elif entry.can_undo:
            with refusing(409):
                work_recording.check_takes_work(vehicle)
            kind: type[WorkCommand] = ServiceCommand if entry.command_type is ServiceCommand else RecordCommand
            command = kind(format=FORMAT, id=command_id(), part=entry.part, undo=True, target=entry.id)
            commands.add(connection, [vehicle.id], command, g.now)
        describe(f"{formatting.title(entry.part)}: undid “{entry.work}”")
    return _redirect_to(vehicle, "record")


@forms.post("/aside")
@needs("mechanic")
def snooze() -> ResponseReturnValue:
    """Put an alert aside for some days, or bring it back if that is 0."""
    days, note = whole_number("days", 1, 0, MAX_SNOOZE_DAYS), request.form.get("note", "").strip()
    if days and not 0 < len(note) <= MAX_NOTE_CHARACTERS:
        abort(400, f"Say why the alert is put aside, in at most {MAX_NOTE_CHARACTERS} characters.")
    # The level is the one that the foreman saw, so an alert that has got worse meanwhile stays.
    level = next((level for level in LEVELS if level == request.form.get("level")), None)
    if level is None:
        abort(400, "Say at which level the alert was seen.")
    with site().store.writing() as connection:
        id = named_vehicle(connection).id
        with vehicles.changing(connection, [id], g.now) as found:
            key = request.form.get("concern", "")
            found[id].snoozes[key] = Snooze(level, g.now + days * DAY, note)
            found[id].drop_ended_snoozes(g.now)
    subject = next((alert.subject for alert in found[id].open_alerts if alert.key == key), "an alert that had cleared")
    if days:
        describe(f"Put aside for {formatting.counted(days, 'day')}: {subject}. Note: {note}")
    else:
        describe(f"Brought back: {subject}")
    return _redirect_to(found[id], "alerts")


def _record_work(command_type: type[WorkCommand], **fields: Any) -> ResponseReturnValue:
    """Record work on the form's part, at the form's time."""
    at = formatting.timestamp(_when_done())
    command = command_type(format=FORMAT, id=command_id(), part=request.form.get("part", ""), at=at, **fields)
    with site().store.writing() as connection:
        vehicle = named_vehicle(connection)
        with refusing(409):
            work_recording.check_takes_work(vehicle)
        with refusing(400):
            entry, is_new = work_recording.record_one(connection, vehicle, command, g.now)
    if not is_new and entry.work.id != command.id:
        flash("That service is in the record already. To change its details, undo it and record it again.")
    describe(work_sentence(entry.work))
    return _redirect_to(vehicle, "record")


def _details() -> dict[str, Any]:
    """Return what the form says of a service beside the work itself."""
    return {
        "odometer": form_fields.distance("odometer", "The odometer"),
        "engine_hours": form_fields.amount("engine_hours", "The engine hours", 0, form_fields.MAX_HOURS),
        "cost": form_fields.amount("cost", "The cost", 0, form_fields.MAX_COST),
        "note": form_fields.text("note", "The note", 1000) or None,
        "by": form_fields.text("by", "The name", 100) or signed_in_name(),
    }


def _when_done() -> float:
    now: float = g.now
    if not request.form.get("at"):
        return now
    try:
        seconds = datetime.fromisoformat(request.form["at"]).timestamp()
    except (ValueError, OverflowError, OSError):
        abort(400, "Write the time of the work like 2026-03-02 14:30, or leave it empty for just now.")
    if not EARLIEST_DATE <= seconds <= now + CLOCK_SLACK_SECONDS:
        abort(400, "The time of the work must be after the year 1999, and not in the future.")
    return min(seconds, now)


def _redirect_to(vehicle: Vehicle, section: str) -> ResponseReturnValue:
    return redirect(url_for("fleet.vehicle_page", id=vehicle.id, _anchor=section), 303)
