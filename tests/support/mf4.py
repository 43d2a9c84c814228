"""A writer of MF4 bus logs in the layouts that loggers use. `make test-mf4` has asammdf confirm that they are sound."""

import struct
import zlib
from itertools import accumulate

import numpy as np

LAYOUTS = ("fixed", "deflated", "signal data", "unfinalised")
FIXED, VARIABLE_LENGTH, MASTER = 0, 1, 2  # types of channel
UNSIGNED, BYTES = 0, 10  # types of data


class _File:
    def __init__(self):
        self.content = bytearray(64)

    def add(self, kind, links=(), fields=b""):
        """Append a block, and return its address."""
        self.content += bytes(-len(self.content) % 8)
        address, length = len(self.content), 24 + 8 * len(links) + len(fields)
        self.content += b"##" + kind + struct.pack(f"<4xQQ{len(links)}Q", length, len(links), *links) + fields
        return address

    def link(self, address, index, target):
        struct.pack_into("<Q", self.content, address + 24 + 8 * index, target)

    def text(self, text):
        return self.add(b"TX", (), text.encode().ljust(32, b"\0"))

    def channel(self, name, byte, bits, bit=0, kind=FIXED, data_type=UNSIGNED, after=0, members=0, conversion=0):
        fields = struct.pack("<BBBBLL", kind, kind == MASTER, data_type, bit, byte, bits).ljust(72, b"\0")
        return self.add(b"CN", (after, members, self.text(name), 0, conversion, 0, 0, 0), fields)

    def frame_group(self, record_id, count, is_fixed):
        """Append the description of a group of frames. Return its address, and that of its channel of data."""
        payload = (512, 0, FIXED) if is_fixed else (64, 0, VARIABLE_LENGTH)
        member = data = self.channel("CAN_DataFrame.DataBytes", 13, *payload, data_type=BYTES)
        for name, *place in ("DataLength", 12, 7, 1), ("IDE", 8, 1, 0), ("BusChannel", 8, 2, 1), ("ID", 8, 29, 3):
            member = self.channel(f"CAN_DataFrame.{name}", *place, after=member)
        frame = self.channel("CAN_DataFrame", 8, 40 + payload[0], data_type=BYTES, members=member)
        microseconds = self.add(b"CC", (0, 0, 0, 0), struct.pack("<BBHHHdddd", 1, 0, 0, 0, 2, 0, 0, 0, 1e-6))
        time = self.channel("Timestamp", 0, 64, kind=MASTER, after=frame, conversion=microseconds)
        source = self.add(b"SI", (0, 0, 0), struct.pack("<BB6x", 2, 2))
        fields = struct.pack("<QQHH4xLL", record_id, count, 0x6, ord("."), 13 + payload[0] // 8, 0)
        return self.add(b"CG", (0, time, self.text("CAN_DataFrame"), source, 0, 0), fields), data

    def deflated(self, content, columns):
        """Append a list of transposed and deflated blocks, whose ends fall within records."""
        parts, blocks = [content[start : start + 1000] for start in range(0, len(content), 1000)], []
        for part in parts:
            whole = len(part) - len(part) % columns
            packed = zlib.compress(
                np.frombuffer(part[:whole], np.uint8).reshape(-1, columns).T.tobytes() + part[whole:]
            )
            blocks.append(
                self.add(b"DZ", (), b"DT" + struct.pack("<BxLQQ", 1, columns, len(part), len(packed)) + packed)
            )
        listed = self.add(b"DL", (0, *blocks), struct.pack("<B3xLQ", 1, len(blocks), 1000))
        return self.add(b"HL", (listed,), struct.pack("<HB5x", 1, 1))


def write_mf4(path, messages, layout):
    """Write the messages with a group for each channel. Only the unfinalised layout, a CANedge's, interleaves them."""
    file, start = _File(), int(messages[0].timestamp)
    header = file.add(b"HD", (0,) * 6, struct.pack("<QhhB19x", start * 10**9, 0, 0, 0))
    previous, link, records, data_groups = header, 0, {}, []
    for channel in sorted({message.channel for message in messages}):
        own = {index: message for index, message in enumerate(messages) if message.channel == channel}
        values = [struct.pack("<L", len(message.data)) + message.data for message in own.values()]
        is_fixed = layout in ("fixed", "deflated")
        offsets = accumulate(map(len, values), initial=0)
        rows = [
            _record(m, start, None if is_fixed else offset) for m, offset in zip(own.values(), offsets, strict=False)
        ]
        group, data = file.frame_group(2 * channel + 1, len(own), is_fixed)
        if layout != "unfinalised" or not data_groups:
            data_groups.append(file.add(b"DG", (0,) * 4, struct.pack("B7x", layout == "unfinalised")))
            file.link([header, *data_groups][-2], 0, data_groups[-1])
            previous, link = data_groups[-1], 1
        file.link(previous, link, group)
        if layout == "unfinalised":
            previous, link = file.add(b"CG", (0,) * 6, struct.pack("<QQH14x", 2 * channel + 2, 0, 1)), 0
            file.link(group, 0, previous)
            file.link(data, 5, previous)
            for index, row, value in zip(own, rows, values, strict=True):
                records[index] = bytes([2 * channel + 1]) + row + bytes([2 * channel + 2]) + value
        elif layout == "deflated":
            file.link(data_groups[-1], 2, file.deflated(b"".join(rows), len(rows[0])))
        else:
            file.link(data_groups[-1], 2, file.add(b"DT", (), b"".join(rows)))
            file.link(data, 5, 0 if is_fixed else file.add(b"SD", (), b"".join(values)))
    mark, flags = b"MDF     ", 0
    if layout == "unfinalised":
        file.link(data_groups[0], 2, file.add(b"DT"))
        file.content += b"".join(records[index] for index in sorted(records))
        mark, flags = b"UnFinMF ", 0x25
    file.content[:64] = struct.pack("<8s8s8s4xH30xH2x", mark, b"4.11    ", b"tests   ", 411, flags)
    path.write_bytes(file.content)


def _record(message, start, offset):
    word = message.arbitration_id << 3 | message.channel + 1 << 1 | message.is_extended_id
    fields = struct.pack("<QLB", round((message.timestamp - start) * 1e6), word, len(message.data) << 1)
    return fields + (bytes(message.data).ljust(64, b"\xaa") if offset is None else struct.pack("<Q", offset))
