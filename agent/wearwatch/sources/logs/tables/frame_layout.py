"""Detection of where a CSV keeps the parts of a frame and how it writes them, from its headings and first rows."""

import re
from dataclasses import dataclass
from itertools import dropwhile, pairwise
from statistics import median

import numpy as np

from wearwatch.errors import InputError
from wearwatch.sources.logs.frames import BASE64, MAX_EXTENDED_ID, MAX_STANDARD_ID
from wearwatch.sources.logs.tables.frame_times import time_numbers
from wearwatch.sources.logs.tables.names import split_unit
from wearwatch.sources.logs.tables.table import CsvTable
from wearwatch.sources.logs.tables.timestamps import stated_time_unit
from wearwatch.sources.logs.tables.units import key

_PYTHON_CAN = {"timestamp", "arbitrationid", "extended", "remote", "error", "dlc", "data"}


@dataclass(frozen=True, slots=True)
class FrameLayout:
    """The indices of a frame's parts in a row, and how they are written. A tuple is empty if its column is absent."""

    id: tuple[int, ...]  # the id, or else a J1939 frame's PGN and source address
    destination: tuple[int, ...]  # with a PGN
    priority: tuple[int, ...]  # with a PGN
    data: slice
    length: tuple[int, ...]  # in bytes, or as a DLC
    channel: tuple[int, ...]
    extended: tuple[int, ...]
    no_data: tuple[int, ...]  # the flags of remote and error frames
    other_networks: frozenset[str]  # channels that are not CAN
    id_bases: tuple[int, ...]  # of each of `id_columns`
    data_base: int
    time_unit: float | None

    @property
    def id_columns(self) -> tuple[int, ...]:
        return self.id + self.destination + self.priority

    @property
    def columns(self) -> set[int]:
        """The indices of all the parts but the time and the data."""
        return {*self.id_columns, *self.length, *self.channel, *self.extended, *self.no_data}


def detect_layout(table: CsvTable) -> FrameLayout | None:
    """Return the layout of a table of frames, or None if the table has no id or no data."""
    names = [key(split_unit(heading)[0].rpartition(".")[2]) for heading in table.headings]  # as in CAN_DataFrame.ID

    def indices(pattern: str) -> tuple[int, ...]:
        return tuple(index for index, name in enumerate(names) if re.fullmatch(pattern, name))

    ids = indices(r"(can|frame|msg|message|arb|arbitration)?(id|identifier)(hex|dec)?")[:1]
    ids = ids or indices("addr|address")[:1]
    pgn, source = indices("pgn(hex|dec)?")[:1], indices("(sa|src|source)(addr|address)?(hex|dec)?")[:1]
    destination = priority = ids[:0]
    if not ids and pgn and source:
        ids = pgn + source
        destination = indices("(da|dst|dest|destination)(addr|address)?(hex|dec)?")[:1]
        priority = indices("p|pri|prio|priority")[:1]
    data = (
        indices(r"(d|b|db|data|byte|databyte)\d\d?")
        or indices(r"(can|frame|hex|raw)?(data|payload|bytes)(bytes|field)?(hex|dec)?")[:1]
    )
    if not ids or not data or data[0] in table.time_indices:  # `data` is also Polish or Portuguese for a date
        return None
    numbers = [int(re.sub(r"\D", "", names[index]) or 0) - index for index in data]
    if len(set(numbers)) > 1:
        raise InputError(f"{table.head.path}: the columns of data bytes must stand side by side, first byte first")
    # Bytes may run on past their heading if it is the last, or if spaces part the cells, as in CANHacker's.
    runs_on = not any(names[data[-1] + 1 :]) or table.separator == " "
    data_slice = slice(data[0], None if runs_on else data[-1] + 1)
    rows = [row for row in table.sample if len(row) > max(*ids, *destination, *priority, *table.time_indices)]
    bases = _j1939_bases(table, ids + destination + priority, rows) if ids[1:] else (_id_base(table, ids[0], rows),)
    return FrameLayout(
        id=ids,
        destination=destination,
        priority=priority,
        data=data_slice,
        length=(indices(r"(data)?(len|length|size)") + indices("dlc"))[:1],
        channel=indices(r"(can)?(bus|channel|chn?)(channel)?|interface")[:1],
        extended=indices(r"(is)?(extended|ext|ide|xtd)(id|frame)?|format|(frame|id)?type")[:1],
        no_data=indices(r"(is)?(remote|rtr|error|err)(frame)?"),
        other_networks=_other_networks(table),
        id_bases=bases,
        data_base=_data_base(names, [" ".join(row[data_slice]) for row in rows]),
        time_unit=_time_unit(table, ids[0], rows, savvycan={"extended", "len", "d1"} <= set(names)),
    )


