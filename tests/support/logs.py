"""One recording, written in every format: by python-can where it can, and otherwise by hand."""

import re
import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

import can
import numpy as np
from can.util import len2dlc

from support.mf4 import LAYOUTS, write_mf4
from wearwatch.blocks import EXTENDED
from wearwatch.sources.logs import Log

START = datetime(2025, 3, 19, 23, 59, 59, tzinfo=UTC)  # so that every clock passes midnight
KINDS = [  # id, whether it has 29 bits, bytes
    (0x0CF00400, True, 8),
    (0x7E8, False, 8),
    (0x1A, False, 3),
    (0x123, True, 1),
    (0x2B0, False, 0),
    (0x18FEF1AB, True, 8),
]


def recording(count=120, fd=False, others=False, channels=1):
    """Return messages 25 ms apart. `others` adds error and remote frames."""
    rng, messages = np.random.default_rng(1), []
    for index in range(count):
        number, extended, length = KINDS[index % len(KINDS)]
        fields = {"arbitration_id": number, "is_extended_id": extended, "data": rng.bytes(length)}
        if fd and index % 17 == 5:
            fields |= {"is_fd": True, "data": rng.bytes([12, 20, 64][index % 3])}
        elif others and index % 17 == 7:
            fields |= {"is_remote_frame": True, "data": None, "dlc": 2}
        elif others and index % 17 == 9:
            fields |= {"is_error_frame": True, "data": bytes(8)}
        messages.append(can.Message(timestamp=START.timestamp() + index / 40, channel=index % channels, **fields))
    return messages


def contents(messages):
    """Return the id and data that a reader must find for each data frame among the messages."""
    return [
        (message.arbitration_id | EXTENDED * message.is_extended_id, bytes(message.data))
        for message in messages
        if not message.is_error_frame and not message.is_remote_frame
    ]


@dataclass
class LogContents:
    """All that is in a log of frames."""

    times: list
    contents: list
    channels: list
    skipped: int


def read(path):
    log, found = Log(path, {}), LogContents([], [], [], 0)
    for block in log.blocks():
        rows = zip(block.id.tolist(), block.data, block.length, strict=True)
        found.contents += [(number, bytes(data[:length])) for number, data, length in rows]
        found.times += block.time.tolist()
        found.channels += [block.channels[index] for index in block.channel]
    found.skipped = log.skipped_lines
    return found


def read_table(path, **named):
    """Return a signal table's columns and "time", with None for no sample."""
    columns = {}
    for block in Log(path, named).blocks():
        for name, cells in {"time": block.time, **block.columns}.items():
            columns.setdefault(name, []).extend(None if np.isnan(cell) else round(cell, 3) for cell in cells.tolist())
    return columns


def _id(m, digits=3):
    return f"{m.arbitration_id:0{8 if m.is_extended_id else digits}X}"


def _hex(m, gap=" "):
    return gap.join(f"{byte:02X}" for byte in m.data)


def _elapsed(m):
    return round(m.timestamp - START.timestamp(), 6)


def _strftime(m, form, digits=6):
    """Return the message's time in `form`, which ends in %f, with so many digits of a second."""
    return f"{datetime.fromtimestamp(m.timestamp, UTC):{form}}"[: digits - 6 or None]


def _screen(stamp, m, _):
    body = "remote request" if m.is_remote_frame else _hex(m)
    if m.is_error_frame:
        return f" ({stamp(m)})  can{m.channel}  20000004   [8]  {body}   ERRORFRAME\n\tcontroller-problem{{}}"
    return f" ({stamp(m)})  can{m.channel}  {_id(m):>8}  [{m.dlc:0{1 + m.is_fd}}]  {body}"


def _asc(m, index, decimal=False, relative_times=False, bus="", trigger=0, named=False):
    stamp = f"{min(_elapsed(m), 0.025) if relative_times else _elapsed(m) - trigger:11.6f} {bus}{m.channel + 1} "
    if m.is_error_frame:
        return stamp + " ErrorFrame"
    name = f"{m.arbitration_id:{'d' if decimal else 'X'}}{'x' * m.is_extended_id}"
    data = " ".join(f"{byte:3}" for byte in m.data) if decimal else _hex(m)
    if named and not m.is_remote_frame:
        details = (
            f"Length = {230_000 + index} BitCount = {110 + index % 9} ID = {m.arbitration_id}{'x' * m.is_extended_id}"
        )
        return f"{stamp} {f'Message_{index % 4}':15} Rx   d {m.dlc} {data}  {details}"
    return f"{stamp} {name:15} Rx   " + ("r" if m.is_remote_frame else f"d {m.dlc} {data}")


