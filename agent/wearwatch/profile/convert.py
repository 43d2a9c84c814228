"""Parsed TOML into the schema's types, with errors that name the key."""

import re
from collections.abc import Collection
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import msgspec

from wearwatch.errors import suggest
from wearwatch.profile.expression import Expression
from wearwatch.profile.schema import Signal, Table

MAX_NAME_CHARACTERS = 80
_TYPE_WORDS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text in quotes",
    "bool": "true or false",
    "object": "a table",
    "array": "a list",
}

_fields = cache(msgspec.structs.fields)


class ProfileError(Exception):
    """An error at one key of a profile. `load` adds the file's name."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}" if key else problem)
        self.key = key


def convert(value: Any, kind: Any, key: str = "") -> Any:
    """Return a TOML value as the type `kind`, or raise ProfileError naming `key`."""
    if get_origin(kind) in (Union, UnionType):
        kind = _narrow_union(value, [option for option in get_args(kind) if option is not NoneType])
    if kind is Signal and isinstance(value, str):
        return Signal(value=convert(value, Expression, key))
    if isinstance(kind, type) and issubclass(kind, Expression):
        try:
            return kind(convert(value, str, key))
        except ValueError as error:
            raise ProfileError(key, str(error)) from None
    if isinstance(kind, type) and issubclass(kind, Table):
        return _convert_table(convert(value, dict, key), kind, key)
    if get_origin(kind) is dict:
        items = convert(value, dict, key).items()
        return {_checked_name(name, key): convert(item, get_args(kind)[1], f"{key}.{name}") for name, item in items}
    if get_origin(kind) is tuple:
        items = enumerate(convert(value, list, key), 1)
        return tuple(convert(item, get_args(kind)[0], f"{key}[{position}]") for position, item in items)
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        raise ProfileError(key, f"{_reword(str(error), kind)}, not {str(value)[:40]!r}") from None


def _narrow_union(value: Any, options: list[Any]) -> Any:
    """Return the members of a union that the value could be meant as."""
    for container, written_as in (dict, dict), (tuple, list):
        containers = [option for option in options if get_origin(option) is container]
        if containers and (isinstance(value, written_as) or containers == options):
            return containers[0]
        options = [option for option in options if option not in containers]
    return Union[tuple(options)]  # noqa: UP007


def _convert_table(values: dict[str, Any], kind: type[Table], key: str) -> Table:
    fields = {field.encode_name: field for field in _fields(kind)}
    prefix = f"{key}." if key else ""
    for name in values:
        if name not in fields:
            raise ProfileError(prefix + name, f"unknown key; {_advice_on_key(name, fields)}")
    for name, field in fields.items():
        if field.required and name not in values:
            raise ProfileError(key, f"needs the key '{name}'")
    return kind(**{fields[name].name: convert(item, fields[name].type, prefix + name) for name, item in values.items()})


def _advice_on_key(name: str, known: Collection[str]) -> str:
    """Return what to write in place of an unknown key. Renaming alone would make a figure in miles one in km."""
    stem = re.sub(r"_(miles?|mi)$", "", name.lower())
    if stem != name.lower() and f"{stem}_km" in known:
        return f"multiply the miles by 1.609, and give that as {stem}_km"
    return suggest(name, known)


def _checked_name(name: str, key: str) -> str:
    if not 0 < len(name) <= MAX_NAME_CHARACTERS or not name.isprintable():
        raise ProfileError(key, f"the name {name[:40]!r} must be 1 to {MAX_NAME_CHARACTERS} printable characters")
    return name


def _reword(problem: str, kind: Any) -> str:
    """Return msgspec's validation message in a user's words."""
    if problem.startswith("Invalid enum"):
        options = get_args(kind) if get_origin(kind) is Union else [kind]
        words = [repr(word) for option in options if get_origin(option) is Literal for word in get_args(option)]
        if len(options) > 1:
            words.insert(0, "a number")
        return f"must be {' or '.join(words)}"
    problem = problem.partition(", got")[0].replace("Expected", "must be").replace(">= 1e-15", "> 0")
    return re.sub(r"`(.*?)`", lambda m: " or ".join(_TYPE_WORDS.get(t, t) for t in m[1].split(" | ")), problem)
