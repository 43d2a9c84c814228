"""Tables of frames whose headings are missing, or are one of several rows."""

import re

from wearwatch.sources.logs.format import FileHead
from wearwatch.sources.logs.tables.table import MAX_PREAMBLE_LINES, CsvTable, split_headings

_BYTES = tuple(f"D{number}" for number in range(1, 9))
_SAVVYCAN = r"-?\d+([,;\t])[0-9a-f]{1,8}\1(?:true|false)\1"
_PAYLOAD = r"[0-9a-f]{2}(?:(?:\1| )?[0-9a-f]{2}){7}(\1\w*)?"
# Rows that need no headings, with the headings that they would have. The first group is the separator.
_BARE_ROWS = {
    _SAVVYCAN + r"[RT]x\1\d+\1\d+(\1\w*)*": ("Time Stamp", "ID", "Extended", "Dir", "Bus", "LEN", *_BYTES),
    _SAVVYCAN + r"\d+\1\d+(\1\w*)*": ("Time Stamp", "ID", "Extended", "Bus", "LEN", *_BYTES),
    r"\d+\.\d+([,;\t])(?:0x)?[0-9a-f]{2,8}\1[8]\1" + _PAYLOAD: ("time", "id", "dlc", "data"),
    r"\d+\.\d+([,;\t])(?:0x)?[0-9a-f]{2,8}\1" + _PAYLOAD: ("time", "id", "data"),
}
_DECORATION = re.compile(r'"|(?<=[,;]) +')
_VEHICLE_SPY = re.compile(r'"?Line"?([,;\t]) *"?Abs Time', re.IGNORECASE)
# Older files have only J1850's headings, and a CAN frame's id and flags then stand under PT, Trgt and Src.
_VEHICLE_SPY_NAMES = {
    "abs time": "time (s)",
    "timestamp": "time as shown",
    "er": "error",
    "network": "channel",
    "arb id": "arb id hex",
    "pt": "id hex",
    "trgt": "remote",
    "src": "xtd",
}


def without_headings(head: FileHead) -> CsvTable | None:
    """Return the table if its rows are SavvyCAN's, or are time, id, perhaps a length, and data."""
    for line in head.lines[:20]:
        for pattern, headings in _BARE_ROWS.items():
            row = re.fullmatch(pattern, _DECORATION.sub("", line), re.IGNORECASE)
            if row and re.search("[a-fA-F]", line):
                return CsvTable(head, row[1], headings, (), ())
    return None


def vehicle_spy(head: FileHead) -> CsvTable | None:
    """Return the table if it is Vehicle Spy's, which has a row of headings for each kind of network."""
    found = {
        index: row for index, line in enumerate(head.lines[:MAX_PREAMBLE_LINES]) if (row := _VEHICLE_SPY.match(line))
    }
    if not found:
        return None
    separator, lines = found[min(found)][1], tuple(head.lines[index] for index in found)
    choices = [tuple(map(_plain_name, split_headings(line, separator))) for line in lines]
    for id_name in "arb id hex", "id hex":
        for headings in choices:
            if id_name in headings and "b1" in headings:
                return CsvTable(head, separator, headings, tuple(head.lines[: min(found)]), lines)
    return None


def _plain_name(heading: str) -> str:
    name = re.split("[(/]", heading)[0].strip().lower()
    return _VEHICLE_SPY_NAMES.get(name, name)
