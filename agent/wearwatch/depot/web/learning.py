"""The learning pages: what the fleet has shown, what it would change, and sending or withdrawing it."""

from collections import Counter
from typing import Any

import msgspec
from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from sqlalchemy import Connection

from wearwatch.depot.learning.fits import lesson
from wearwatch.depot.learning.groups import Group, groups
from wearwatch.depot.learning.preview import level_changes
from wearwatch.depot.store import commands
from wearwatch.depot.web.forms import command_id
from wearwatch.depot.web.site import site
from wearwatch.errors import InputError
from wearwatch.messages import FORMAT, Model, ModelCommand
from wearwatch.monitor.learned_models import with_model

learning = Blueprint("learning", __name__, url_prefix="/learning")


@learning.get("")
def learning_page() -> str:
    with site().store.reading() as connection:
        return render_template("learning.html", groups=groups(connection))


@learning.get("/part")
def lesson_page() -> str:
    with site().store.reading() as connection:
        group = _named_group(connection)
        taught = lesson(connection, group)
        given = _last_models(connection, group)
    try:
        changes = level_changes(group, taught.model)
    except InputError as error:
        abort(409, f"These lives give a model that no profile can hold, so some of them must be wrong: {error}")
    return render_template(
        "lesson.html",
        group=group,
        lesson=taught,
        model=None if taught.model == Model() else msgspec.json.encode(taught.model).decode(),
        changes=changes,
        listeners=sum(not member.vehicle.refuses_commands for member in group.members),
        pending=sum(one.reply is None for one in given),
        refusals=Counter(one.reply.message for one in given if one.reply and not one.reply.applied),
        can_withdraw=bool(_holders(group, given)),
    )


@learning.post("/send")
def send() -> ResponseReturnValue:
    """The form carries the model, so what goes out is what was shown, whatever has come in since."""
    with site().store.reading() as connection:
        group = _named_group(connection)
    try:
        model = msgspec.json.decode(request.form.get("model", ""), type=Model)
        with_model(group.profile, group.part, model)
    except (ValueError, InputError) as error:
        abort(400, f"This model does not fit the vehicles' profile: {error}")
    return _give(group, {member.vehicle.id for member in group.members}, model=model)


@learning.post("/withdraw")
def withdraw() -> ResponseReturnValue:
    with site().store.reading() as connection:
        group = _named_group(connection)
        holders = _holders(group, _last_models(connection, group))
    return _give(group, holders, undo=True)


def _give(group: Group, ids: set[str], **fields: Any) -> ResponseReturnValue:
    listening = [m.vehicle.id for m in group.members if m.vehicle.id in ids and not m.vehicle.refuses_commands]
    command = ModelCommand(format=FORMAT, id=command_id(), part=group.part, **fields)
    with site().store.writing() as connection:
        commands.add(connection, listening, command, g.now)
    return redirect(url_for(".lesson_page", part=group.part, group=group.key), 303)


def _named_group(connection: Connection) -> Group:
    alike = groups(connection, request.args.get("part", ""))
    found = next((group for group in alike if group.key == request.args.get("group")), None)
    return found or abort(404, "No vehicle models this part in this way any more. Go back to Learning.")


def _last_models(connection: Connection, group: Group) -> list[commands.Given]:
    ids = {member.vehicle.id for member in group.members}
    return [given for given in commands.last_models(connection, group.part) if given.vehicle in ids]


def _holders(group: Group, given: list[commands.Given]) -> set[str]:
    """The vehicles that have a learned model, or soon will."""
    holders = {member.vehicle.id for member in group.members if member.running and member.running.learned}
    for one in (one for one in given if one.reply is None or one.reply.applied):
        holders.discard(one.vehicle) if one.command.undo else holders.add(one.vehicle)
    return holders
