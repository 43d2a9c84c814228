"""From a column's heading to the signal that it holds, by the table in names.toml."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import pairwise
from string import digits

from wearwatch.signals import UNITS
from wearwatch.sources.logs.tables.units import Conversion, conversion, fold, is_unit, key

MAX_HEADING_LENGTH = 200
SPN_RANK = 100  # of a column that is known by its number alone

_VOCABULARY = tomllib.loads(files(__package__).joinpath("names.toml").read_text("utf-8"))
_TIMES = [key(name) for name in _VOCABULARY["time"].split()]
_DATES = {key(name) for name in _VOCABULARY["date"].split()}
_VEHICLE = {part: "|".join(map(key, words.split())) for part, words in _VOCABULARY["vehicle"].items()}
_VEHICLE_HEADING = re.compile("({kinds}){{1,2}}({labels}){{0,2}}".format_map(_VEHICLE))
_TRACKER_HEADING = re.compile("({trackers})({labels}){{0,2}}|name".format_map(_VEHICLE))
_STANDARD_NAMES = {key(name): name for name in UNITS}
_PHRASES = {
    frozenset(phrase.split()): (signal, rank)
    for signal, phrases in _VOCABULARY["signals"].items()
    for rank, phrase in enumerate(phrases, 1)
}
_WORDS = {meaning: set(fold(words).split()) for meaning, words in _VOCABULARY["words"].items()}
_ALL_WORDS = set().union(*_WORDS.values())
# For taking compounds apart. Short Latin words would be found by chance inside others.
_PIECES = {word for word in _ALL_WORDS if len(word) > 2 or word in ("ol", "of", "at", "1", "2") or word > "\u3000"}
_MAX_PIECE_LENGTH = max(map(len, _PIECES))
# What decoding tools add to a name: CAN1.EEC1.EngineSpeed, S01PID0C_EngineRPM, [7E8] RPM, Speed (mph) *OBD.
_ORIGIN = re.compile(
    r"^(?:[A-Z][A-Z\d_]*[A-Z\d](?:\.|::)(?=[A-Z][a-z]|[a-z]+_)|[A-Z]+\d+\.|S\d+_?PID_?[0-9A-F]{2}_|\[7E[0-9A-F]\])+|\s*\*(?i:obd)$"
)
_SPNS = {str(number): signal for signal, numbers in _VOCABULARY["spns"].items() for number in numbers}
_SPN = re.compile(r"[(\[]?(?<![a-z])spn[\s_:#-]*0*(?P<marked>\d+)[)\]]?|^(?P<bare>\d{2,6})(?=[\s_:-])", re.IGNORECASE)
_BRACKETS = re.compile(r"(.*\S)\s*[(（\[]([^()（）\[\]]*)[)）\]]")


@dataclass(frozen=True, slots=True)
class SignalColumn:
    """The signal that a column holds, and the conversion to its standard unit."""

    signal: str
    unit: str  # as the heading has it
    conversion: Conversion
    rank: int  # of several columns for one signal, the lowest is read


def split_unit(heading: str) -> tuple[str, str]:
    """Return a heading's name and its unit in brackets: "Speed (OBD)" and "mph" for "Speed (OBD)(mph)"."""
    bracketed = _BRACKETS.fullmatch(heading) if len(heading) <= MAX_HEADING_LENGTH else None
    return (bracketed[1], bracketed[2].strip()) if bracketed else (heading, "")


def standard_column(heading: str) -> SignalColumn | None:
    """Return the standard signal that a heading names, or None if it names none."""
    heading = _ORIGIN.sub("", heading[: MAX_HEADING_LENGTH + 1])
    spn = _SPN.search(heading)
    if not spn:
        return _named_column(heading)
    signal = _SPNS.get(spn["marked"] or spn["bare"], "")
    rest = f"{heading[: spn.start()]} {heading[spn.end() :]}".strip(" _-:.")
    column = _named_column(rest)
    if column and column.signal == signal:
        return column
    unit = split_unit(f"SPN {rest}")[1]
    if signal and spn["marked"] and (to_standard := conversion(unit, UNITS[signal])):
        return SignalColumn(signal, unit, to_standard, SPN_RANK)
    return None


def _named_column(heading: str) -> SignalColumn | None:
    for name, unit in _name_unit_splits(heading):
        if key(name) in _STANDARD_NAMES:
            signal, rank = _STANDARD_NAMES[key(name)], 0
        else:
            signal, rank = _PHRASES.get(_meanings(name), ("", 0))
        if signal == "fuel_level" and key(split_unit(heading)[1]) == "l":
            return None  # litres, which pass for the French article
        if signal and (to_standard := conversion(unit, UNITS[signal])):
            return SignalColumn(signal, unit, to_standard, rank)
    return None


