"""What the foreman can do about a board that has lost its history, or an id that two boards use."""

from collections.abc import Iterator
from contextlib import contextmanager

from flask import Blueprint, abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import Connection

from wearwatch.depot.digests import digest
from wearwatch.depot.lost_history import LostHistory
from wearwatch.depot.restoring import KnownHistory, restore_command
from wearwatch.depot.store import commands, lives, vehicles, wear_history, work
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.depot.web.activity import describe
from wearwatch.depot.web.request_context import named_vehicle, site
from wearwatch.depot.web.vehicle_forms import command_id

recovery = Blueprint("recovery", __name__, url_prefix="/vehicle")


@recovery.post("/restore")
def restore() -> ResponseReturnValue:
    """Send each part's wear, work and model back to the board."""
    with _changing_vehicle() as (connection, vehicle):
        lost = _loss_on_the_page(vehicle)
        if lost:
            if vehicle.clash or vehicle.refuses_commands or not vehicle.understands("restore"):
                abort(409, "This board cannot be sent its history now. The vehicle's page says why.")
            _queue_restoring(connection, vehicle, lost)
    describe("Sent the board its history back")
    return _back_to(vehicle)


@recovery.post("/afresh")
def start_afresh() -> ResponseReturnValue:
    """Believe the board as it is, and drop the old figures and alerts."""
    with _changing_vehicle() as (_, vehicle):
        if _loss_on_the_page(vehicle):
            vehicle.lost = None
    describe("Started afresh, dropping the figures of the earlier board")
    return _back_to(vehicle)


@recovery.post("/settle")
def settle() -> ResponseReturnValue:
    """Take the foreman's word that only one board has this id now."""
    with _changing_vehicle() as (_, vehicle):
        vehicle.settle_clash()
    describe("Said that only one board has this id now")
    return _back_to(vehicle)


@contextmanager
def _changing_vehicle() -> Iterator[tuple[Connection, Vehicle]]:
    with site().store.writing() as connection:
        id = named_vehicle(connection).id
        with vehicles.changing(connection, [id], g.now) as found:
            yield connection, found[id]


def _loss_on_the_page(vehicle: Vehicle) -> LostHistory | None:
    """Return the vehicle's loss, or None if it is over. Answer 409 if it is not the one that the foreman saw."""
    if vehicle.lost and request.form.get("noticed_at") != str(vehicle.lost.noticed_at):
        abort(409, "The board has changed again since this page was made. Look at the vehicle's page once more.")
    return vehicle.lost


def _queue_restoring(connection: Connection, vehicle: Vehicle, lost: LostHistory) -> None:
    samples = wear_history.of_vehicle(connection, vehicle.id)
    history = KnownHistory(
        lives=lives.of_vehicle(connection, vehicle.id, but_stream=vehicle.streams[-1].label),
        work=work.of_vehicle(connection, vehicle.id),
        deliveries=commands.of_vehicle(connection, vehicle.id),
        first_time=samples[0].time if samples else g.now,
        profile=vehicles.profile_of(connection, vehicle),
    )
    given = {delivery.command.id for delivery in history.deliveries}
    for name, part in lost.parts.items():
        id = f"restore-{digest(command_id(), name)}"
        if part.restore_id is None and part.restored_at is None and id not in given:
            part.restore_id = id
            command = restore_command(id, name, part, history)
            commands.add(connection, [vehicle.id], command, g.now)


def _back_to(vehicle: Vehicle) -> ResponseReturnValue:
    return redirect(url_for("fleet.vehicle_page", id=vehicle.id), 303)
