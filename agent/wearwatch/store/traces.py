"""What each replayed stretch looked like, by which the same drive is known in another file or format."""

import sqlite3
import zlib
from typing import NamedTuple

import msgspec
import numpy as np

from wearwatch.blocks import Floats

PROBES = ("engine_speed", "vehicle_speed", "engine_hours")  # stored traces have these, in this order
BIN_SECONDS = 10


class Trace(NamedTuple):
    """One unbroken stretch of a recording."""

    start: float
    end: float
    signals: frozenset[str]
    ranges: Floats  # by bin from that of `start`, and by probe: the lowest and highest sample, or NaN


def add(db: sqlite3.Connection, trace: Trace) -> None:
    signals = msgspec.json.encode(sorted(trace.signals)).decode()
    ranges = zlib.compress(trace.ranges.astype("<f4").T.tobytes())
    db.execute("INSERT INTO traces VALUES (?, ?, ?, ?)", [trace.start, trace.end, signals, ranges])


def overlapping(db: sqlite3.Connection, start: float, end: float) -> list[Trace]:
    """Return the traces that share some of this time."""
    rows = db.execute("SELECT * FROM traces WHERE end > ? AND start < ?", [start, end])
    return [
        Trace(first, last, frozenset(msgspec.json.decode(names)), _ranges(blob)) for first, last, names, blob in rows
    ]


def watched(db: sqlite3.Connection, start: float, end: float) -> list[tuple[float, float]]:
    """Return the start and end of each span in this time that the agent watched as it happened."""
    query = """SELECT start, end FROM spans WHERE live AND end > ? AND start < ? AND EXISTS (
        SELECT 1 FROM entries JOIN situations ON entries.situation = situations.number
        WHERE span = spans.number AND instr(situations.situation, '"unseen":true') = 0)"""
    return list(db.execute(query, [start, end]))


def latest_time(db: sqlite3.Connection) -> float:
    """Return the time after which there is no trace and no watched span."""
    query = "SELECT max(end) FROM (SELECT max(end) AS end FROM traces UNION SELECT max(end) FROM spans WHERE live)"
    return float(db.execute(query).fetchone()[0] or 0)


def _ranges(blob: bytes) -> Floats:
    try:
        return np.frombuffer(zlib.decompress(blob), "<f4").reshape(2, len(PROBES), -1).T.astype(float)
    except (zlib.error, ValueError):
        return np.empty((0, len(PROBES), 2))  # damaged, so only its time is known