def _other_networks(table: CsvTable) -> frozenset[str]:
    """Return the networks of other kinds, such as LIN, that Vehicle Spy lists above its headings."""
    rows = [row for row in map(table.split, table.preamble) if len(row) > 3]
    listed = dropwhile(lambda row: row[2:4] != ["Network", "Protocol"], rows)
    return frozenset(row[2] for row in listed if row[2] and not re.search("CAN|J1939", row[2] + row[3]))


def _id_base(table: CsvTable, index: int, rows: list[list[str]]) -> int:
    """Return 10 or 16, the base in which the ids are written."""
    heading = key(table.headings[index])
    ids = set(filter(re.compile(r"(?i)(0x)?[0-9a-f]{1,10}[xh]?").fullmatch, {row[index] for row in rows}))
    if "dec" in heading:
        return 10
    if "hex" in heading or not all(re.fullmatch(r"0|[1-9]\d*", name) for name in ids):
        return 16
    # No letters. That is decimal if hex would not fit in an id, or if there are too many ids for it to be chance.
    too_large = any(int(name, 16) > (MAX_EXTENDED_ID if len(name) > 4 else MAX_STANDARD_ID) for name in ids)
    if too_large or len(ids) >= 8:
        return 10
    table.head.assumptions.append("its ids could be decimal, and were read as hex; head them `id (dec)` or `id (hex)`")
    return 16


def _j1939_bases(table: CsvTable, indices: tuple[int, ...], rows: list[list[str]]) -> tuple[int, ...]:
    """Return the bases of the PGN's column and the addresses'. Unless it shows otherwise, a column is as the PGN's."""
    bases: list[int] = []
    for index in indices:
        heading = key(table.headings[index])
        cells = [row[index] for row in rows if re.fullmatch(r"(0x)?[0-9a-f]+h?", row[index], re.IGNORECASE)]
        if "dec" in heading:
            bases.append(10)
        elif "hex" in heading or sum(not cell.isdecimal() for cell in cells) > len(cells) / 100:
            bases.append(16)
        elif not bases or any(len(cell.lstrip("0")) == 3 for cell in cells):
            bases.append(10)
        else:
            bases.append(bases[0])
    return tuple(bases)


def _data_base(names: list[str], cells: list[str]) -> int:
    """Return 10, 16 or BASE64, the base in which the data is written."""

    def share(pattern: str) -> float:
        return sum(map(bool, map(re.compile(pattern, re.IGNORECASE).fullmatch, cells))) / max(len(cells), 1)

    if _PYTHON_CAN.issubset(names) and share(r"(0x)?[0-9a-f ]*") < 0.9:
        return BASE64
    three_digits = share(r".*\b[12]\d\d\b.*")
    return 10 if three_digits and share(r"\W*(\d{1,3}\b\W*)*") > 0.9 else 16


def _time_unit(table: CsvTable, id_index: int, rows: list[list[str]], savvycan: bool) -> float | None:
    """Return the seconds in one unit of a time that is a whole number with no unit, or None to leave it open.

    It is told by how often an id repeats, which is every 5 ms to 2 s on most buses.
    """
    index = table.time_indices[0]
    if savvycan and not np.any(time_numbers(table).column([row[index] for row in rows]) % 1 > 0):
        return 1e-6
    seen = sorted((row[id_index], float(row[index])) for row in rows if row[index].removeprefix("-").isdecimal())
    if stated_time_unit(table) or len(seen) <= len(rows) / 2:
        return None
    period = median([later - time for (name, time), (other, later) in pairwise(seen) if name == other] or [0])
    if period < 5 or seen[0][1] > 1e11:  # seconds, or a time since 1970, whose size tells its unit
        return None
    unit, scale = ("ms", 1e-3) if period < 2500 else ("us", 1e-6)
    table.head.assumptions.append(
        f"its times have no unit, and were read as {unit}; head them `time ({unit})` to be sure"
    )
    return scale
