"""The one way out to the vehicle. It lists what may be sent, apart from the code that decides what to send."""

import re

from wearwatch.blocks import EXTENDED
from wearwatch.errors import RunError
from wearwatch.sources.live.port import BusPort

_OBD_READ = re.compile(rb"\x01.{1,6}|\x03|\x07|\x06.|\x09\x02", re.DOTALL)  # values, codes, test results, the VIN
_FLOW_CONTROL = b"\x30" + bytes(7)
# Battery health, ash, weight, linings, service distance, hours, axle weights and the VIN. A request for some other
# PGNs, such as DM11, clears fault codes.
_J1939_READS = {pgn.to_bytes(3, "little") for pgn in (64606, 64891, 65136, 65196, 65216, 65253, 65258, 65260)}
_ELM327_SETTINGS = {"ATZ", "ATE0", "ATL0", "ATS0", "ATH1", "ATSP0", "ATRV"}  # none of these reaches the vehicle


def only_reads(frame_id: int, data: bytes) -> bool:
    """Return whether this frame is a read request, or the flow control for the answer to one."""
    if frame_id in (0x7DF, EXTENDED | 0x18DB33F1):
        return len(data) == 8 and data[0] < 8 and bool(_OBD_READ.fullmatch(data[1 : 1 + data[0]]))
    if 0x7E0 <= frame_id <= 0x7E7 or frame_id & ~0xFF00 == EXTENDED | 0x18DA00F1:
        return data == _FLOW_CONTROL
    return frame_id == EXTENDED | 0x18EAFFFB and data in _J1939_READS


def transmit(port: BusPort, frame_id: int, data: bytes) -> None:
    """Send a frame. Raises RunError, and sends nothing, unless it only reads."""
    if not only_reads(frame_id, data):
        raise RunError(f"refused to transmit {frame_id & ~EXTENDED:X}#{data.hex()}: it is not a read request")
    port.transmit(frame_id, data)


def elm327_line(command: str) -> bytes:
    """Return the bytes to write for a command. Raises RunError unless it is a listed setting or a read request.

    An empty command is refused too: it would repeat whatever the adapter was told last.
    """
    is_hex = re.fullmatch(r"(?:[0-9A-F]{2})+", command)
    if command not in _ELM327_SETTINGS and not (is_hex and _OBD_READ.fullmatch(bytes.fromhex(command))):
        raise RunError(f"refused to send {command!r} to the adapter: it is not a read request")
    return command.encode() + b"\r"
