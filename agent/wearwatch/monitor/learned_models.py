"""Models that the depot has learned, laid over the profile."""

import logging
from collections.abc import Sequence

import msgspec

from wearwatch.errors import InputError
from wearwatch.messages import Command, Model, ModelCommand
from wearwatch.monitor.records import Event
from wearwatch.profile.load import build
from wearwatch.profile.merge import merged
from wearwatch.profile.schema import Profile


def with_model(profile: Profile, part: str, model: Model) -> Profile:
    """Return the profile with a model over one part. Raises InputError if the model does not fit."""
    keys = {key: value for key, value in msgspec.to_builtins(model).items() if key != "curves"}
    return build(merged(profile.source, {"parts": {part: keys}}), profile.name)


def with_models(profile: Profile, events: Sequence[Event[Command]]) -> tuple[Profile, dict[str, Model]]:
    """Return the profile under the standing models, and those models by part.

    A model that a changed profile has outgrown is left out.
    """
    models = {}
    for command in (event.command for event in events):
        if isinstance(command, ModelCommand) and command.model and command.part in profile.parts:
            try:
                profile = with_model(profile, command.part, command.model)
                models[command.part] = command.model
            except InputError as error:
                logging.getLogger(__name__).warning("the learned model of %s is not used: %s", command.part, error)
    return profile, models
