"""Whether a command makes sense for this vehicle."""

from collections.abc import Sequence
from typing import assert_never

from wearwatch.errors import InputError, suggest
from wearwatch.formatting import number, reading, title
from wearwatch.messages import (
    FORMAT,
    Command,
    ModelCommand,
    ProgrammeCommand,
    RecordCommand,
    RestoreCommand,
    ServiceCommand,
)
from wearwatch.monitor.events import standing, withdrawn_by
from wearwatch.monitor.learned_models import with_model
from wearwatch.monitor.programme import with_last_programme, with_programme
from wearwatch.monitor.records import Event
from wearwatch.profile.schema import Profile, Wear
from wearwatch.reliability.reading_range import expected_range

NOUNS = {"service": "service", "record": "reading", "model": "learned model", "restore": "restored history"}
MAX_RESTORED_AMOUNT = 1e9
MAX_RESTORED_TIME = 1e11
USUAL_CONSUMED = -0.5, 2.0  # a reading outside this δ is taken with a warning


def validate(command: Command, profile: Profile, events: Sequence[Event[Command]], learned_new: float | None) -> str:
    """Return what the command will do, in words. Raises InputError if it cannot be done.

    `learned_new` is what the part read when new, if its wear table says to learn that and it has been learned.
    """
    name = command.part
    if command.format != FORMAT:
        raise InputError(f"this agent knows commands of format {FORMAT}, not {command.format}; upgrade it")
    if isinstance(command, ProgrammeCommand):
        return _validate_programme(command, profile)
    parts = with_last_programme(profile, standing(events)).parts
    if name not in parts:
        raise InputError(f"the profile has no part '{name[:80]}'; {suggest(name, parts)}")
    if command.undo:
        if not withdrawn_by(command, standing(events)):
            raise InputError(f"{name} has no {NOUNS[command.action]} to undo")
        return f"{title(name)}: the {NOUNS[command.action]} is withdrawn."
    match command:
        case ServiceCommand():
            return _describe_service(command)
        case RecordCommand():
            return validate_reading(command, parts[name].wear, learned_new)
        case ModelCommand():
            return _validate_model(command, profile)
        case RestoreCommand():
            return _validate_restore(command)
        case _:
            assert_never(command)


def _describe_service(command: ServiceCommand) -> str:
    work = "replaced"
    if command.restoration < 1:
        work = f"repaired to {number(command.restoration * 100)} % of a new life"
    if command.failed:
        work += " after a failure"
    return f"{title(command.part)}: {work}."


def validate_reading(command: RecordCommand, wear: Wear | None, learned_new: float | None) -> str:
    """Return words on a workshop reading. Raises InputError if the part cannot give it."""
    name = command.part
    if wear is None:
        raise InputError(f"{name} has no [parts.{name}.wear] table, so a reading has nothing to be judged against")
    if command.value is None:
        raise InputError(f"give the value that was read for {name}")
    value = reading(command.value, wear.reading_unit, 5)
    done = f"{title(name)}: a reading of {value} is recorded."
    new = learned_new if wear.new == "learn" else wear.new
    if new is None and wear.new_between:
        new = min(max(command.value, wear.new_between[0]), wear.new_between[1])
    if new is None:
        return done
    limit = wear.limit_towards(command.value, new)
    if limit == new:
        return done
    ends = f"{number(new)} when new and {reading(limit, wear.reading_unit)} at its limit"
    low, high = expected_range(new, limit)
    if not low <= command.value <= high:
        expected = f"{number(low)} to {reading(high, wear.reading_unit)}"
        raise InputError(f"{name} cannot read {value}: expected {expected}, since it reads {ends}. Check the unit")
    if not USUAL_CONSUMED[0] <= (command.value - new) / (limit - new) <= USUAL_CONSUMED[1]:
        return f"{done} That is far outside {ends}: undo it if it is a slip."
    return done


def _validate_restore(command: RestoreCommand) -> str:
    if command.at is None:
        raise InputError("a restore command needs `at`, the time up to which its history goes")
    amounts = [amount for life in command.lives for one in life.exposure for amount in (one.hours, one.km)]
    if not all(0 <= amount <= MAX_RESTORED_AMOUNT for amount in amounts):
        raise InputError(f"the hours and km of a life must be from 0 to {MAX_RESTORED_AMOUNT:g}")
    if not all(abs(life.start) <= MAX_RESTORED_TIME for life in command.lives):
        raise InputError("the start of a life must be a time in seconds since 1970")
    return f"{title(command.part)}: its history is back."


def _validate_programme(command: ProgrammeCommand, profile: Profile) -> str:
    if command.undo:
        raise InputError("a programme is not undone; send an empty one to return to the profile")
    if with_programme(profile, command.programme) is profile:
        return "The profile's own intervals and limits are in use."
    return "The service programme is in use."


def _validate_model(command: ModelCommand, profile: Profile) -> str:
    if command.model is None:
        raise InputError("a model command needs a model")
    with_model(profile, command.part, command.model)
    return f"{title(command.part)}: the learned model is in use."
