"""The one way out to the vehicle. It lists what may be sent, apart from the code that decides what to send."""

import re

from wearwatch.blocks import EXTENDED
from wearwatch.errors import RunError
from wearwatch.sources.live.port import BusPort

_OBD_READ = re.compile(
    rb"\x01.{1,6}|\x03|\x07|\x06.|\x09\x02"  # values, codes, test results and the VIN
    rb"|\x22(?:\xf4.){1,3}|\x19\x42\x33\x0c\xff|\x22\xf8\x02",  # values, codes and the VIN, as UDS reads
    re.DOTALL,
)
_FLOW_CONTROL = b"\x30" + bytes(7)
# Battery health, ash, weight, linings, service distance, hours, axle weights and the VIN. A request for some other
# PGNs, such as DM11, clears fault codes.
_J1939_READS = {pgn.to_bytes(3, "little") for pgn in (64606, 64891, 65136, 65196, 65216, 65253, 65258, 65260)}
_J1939_REQUEST, _J1939_CLAIM = EXTENDED | 0x18EAFF00, EXTENDED | 0x18EEFF00
_J1939_ADDRESSES, _NULL_ADDRESS = {251, *range(144, 160)}, 254  # none is that of an engine, a brake or the like
_LOGGER_NAME, _IDENTITY_BITS = 0x8000_8200_0000_0000, 21  # a NAME that outranks no node with a fixed address
_ELM327_SETTINGS = re.compile("ATZ|ATE0|ATL0|ATS0|ATH1|ATRV|ATSP0|AT[ST]P[1-9]")  # none of these reaches the vehicle
_SLCAN_SETTINGS = re.compile("C|L|S[0-9]|A0")


def only_reads(frame_id: int, data: bytes) -> bool:
    """Return whether this frame is a read request, the flow control for its answer, or the address claim before it."""
    if frame_id in (0x7DF, EXTENDED | 0x18DB33F1):
        return len(data) == 8 and data[0] < 8 and bool(_OBD_READ.fullmatch(data[1 : 1 + data[0]]))
    if 0x7E0 <= frame_id <= 0x7E7 or frame_id & ~0xFF00 == EXTENDED | 0x18DA00F1:
        return data == _FLOW_CONTROL
    message, sender = frame_id & ~0xFF, frame_id & 0xFF
    if message == _J1939_CLAIM and sender in (*_J1939_ADDRESSES, _NULL_ADDRESS):
        return len(data) == 8 and int.from_bytes(data, "little") >> _IDENTITY_BITS == _LOGGER_NAME >> _IDENTITY_BITS
    return message == _J1939_REQUEST and sender in _J1939_ADDRESSES and data in _J1939_READS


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
    if not _ELM327_SETTINGS.fullmatch(command) and not (is_hex and _OBD_READ.fullmatch(bytes.fromhex(command))):
        raise RunError(f"refused to send {command!r} to the adapter: it is not a read request")
    return command.encode() + b"\r"


def slcan_line(command: str, listen_only: bool) -> bytes:
    """Return the bytes to write for a setting. Raises RunError at a frame, or if it would end listen-only mode."""
    if not _SLCAN_SETTINGS.fullmatch(command) and (command != "O" or listen_only):
        raise RunError(f"refused to send {command!r} to the adapter: it would transmit")
    return command.encode() + b"\r"
