"""The times in a table of frames: their numbers, their unit, and their parsing by shape."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from statistics import median

import numpy as np

from wearwatch.blocks import EXTENDED, Floats
from wearwatch.errors import InputError
from wearwatch.sources.logs.format import FileHead
from wearwatch.sources.logs.frames import LoggedFrame, Wholes
from wearwatch.sources.logs.shapes import Span, decimal_reader
from wearwatch.sources.logs.tables.numbers import NumberParser
from wearwatch.sources.logs.tables.table import CsvTable
from wearwatch.sources.logs.tables.timestamps import TimeParser

MAX_BITS_PER_SECOND = 1_000_000  # CAN's highest rate. CAN FD's is higher only within the data, so 8 bytes are counted
MIN_USUAL_PERIOD = 0.0025  # seconds between an id's frames. Several buses in one table may pass the rate, but not this
JUDGED_ROWS, MIN_JUDGED_FRAMES = 500, 50
STANDARD_BITS, EXTENDED_BITS = 47, 67  # in a frame with no data, with the gap after it

_UNITS = {1e-9: "ns", 1e-6: "us", 1e-3: "ms", 1.0: "s"}
_NUMBER = re.compile(r"(-?\d+(?:[.,]\d+)?) ?[a-z]*")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SECONDS = re.compile(r"\d:\d\d:(\d\d(?:[.,]\d+)?)")  # of a time of day
_COMPACT_SECONDS = re.compile(r"T\d{4}(\d{5})$")  # with milliseconds, as a CL2000 writes them


def time_numbers(table: CsvTable) -> NumberParser:
    """Return the parser of the times' numbers. `1,013` is a fraction, unless thousands order the times better."""
    cells = table.time_cells(table.sample[:JUDGED_ROWS])
    in_fractions = NumberParser(table.head.path, ".,")
    grouped = [cell for cell in cells if _GROUPED.fullmatch(cell)]
    if not grouped or not any(map(str.isdecimal, cells)):
        return in_fractions

    def turns(parser: NumberParser) -> int:
        steps = np.diff([parser.number(cell) for cell in cells])
        return int(min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)))

    in_thousands = NumberParser(table.head.path, "." if "," in grouped[0] else ",")
    return in_thousands if turns(in_thousands) < turns(in_fractions) else in_fractions


def seconds_per_unit(times: TimeParser) -> float:
    """Return the seconds that a plain 1 stands for, or NaN if the times are not plain numbers."""
    one, two = times.parse(["1", "2"])
    return float(one) if two == 2 * one else math.nan


def with_possible_unit(times: TimeParser, frames: Sequence[LoggedFrame], head: FileHead) -> TimeParser:
    """Return the parser, with a longer unit if its own would put more of these first frames on a bus than fit.

    Raise `InputError` if no unit will do.
    """
    unit = seconds_per_unit(times)
    if math.isnan(unit) or not _is_overloaded(frames, 1.0):
        return times
    for longer, name in _UNITS.items():
        if longer > unit and not _is_overloaded(frames, longer / unit):
            head.assumptions[:] = [said for said in head.assumptions if not said.startswith("its times have no unit")]
            head.assumptions.append(
                f"its times were read as {name}, since no bus could carry its frames in a shorter unit; "
                f"head them `time ({name})` to be sure"
            )
            return replace(times, parse=partial(_stretched, times, longer / unit))
    raise InputError(
        f"{head.path}: by its times, no bus could carry so many frames; give their unit in the heading, as `time (min)`"
    )


def _stretched(times: TimeParser, stretch: float, cells: Sequence[str]) -> Floats:
    return times.parse(cells) * stretch


def _is_overloaded(frames: Sequence[LoggedFrame], stretch: float) -> bool:
    """Return whether some channel's frames come faster than a bus can carry, once their times are stretched."""
    channels = defaultdict(list)
    for frame in frames:
        channels[frame.channel].append(frame)
    for found in channels.values():
        stamps = np.array([frame.stamp for frame in found]) * stretch
        steps = np.diff(np.sort(stamps))
        if len(found) < MIN_JUDGED_FRAMES or not steps.any():
            continue
        seconds = steps.sum() + steps[steps > 0].min()  # coarse stamps hide up to one step
        bits = sum(
            (EXTENDED_BITS if frame.id & EXTENDED else STANDARD_BITS) + 8 * len(frame.data[:8]) for frame in found
        )
        repeats = median(Counter(frame.id for frame in found).values())
        if bits > MAX_BITS_PER_SECOND * seconds and seconds / repeats < MIN_USUAL_PERIOD:
            return True
    return False


def time_shape(cell: str, parse: Callable[[str], float]) -> tuple[Span, Callable[[Wholes], Floats]] | None:
    """Return the span of the digits in which like cells may differ from this one, and the way from those to a stamp.

    That is the whole of a number, or the seconds of a time of day. `parse` gives a cell's stamp.
    """
    if number := _NUMBER.fullmatch(cell):
        read, unit = decimal_reader(number[1]), parse("1" + cell[number.end(1) :])
        return number.span(1), lambda digits: read(digits) * unit
    seconds = _SECONDS.search(cell) or _COMPACT_SECONDS.search(cell)
    if not seconds:
        return None
    read = decimal_reader(seconds[1] if seconds.re is _SECONDS else "00.000")
    minute = parse(cell[: seconds.start(1)] + re.sub(r"\d", "0", seconds[1]) + cell[seconds.end(1) :])

    def to_stamp(digits: Wholes) -> Floats:
        values = read(digits)
        return np.where(values < 60, minute + values, math.nan)

    return seconds.span(1), to_stamp
