"""What the foreman can do on a vehicle's page."""

from datetime import datetime
from typing import Any

from flask import Blueprint, abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import Connection

from wearwatch import formatting
from wearwatch.blocks import EARLIEST_DATE
from wearwatch.depot.digests import digest
from wearwatch.depot.open_alerts import Snooze
from wearwatch.depot.service_record import describe_work, service_record
from wearwatch.depot.store import commands, lives, vehicles
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.depot.web.activity import describe
from wearwatch.depot.web.request_context import named_vehicle, number, site, whole_number
from wearwatch.depot.web.roles import needs, signed_in_name
from wearwatch.errors import InputError
from wearwatch.messages import FORMAT, LEVELS, Command, RecordCommand, ServiceCommand, WearReport
from wearwatch.monitor.command_validation import validate_reading
from wearwatch.profile.schema import Profile, Wear

MAX_SNOOZE_DAYS = 90
MAX_NOTE_CHARACTERS = 200
CLOCK_SLACK_SECONDS = 300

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
    return _record_work(ServiceCommand, failed=reason == "failed", restoration=restoration, by=signed_in_name())


@forms.post("/reading")
@needs("mechanic")
def reading() -> ResponseReturnValue:
    return _record_work(RecordCommand, value=number("value", -1e15, 1e15))


@forms.post("/undo")
@needs("mechanic")
def undo() -> ResponseReturnValue:
    with site().store.writing() as connection:
        vehicle = named_vehicle(connection)
        deliveries = commands.of_vehicle(connection, vehicle.id)
        record = service_record(deliveries, lives.of_vehicle(connection, vehicle.id), units={})
        entry = next((entry for entry in record if entry.id == request.form.get("target")), None)
        if entry is None:
            abort(404, "That is not in this vehicle's service record.")
        if entry.can_undo:
            command = entry.command_type(format=FORMAT, id=command_id(), part=entry.part, undo=True, target=entry.id)
            _queue(connection, vehicle, command)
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
            found[id].snoozes[key] = Snooze(level, g.now + days * 86_400, note)
            found[id].drop_ended_snoozes(g.now)
    subject = next((alert.subject for alert in found[id].open_alerts if alert.key == key), "an alert that had cleared")
    if days:
        describe(f"Put aside for {formatting.counted(days, 'day')}: {subject}. Note: {note}")
    else:
        describe(f"Brought back: {subject}")
    return _redirect_to(found[id], "alerts")


def _record_work(command_type: type[Command], **fields: Any) -> ResponseReturnValue:
    """Queue a command about the form's part, at the form's time."""
    with site().store.writing() as connection:
        vehicle, part = named_vehicle(connection), request.form.get("part", "")
        if part not in vehicle.parts:
            abort(400, "Choose one of this vehicle's parts.")
        at = formatting.timestamp(_when_done())
        command = command_type(format=FORMAT, id=command_id(), part=part, at=at, **fields)
        if isinstance(command, RecordCommand):
            _check_reading(command, vehicle.parts[part].wear, vehicles.profile_of(connection, vehicle))
        _queue(connection, vehicle, command)
    work = describe_work(command, None)
    describe(f"{formatting.title(part)}: {work[0].lower()}{work[1:]}")
    return _redirect_to(vehicle, "record")


def _check_reading(command: RecordCommand, reported: WearReport | None, profile: Profile | None) -> None:
    """Refuse a reading that the vehicle would refuse, which it may not do until days later."""
    new = reported.new if reported else None
    if profile and command.part in profile.parts:
        wear = profile.parts[command.part].wear
    elif reported and new is not None:
        wear = Wear(new=new, limit=reported.limit, unit=reported.unit)
    else:
        return
    try:
        validate_reading(command, wear, new)
    except InputError as error:
        abort(400, f"{formatting.title(str(error))}.")


def _queue(connection: Connection, vehicle: Vehicle, command: Command) -> None:
    if vehicle.refuses_commands:
        abort(409, "This vehicle takes no commands. Set commands = true under [mqtt] in its profile.")
    commands.add(connection, [vehicle.id], command, g.now)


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
