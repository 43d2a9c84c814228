"""The ways to reach an ELM327: a serial line, TCP or Bluetooth."""

import errno
import re
import socket
from typing import Protocol

import serial

from wearwatch.sources.live.outages import as_os_error
from wearwatch.sources.live.status import PortError

BAUDRATES = (38400, 115200, 9600, 57600, 230400, 19200, 500000)  # the commonest first
BLUETOOTH = re.compile(r"bluetooth://((?:[0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2})(?:/([1-9]|[12]\d|30))?")
RFCOMM_CHANNELS = (1, 2)  # tried in turn, unless the profile names one
CONNECT_SECONDS = 15.0


class Line(Protocol):
    """A stream of bytes whose `read` never waits."""

    def read(self, size: int, /) -> bytes: ...

    def write(self, data: bytes, /) -> object: ...

    def close(self) -> None: ...


def has_baudrate(channel: str) -> bool:
    return "://" not in channel and not channel.startswith("/dev/rfcomm")


def open_line(channel: str, baudrate: int) -> Line:
    """Return the open line. Raises OSError if the adapter is not there."""
    address = BLUETOOTH.fullmatch(channel)
    if address:
        return BluetoothLine(address[1], (int(address[2]),) if address[2] else RFCOMM_CHANNELS)
    with as_os_error():  # exclusive, since two programs' commands would garble one another
        line: Line = serial.serial_for_url(channel, baudrate, timeout=0, write_timeout=1, exclusive=True)
    return line


def rfcomm_socket() -> socket.socket:
    return socket.socket(socket.AF_BLUETOOTH, socket.SOCK_STREAM, socket.BTPROTO_RFCOMM)


class BluetoothLine:
    """An RFCOMM connection to a paired adapter. Unlike /dev/rfcomm0, it needs no binding by root at each boot."""

    def __init__(self, address: str, rfcomm_channels: tuple[int, ...]) -> None:
        for rfcomm_channel in rfcomm_channels:
            self._socket = rfcomm_socket()
            self._socket.settimeout(CONNECT_SECONDS)
            try:
                self._socket.connect((address, rfcomm_channel))
            except OSError as error:
                self._socket.close()
                if error.errno != errno.ECONNREFUSED or rfcomm_channel == rfcomm_channels[-1]:
                    raise _explained(error, address) from error
            else:
                self._socket.setblocking(False)
                return

    def read(self, size: int) -> bytes:
        try:
            data = self._socket.recv(size)
        except BlockingIOError:
            return b""
        if not data:
            raise PortError("link", "the adapter has hung up; check that it sits firmly in the vehicle's socket")
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


def _explained(error: OSError, address: str) -> PortError:
    """Return a failure to connect, with what to do about it."""
    if error.errno in (errno.ECONNREFUSED, errno.EACCES, errno.EBADE):
        return PortError(
            "settings",
            f"the adapter refuses the connection; pair it in `bluetoothctl`, and if `sdptool records {address}` shows "
            f"its serial port on a channel N above 2, give bluetooth://{address}/N",
        )
    if error.errno == errno.EBUSY:
        return PortError("busy", "another program is connected to the adapter, such as a running agent")
    if error.errno == errno.EHOSTUNREACH:
        return PortError("link", "the board's Bluetooth is off; try `rfkill unblock bluetooth`")
    return PortError(
        "link",
        f"the adapter cannot be reached ({error.strerror or error}); check that it has power, that the address is "
        "right, and that no phone is connected to it",
    )
