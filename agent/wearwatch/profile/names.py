"""The names in a profile's expressions: which are signals, which are parts' fields, and whether they all exist."""

from collections.abc import Collection, Iterable, Iterator
from graphlib import CycleError, TopologicalSorter

from wearwatch.errors import InputError, suggest
from wearwatch.messages import RAISED_LEVELS
from wearwatch.profile.convert import ProfileError
from wearwatch.profile.expression import Expression
from wearwatch.profile.schema import Profile
from wearwatch.signals import UNITS

_PART_FIELDS = ["consumed", "hours", "km", "assumed_hours", "hazard", "failure_probability", "remaining_hours", "risk"]
_PART_FIELDS += [
    "age_known",
    "placeholder",
    "wear.value",
    "wear.age_hours",
    "wear.consumed",
    "wear.failure_probability",
]


def part_fields(profile: Profile) -> list[str]:
    """Return the fields of a part's report that an expression may name."""
    regimes = [f"{name}.{regime}" for name, axis in profile.regimes.items() for regime in axis.regimes]
    return _PART_FIELDS + [f"{table}.{r}" for table in ("hours_by_regime", "wear.consumed_by_regime") for r in regimes]


def present_name(profile: Profile, part: str) -> str:
    """Return the name of the part whose `was` is this one, or else this name itself."""
    return next((name for name, spec in profile.parts.items() if spec.was == part), part)


def is_part_field(profile: Profile, name: str) -> bool:
    part, dot, _ = name.partition(".")
    return bool(dot) and part in profile.parts


def monitored_signals(profile: Profile) -> set[str]:
    """Return the signals that regimes, parts and limits name."""
    names = {name for _, expression in _monitored_expressions(profile) for name in expression.names}
    return {name for name in names if not is_part_field(profile, name)}


def source_signals(profile: Profile, names: Iterable[str]) -> list[str]:
    """Return these signals, and then those that their values are derived from."""
    found = list(dict.fromkeys(names))
    for name in found:  # which grows as it is read
        if name in profile.signals:
            found += [source for source in profile.signals[name].value.names if source not in found]
    return found


def optional_signals(profile: Profile) -> set[str]:
    """Return the signals that only optional parts name, and that the vehicle therefore need not have."""
    keys = tuple(f"parts.{name}." for name, part in profile.parts.items() if part.optional)
    others = [expression for key, expression in _monitored_expressions(profile) if not key.startswith(keys)]
    required = {name for expression in others for name in expression.names}
    return monitored_signals(profile) - required - {name for one in profile.signals.values() for name in one.inputs}


def derivation_order(profile: Profile) -> list[str]:
    """Return the keys of `[signals]`, each after those that it is made from.

    In its own definition, a name means the decoded signal.
    """
    inputs = {name: [n for n in signal.inputs if n != name] for name, signal in profile.signals.items()}
    try:
        return [name for name in TopologicalSorter(inputs).static_order() if name in inputs]
    except CycleError as error:
        raise ProfileError(
            f"signals.{error.args[1][0]}", f"is made from itself: {' -> '.join(error.args[1])}"
        ) from None


def foreign_signals(profile: Profile) -> dict[str, str]:
    """Return the names that only a decoder or a table's column can provide, each with a key that uses it."""
    uses = [(key, name) for key, expression in _monitored_expressions(profile) for name in expression.names]
    uses = [(key, name) for key, name in uses if name not in profile.signals and not is_part_field(profile, name)]
    for own, signal in profile.signals.items():
        uses += [(f"signals.{own}", name) for name in signal.inputs if name == own or name not in profile.signals]
    uses += [(f"senders.{name}", name) for name in profile.senders]
    return {name: key for key, name in reversed(uses) if name not in UNITS and name not in profile.columns}


def check_signals(profile: Profile, provided: Collection[str]) -> None:
    """Raise InputError if the profile names a signal that nothing provides."""
    for name, key in foreign_signals(profile).items():
        if name not in provided:
            qualified = sorted(full for full in provided if full.endswith(f".{name}"))
            known = {*provided, *UNITS, *profile.signals, *(f"{part}.consumed" for part in profile.parts)}
            if qualified:
                fix = f"several messages have it, so write {' or '.join(qualified[:5])}"
            else:
                fix = suggest(name, known)
                if name != name.lower():
                    fix = f"if it is a DBC's signal, list that file in its bus's `decode`; otherwise {fix}"
            raise InputError(f"{profile.name}: {key}: no decoder, indicator or part provides '{name}'; {fix}")


def check_fields(profile: Profile) -> None:
    """Raise ProfileError if an expression names a field that it may not, or a signal cannot be derived."""
    fields = part_fields(profile)
    rules = {"alerts": profile.alerts} | {f"parts.{name}.alerts": part.alerts for name, part in profile.parts.items()}
    for key, table in rules.items():
        for level in RAISED_LEVELS:
            rule = getattr(table, level)
            if rule is None:
                continue
            for name in rule.names:
                if name not in fields:
                    raise ProfileError(f"{key}.{level}", f"'{name}' is not a field of a part; {suggest(name, fields)}")
    for key, expression in _monitored_expressions(profile):
        for name in expression.names:
            if not is_part_field(profile, name):
                continue
            field = name.partition(".")[2]
            if not key.startswith("regimes."):
                raise ProfileError(key, f"only a regime may name a part's field, such as '{name}'")
            if field not in fields:
                raise ProfileError(key, f"'{field}' is not a field of a part; {suggest(field, fields)}")
    for name, signal in profile.signals.items():
        if not signal.value.names:
            raise ProfileError(f"signals.{name}", "must be made from at least one signal")
    derivation_order(profile)


def _monitored_expressions(profile: Profile) -> Iterator[tuple[str, Expression]]:
    """Yield each expression of the regimes, parts and limits, with its key."""
    for name, axis in profile.regimes.items():
        for regime, condition in axis.when.items():
            yield f"regimes.{name}.when.{regime}", condition
    for name, part in profile.parts.items():
        yield f"parts.{name}.runs", part.runs
        if part.wear and part.wear.signal:
            yield f"parts.{name}.wear.signal", part.wear.signal
        if part.wear and part.wear.when:
            yield f"parts.{name}.wear.when", part.wear.when
    for name, limit in profile.limits.items():
        yield f"limits.{name}.when", limit.when
