"""From a column's heading to the signal that it holds, by the table in names.toml."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files

from wearwatch.signals import UNITS
from wearwatch.sources.logs.tables.units import Conversion, conversion, fold, is_unit, key

MAX_HEADING_LETTERS = 200

_TABLE = tomllib.loads(files(__package__).joinpath("names.toml").read_text("utf-8"))
_TIMES = [key(name) for name in _TABLE["time"].split()]
_DATES = {key(name) for name in _TABLE["date"].split()}
_OWN = {key(name): name for name in UNITS}
_PHRASES = {
    frozenset(phrase.split()): (signal, rank)
    for signal, phrases in _TABLE["signals"].items()
    for rank, phrase in enumerate(phrases, 1)
}
_WORDS = {meaning: set(fold(words).split()) for meaning, words in _TABLE["words"].items()}
_ALL_WORDS = set().union(*_WORDS.values())
# For taking compounds apart. Short Latin words would be found by chance inside others.
_PIECES = {word for word in _ALL_WORDS if len(word) > 2 or word == "ol" or word > "\u3000"}
_LONGEST_PIECE = max(map(len, _PIECES))
# What decoding tools add to a name: CAN1.EEC1.EngineSpeed, S01PID0C_EngineRPM, [7E8] RPM, Speed (mph) *OBD.
_ORIGIN = re.compile(r"^(?:[A-Z]+\d+\.|S\d+_?PID_?[0-9A-F]{2}_|\[7E[0-9A-F]\])+|\s*\*(?i:obd)$")
_BRACKETS = re.compile(r"(.*\S)\s*[(（\[]([^()（）\[\]]*)[)）\]]")


@dataclass(frozen=True, slots=True)
class Column:
    signal: str
    unit: str  # as the heading has it
    conversion: Conversion
    rank: int  # of several columns for one signal, the lowest is read


def split_unit(heading: str) -> tuple[str, str]:
    """ "Speed (OBD)(mph)" as "Speed (OBD)" and "mph"."""
    bracketed = _BRACKETS.fullmatch(heading) if len(heading) <= MAX_HEADING_LETTERS else None
    return (bracketed[1], bracketed[2].strip()) if bracketed else (heading, "")


def standard_column(heading: str) -> Column | None:
    for name, unit in _readings(_ORIGIN.sub("", heading[: MAX_HEADING_LETTERS + 1])):
        signal, rank = (_OWN[key(name)], 0) if key(name) in _OWN else _PHRASES.get(_meanings(name), ("", 0))
        if signal and (converts := conversion(unit, UNITS[signal])):
            return Column(signal, unit, converts, rank)
    return None


def time_column(headings: Sequence[str]) -> tuple[int, str] | None:
    """The place of the time among these headings, and its unit if they give one."""
    found = [
        (_TIMES.index(key(name)), place, unit or (name if is_unit(name) else ""))
        for place, heading in enumerate(headings)
        for name, unit in [*_readings(heading), split_unit(heading)]
        if key(name) in _TIMES
    ]
    if found:
        return min(found)[1:]
    place = date_column(headings)
    return None if place is None else (place, "")


def date_column(headings: Sequence[str]) -> int | None:
    return next((place for place, heading in enumerate(headings) if key(split_unit(heading)[0]) in _DATES), None)


def _readings(heading: str) -> Iterator[tuple[str, str]]:
    """The ways to take a heading as a name and a unit: `Speed (mph)`, `RPM`, `speed_km_h`, `Speed, mph`."""
    if len(heading) > MAX_HEADING_LETTERS:
        return
    name, unit = split_unit(heading)
    if is_unit(unit):
        bare, same = split_unit(name)  # a name may have the unit in it already
        yield bare if key(same) == key(unit) else name, unit
    for gap in re.finditer(r"[\s_,/-]+|(?<=[a-z])(?=[A-Z])", heading):
        if is_unit(heading[gap.end() :]):
            yield heading[: gap.start()], heading[gap.end() :]
    yield heading, ""


def _taken_apart(word: str) -> list[str]:
    """A compound's known words, if it is all such. The longest is not always right: Motor-spannung, not Motors-."""
    ways: dict[int, list[str]] = {0: []}  # to spell the first so many letters
    for start in range(len(word)):
        for end in range(start + 1, min(start + _LONGEST_PIECE, len(word)) + 1) if start in ways else ():
            if word[start:end] in _PIECES:
                ways.setdefault(end, [*ways[start], word[start:end]])
    return ways.get(len(word), [])


def _meanings(name: str) -> frozenset[str]:
    """Empty if any word is unknown."""
    pieces: list[str] = []
    for word in re.findall(r"[^\W_]+", fold(name)):
        if not (parts := [word] if word in _ALL_WORDS else _taken_apart(word)):
            return frozenset()
        pieces += parts
    return frozenset(meaning for meaning, words in _WORDS.items() if not words.isdisjoint(pieces)) - {"ignored"}
