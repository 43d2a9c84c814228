"""The learning pages: what the fleet has shown, what it would change, and sending or withdrawing it."""

from collections import Counter

import msgspec
from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import Connection

from wearwatch import formatting
from wearwatch.depot.learning.fits import fit_part
from wearwatch.depot.learning.groups import Group, outlines, with_vehicles
from wearwatch.depot.learning.level_preview import level_changes
from wearwatch.depot.store import commands
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.depot.web.activity import describe
from wearwatch.depot.web.request_context import site
from wearwatch.depot.web.vehicle_forms import command_id
from wearwatch.errors import InputError
from wearwatch.messages import FORMAT, Model, ModelCommand
from wearwatch.monitor.learned_models import with_model

learning = Blueprint("learning", __name__, url_prefix="/learning")


@learning.get("")
def learning_page() -> str:
    with site().store.reading() as connection:
        return render_template("learning.html", groups=outlines(connection))


@learning.get("/part")
def fit_page() -> str:
    with site().store.reading() as connection:
        group = _named_group(connection)
        fit = fit_part(connection, group)
        deliveries = _last_models(connection, group)
    try:
        changes = level_changes(group, fit.model)
    except InputError as error:
        abort(409, f"These lives give a model that no profile can hold, so some of them must be wrong: {error}")
    return render_template(
        "fit.html",
        group=group,
        fit=fit,
        model=None if fit.model == Model() else msgspec.json.encode(fit.model).decode(),
        changes=changes,
        listeners=sum(1 for vehicle in group.vehicles.values() if _takes_models(vehicle)),
        pending=sum(1 for delivery in deliveries if delivery.reply is None),
        refusals=Counter(
            delivery.reply.message for delivery in deliveries if delivery.reply and not delivery.reply.applied
        ),
        can_withdraw=bool(_vehicles_with_model(group, deliveries)),
    )


@learning.post("/send")
def send() -> ResponseReturnValue:
    """Send a model to the group's vehicles.

    The form carries the model, so what goes out is what was shown, whatever has come in since.
    """
    with site().store.reading() as connection:
        group = _named_group(connection)
    try:
        model = msgspec.json.decode(request.form.get("model", ""), type=Model)
        with_model(group.profile, group.part, model)
    except (ValueError, InputError) as error:
        abort(400, f"This model does not fit the vehicles' profile: {error}")
    return _queue_model_command(group, set(group.vehicles), model=model)


@learning.post("/withdraw")
def withdraw() -> ResponseReturnValue:
    with site().store.reading() as connection:
        group = _named_group(connection)
        ids = _vehicles_with_model(group, _last_models(connection, group))
    return _queue_model_command(group, ids, model=None)


def _queue_model_command(group: Group, ids: set[str], model: Model | None) -> ResponseReturnValue:
    """Queue `model` for those of these vehicles that take commands, or its withdrawal if it is None."""
    listening = [id for id, vehicle in group.vehicles.items() if id in ids and _takes_models(vehicle)]
    command = ModelCommand(format=FORMAT, id=command_id(), part=group.part, model=model, undo=model is None)
    with site().store.writing() as connection:
        commands.add(connection, listening, command, g.now)
    done = "withdrew the learned model from" if model is None else "sent a learned model to"
    describe(f"{formatting.title(group.part)}: {done} {formatting.counted(len(listening), 'vehicle')}")
    return redirect(url_for(".fit_page", part=group.part, group=group.key), 303)


def _takes_models(vehicle: Vehicle) -> bool:
    return not (vehicle.refuses_commands or vehicle.is_retired)


def _named_group(connection: Connection) -> Group:
    alike = outlines(connection, request.args.get("part", ""))
    found = next((group for group in alike if group.key == request.args.get("group")), None)
    if found is None:
        abort(404, "No vehicle models this part in this way any more. Go back to Learning.")
    return with_vehicles(connection, found)


def _last_models(connection: Connection, group: Group) -> list[commands.Delivery]:
    return [delivery for delivery in commands.last_models(connection, group.part) if delivery.vehicle in group.vehicles]


def _vehicles_with_model(group: Group, deliveries: list[commands.Delivery]) -> set[str]:
    """Return the ids of the vehicles that have a learned model, or soon will."""
    ids = {member.id for member in group.members if group.part in member.learned}
    for delivery in deliveries:
        if delivery.reply and not delivery.reply.applied:
            continue
        if delivery.command.undo:
            ids.discard(delivery.vehicle)
        else:
            ids.add(delivery.vehicle)
    return ids