def _trc(form, m, index):
    kind = "FD" if m.is_fd else "DT"
    old_data = _hex(m)
    if m.is_error_frame:
        kind, old_data = "ER", "ERROR 00 01"
    elif m.is_remote_frame:
        kind, old_data = "RR", "RTR"
    return form.format(
        number=index + 1,
        ms=_elapsed(m) * 1000,
        bus=m.channel + 1,
        kind=kind,
        old_kind="Error" if m.is_error_frame else "Rx",
        id=_id(m, 4),
        length=m.dlc,
        dlc=len2dlc(m.dlc),
        data=_hex(m),
        old_data=old_data,
    )


def _busmaster(m, _):
    kind = "x" if m.is_extended_id else "s"
    if m.is_error_frame:
        kind = "ERR"
    elif m.is_remote_frame:
        kind += "r"
    return f"{_strftime(m, '%H:%M:%S:%f', 4)} Rx {m.channel + 1} 0x{_id(m)} {kind} {m.dlc} {_hex(m)}"


def _savvycan(m, _):
    extended = str(m.is_extended_id).lower()
    return f"{_elapsed(m) * 1e6 - 5000:.0f},{m.arbitration_id:08X},{extended},Rx,{m.channel},{m.dlc},{_hex(m, ',')},"


def _savvycan_from_a_spreadsheet(m, index):
    return re.sub(r",0+(?=\d+\b)", ",", _savvycan(m, index)).replace(",", ";").upper()


def _canedge(m, _):
    lengths = f"{len2dlc(m.dlc)};{m.dlc}"
    return f"{m.timestamp:.6f};{m.channel + 1};{_id(m)};{m.is_extended_id:d};{lengths};0;{m.is_fd:d};0;{_hex(m, '')}"


def _cl2000(m, _):
    return f"{_strftime(m, '%dT%H%M%S%f', 3)};{m.is_extended_id:d};{m.arbitration_id:x};{_hex(m, '').lower()}"


def _home_made(m, _):
    return (
        f'{_strftime(m, "%Y-%m-%d %H:%M:%S.%f")},0x{m.arbitration_id:x}{"x" * m.is_extended_id},{m.dlc},"{[*m.data]}"'
    )


def _vehicle_spy(m, index):
    network = ["HS CAN", "MS CAN"][m.channel]
    error, remote, extended = ("FT"[flag] for flag in (m.is_error_frame, m.is_remote_frame, m.is_extended_id))
    data = _hex(m) + "," * 7 if m.is_fd else _hex(m, ",") + "," * (8 - max(len(m.data), 1))
    return (
        f"{index + 1},{2550 + _elapsed(m):.9f},{0.025 + index % 7 / 3e9},67371008,{error},F,"
        f"{network} ${m.arbitration_id:X},"
        f"{network},,{m.arbitration_id:X},{'1-1-0' if m.is_fd else remote},{extended},{data},,,"
    )


def _memorator(m, index, byte="{:02X} ", number="{:10X}"):
    name = "ErrorFrame" if m.is_error_frame else number.format(m.arbitration_id)
    flags = " FB    " if m.is_fd else f"    {' R'[m.is_remote_frame]}  "
    data = "RTR" if m.is_remote_frame else "".join(map(byte.format, m.data))
    start = f"{_elapsed(m):12.6f}  {m.channel + 1}  {name}{' x'[m.is_extended_id]}   Rx   {flags}"
    return f"{start}{len2dlc(m.dlc):3}  {data:24} {index + 1:12}"


def _canking(m, _):
    flags = f"{' X'[m.is_extended_id]} {' R'[m.is_remote_frame]}"
    body = "     ErrorFrame" if m.is_error_frame else f"{m.dlc}  {_hex(m, '  ')}"
    return f" {m.channel}    {m.arbitration_id:08X} {flags}     {body:34} {100 + _elapsed(m):14.6f} R"


def _canhacker(m, _):
    flags = m.is_extended_id | 2 * m.is_remote_frame | (0x10 if m.is_fd else 0x4) | 0x100 * m.is_error_frame
    text = "".join(chr(byte) if 32 < byte < 127 else " " for byte in m.data)
    stamp = f"{m.timestamp % 60:09.6f}".replace(".", ",")
    return f"{stamp}\t{m.channel + 1}\t{flags:08X}\t{_id(m)}\t{m.dlc}\t{_hex(m):23}\t00000000\t{text:8}\t"