def time_column(headings: Sequence[str]) -> tuple[int, str] | None:
    """Return the index of the time among these headings, and its unit if they give one."""
    found = []
    for index, heading in enumerate(headings):
        for name, unit in [*_name_unit_splits(heading), split_unit(heading)]:
            if key(name) in _TIMES:
                if not unit and is_unit(name):  # as in `seconds` or `millis`
                    unit = name
                found.append((_TIMES.index(key(name)), index, unit))
    if found:
        return min(found)[1:]
    if own := own_time_columns(headings):
        return own[0], split_unit(headings[own[0]])[1]
    date = date_column(headings)
    return None if date is None else (date, "")


def own_time_columns(headings: Sequence[str]) -> list[int]:
    """Return the indices of the time columns, if each signal or group has its own, and otherwise nothing.

    They have one name, perhaps numbered as in `Time.1`, or are named after the next column, as in `RPM time`.
    """
    names = [key(split_unit(heading)[0])[:MAX_HEADING_LENGTH] for heading in headings]
    by_name: dict[str, list[int]] = {}
    for index, (name, following) in enumerate(pairwise([*names, ""])):
        for plain in name.rstrip(digits), name.removeprefix(following), name.removesuffix(following):
            if plain in _TIMES and (plain != "t" or name == "t" or _has_time_unit(headings[index])):  # not T1 (°C)
                by_name.setdefault(plain, []).append(index)
                break
    found = max(by_name.values(), key=len, default=[])
    return found if len(found) > 1 and all(later - index > 1 for index, later in pairwise(found)) else []


def _has_time_unit(heading: str) -> bool:
    unit = split_unit(heading)[1]
    return bool(unit and conversion(unit, "s"))


def date_column(headings: Sequence[str]) -> int | None:
    """Return the index of the date among these headings, or None."""
    return next((index for index, heading in enumerate(headings) if key(split_unit(heading)[0]) in _DATES), None)


def vehicle_columns(headings: Sequence[str]) -> list[str]:
    """Return the headings that may name each row's vehicle, the likeliest first."""
    found = [heading for heading in headings if _VEHICLE_HEADING.fullmatch(key(split_unit(heading)[0]))]
    return found + list(filter(is_tracker, headings))


def is_tracker(heading: str) -> bool:
    """Return whether a column names the device, which stands for the vehicle only where nothing else does."""
    return bool(_TRACKER_HEADING.fullmatch(key(heading)))


def _name_unit_splits(heading: str) -> Iterator[tuple[str, str]]:
    """Yield the ways to take a heading as a name and a unit: `Speed (mph)`, `RPM`, `speed_km_h`, `Speed, mph`."""
    if len(heading) > MAX_HEADING_LENGTH:
        return
    name, unit = split_unit(heading)
    if is_unit(unit):
        bare, same = split_unit(name)  # a name may have the unit in it already
        yield bare if key(same) == key(unit) else name, unit
    for gap in re.finditer(r"[\s_,/-]+|(?<=[a-z])(?=[A-Z])", heading):
        if is_unit(heading[gap.end() :]):
            yield heading[: gap.start()], heading[gap.end() :]
    yield heading, ""


def _split_compound(word: str) -> list[str]:
    """Return the known words that make up a compound, or nothing if part of it is unknown.

    The longest is not always right: Motor-spannung, not Motors-.
    """
    ways: dict[int, list[str]] = {0: []}  # to spell the first so many letters
    for start in range(len(word)):
        if start not in ways:
            continue
        for end in range(start + 1, min(start + _MAX_PIECE_LENGTH, len(word)) + 1):
            if word[start:end] in _PIECES:
                ways.setdefault(end, [*ways[start], word[start:end]])
    return ways.get(len(word), [])


def _meanings(name: str) -> frozenset[str]:
    """Return the meanings of a name's words, or nothing if any word is unknown."""
    pieces: list[str] = []
    for word in re.findall(r"[^\W_]+", fold(name)):
        parts = [word] if word in _ALL_WORDS else _split_compound(word)
        if not parts:
            return frozenset()
        pieces += parts
    return frozenset(meaning for meaning, words in _WORDS.items() if not words.isdisjoint(pieces)) - {"ignored"}