def _ovms(m, _):
    if m.is_error_frame or m.is_remote_frame:
        return f"{m.timestamp:.6f} {m.channel + 1}CER Error intr=1 rxpkt=0"
    return f"{m.timestamp:.6f} {m.channel + 1}R{29 if m.is_extended_id else 11} {_id(m)} {_hex(m).lower()}".rstrip()


def _by_hand(header, line):
    return lambda path, messages: path.write_text(header + "".join(f"{line(m, n)}\n" for n, m in enumerate(messages)))


def _by_python_can(writer, path, messages):
    with getattr(can, writer)(path) as output:
        for message in messages:
            output(message)


def _sqlite(path, messages):
    """Fill python-can's table directly, since its writer keeps a thread waiting for seconds."""
    columns = "ts REAL, arbitration_id INTEGER, extended INTEGER, remote INTEGER, error INTEGER, dlc INTEGER, data BLOB"
    rows = [
        (m.timestamp, m.arbitration_id, m.is_extended_id, m.is_remote_frame, m.is_error_frame, m.dlc, bytes(m.data))
        for m in messages
    ]
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(f"CREATE TABLE messages ({columns})")
        db.executemany("INSERT INTO messages VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


@dataclass(frozen=True)
class FormatWriter:
    write: Callable
    features: str  # which of: text, date, fd, others, channels

    def has(self, what):
        return what in self.features.split()

    def sample(self, path, count=120):
        """Writes all that the format can hold, and returns those messages."""
        messages = recording(count, self.has("fd"), self.has("others"), 2 if self.has("channels") else 1)
        self.write(path, messages)
        return messages


def _trc_format(version, form, features, columns=""):
    days = START.timestamp() / 86400 + 25569
    header = f";$FILEVERSION={version}\n;$STARTTIME={days:.10f}\n"
    if columns:
        header += f";$COLUMNS={columns}\n"
    if version == "1.0":
        header = ";##########\n;    Start time: 19.03.2025 23:59:59.000\n"
    return FormatWriter(_by_hand(header, partial(_trc, "{number:6}" + form)), f"text date others {features}")


def _screen_format(stamp, features=""):
    return FormatWriter(_by_hand("", partial(_screen, stamp)), f"text fd others channels {features}")


def _asc_format(header, **style):
    return FormatWriter(_by_hand(header, partial(_asc, **style)), "text date others channels")


_ASC = "date Wed Mar 19 11:59:59.000 pm 2025\n"
_GERMAN_ASC = "date Mit Mrz 19 23:59:59.000 2025\nbase hex  timestamps absolute\ninterne Ereignisse protokolliert\n"
_BUSMASTER = "***BUSMASTER Ver 3.2.2***\n***START DATE AND TIME 19:3:2025 23:59:58:100***\n***HEX***\n"
_SAVVYCAN = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"
_CANEDGE = "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes\n"
_CL2000 = "# Logger type: CL2000\n# Time: 20250319T235958\nTimestamp;Type;ID;Data\n"
_VEHICLE_SPY = (
    "Vehicle Spy 3 Bus Traffic File\nStart Date,3/19/2025\nStart Time,11:59:59 pm\nNotes,\n\n"
    "Network Description,Hardware,Network,Protocol,Baud Rate\nHS CAN,Default,HS CAN,CAN,500000,\n\n"
) + "".join(
    f"Line,Abs Time(Sec),Rel Time (Sec),Status,Er,Tx,Description,Network,Node,{middle},Value,Trigger,Signals\n"
    for middle in (
        "ID,Cycle,Ch,B1-256,Dyn",
        "Arb ID,Remote/EDL-BRS-ESI,Xtd,B1,B2,B3,B4,B5,B6,B7,B8",
        "PT,Trgt,Src,B1,B2,B3,B4,B5,B6,B7,B8",
    )
)
_MEMORATOR = (
    "      Kvaser Memorator Log\n      ====================\n"
    "Converted from Memorator Binary format at: 2025-04-01 08:00:00\n"
    "Settings:\n   Format of data field: {0}\n   Format of id field:   {0}\n   CAN channel:          1 2\n"
    "        Time Chan   Identifier Flags        DLC  Data     Counter\n========\nDateTime:2025-03-19 23:59:59\n"
    "    0.000000  Trigger (type=0x1, active=0x00, pre-trigger=0, post-trigger=-1)\n"
)
_CANKING = "Chn Identifier Flg   DLC  D0...1...2...3...4...5...6..D7       Time     Dir\n"
_CANHACKER = "@ TEXT @ 3 @ 64 @ 0 @ 120 @ 2975 @ 00:00:02.975 @\n# $LocalTime=23:59:59.000\n"

# python-can dates ASC, BLF and MF4 in the writer's time zone, so only their spacing is known.
FORMATS = {
    "candump -l": FormatWriter(partial(_by_python_can, "CanutilsLogWriter"), "text date fd others channels"),
    "candump -ta": _screen_format(lambda m: f"{m.timestamp:.6f}", "date"),
    "candump -tA": _screen_format(lambda m: _strftime(m, "%Y-%m-%d %H:%M:%S.%f"), "date"),
    "candump -tz": _screen_format(lambda m: f"{_elapsed(m):010.6f}"),
    "ASC": FormatWriter(partial(_by_python_can, "ASCWriter"), "text fd others channels"),
    "ASC in German": _asc_format(_GERMAN_ASC),
    "ASC in decimal": _asc_format(_ASC + "base dec  timestamps absolute\n", decimal=True),
    "ASC of gaps": _asc_format(_ASC + "base hex  timestamps relative\n", relative_times=True),
    "ASC from before a trigger": _asc_format("date Thu Mar 20 00:00:00.000 2025\nbase hex\n", bus="CAN", trigger=1),
    "ASC with a database": _asc_format(_ASC + "base hex  timestamps absolute\n", named=True),
    "BLF": FormatWriter(partial(_by_python_can, "BLFWriter"), "fd others channels"),
    "TRC 1.0": _trc_format("1.0", ") {ms:8.0f} {id:>8} {length} {old_data}", ""),
    "TRC 1.1": _trc_format("1.1", ") {ms:8.1f} {old_kind} {id:>8} {length} {old_data}", ""),
    "TRC 1.2": _trc_format("1.2", ") {ms:8.3f} {bus} {old_kind} {id:>8} {length} {old_data}", "channels"),
    "TRC 1.3": _trc_format("1.3", ") {ms:8.3f} {bus} {old_kind} {id:>8} - {length} {old_data}", "channels"),
    "TRC 2.0": _trc_format("2.0", " {ms:8.3f} {kind} {id:>8} Rx {length} {data}", "fd", "N,O,T,I,d,l,D"),
    "TRC 2.1": _trc_format(
        "2.1", " {ms:8.3f} {kind} {bus} {id:>8} Rx - {dlc} {data}", "fd channels", "N,O,T,B,I,d,R,L,D"
    ),
    "SQLite": FormatWriter(_sqlite, "date fd others"),
    "BUSMASTER": FormatWriter(_by_hand(_BUSMASTER, _busmaster), "text date others channels"),
    "python-can CSV": FormatWriter(partial(_by_python_can, "CSVWriter"), "text date fd others"),
    "SavvyCAN CSV": FormatWriter(_by_hand(_SAVVYCAN, _savvycan), "text fd channels"),
    "SavvyCAN CSV with no headings": FormatWriter(_by_hand("", _savvycan), "text fd channels"),
    "SavvyCAN CSV from a spreadsheet": FormatWriter(
        _by_hand(_SAVVYCAN.replace(",", ";"), _savvycan_from_a_spreadsheet), "text fd channels"
    ),
    "Vehicle Spy": FormatWriter(_by_hand(_VEHICLE_SPY, _vehicle_spy), "text fd others channels"),
    "Memorator": FormatWriter(_by_hand(_MEMORATOR.format("HEX"), _memorator), "text date fd others channels"),
    "Memorator in decimal": FormatWriter(
        _by_hand(_MEMORATOR.format("DEC"), partial(_memorator, byte="{:3} ", number="{:10}")), "text date others"
    ),
    "CanKing": FormatWriter(_by_hand(_CANKING, _canking), "text others channels"),
    "CAN-Hacker": FormatWriter(_by_hand(_CANHACKER, _canhacker), "text fd others channels"),
    "OVMS": FormatWriter(_by_hand("1742428799.0 CXX OVMS CRTD\n", _ovms), "text date fd others channels"),
    "CANedge CSV": FormatWriter(_by_hand(_CANEDGE, _canedge), "text date fd channels"),
    "CL2000": FormatWriter(_by_hand(_CL2000, _cl2000), "text date"),
    "home-made CSV": FormatWriter(_by_hand("Time,CAN ID,Length,Payload\n", _home_made), "text date fd"),
    **{f"MF4, {layout}": FormatWriter(partial(write_mf4, layout=layout), "date fd channels") for layout in LAYOUTS},
    "MF4": FormatWriter(partial(_by_python_can, "MF4Writer"), "fd others channels"),
}
TEXT_FORMATS = [name for name, form in FORMATS.items() if form.has("text")]
