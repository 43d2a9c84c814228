"""Linux's own CAN interfaces, read hundreds of frames to a system call and straight into numpy."""

import ctypes
import errno
import fcntl
import os
import socket
import struct
import time
from collections.abc import Sequence

import numpy as np

from wearwatch.blocks import Frames
from wearwatch.sources.live.clocks import WallClock
from wearwatch.sources.live.port import BusPort, Received

# From the kernel's headers; Python's socket module lacks them.
SO_TIMESTAMPNS, SO_RXQ_OVFL, CAN_RAW_ERR_FILTER, CAN_RAW_FILTER_MAX = 35, 40, 2, 512
REMOTE, ERROR, BUS_OFF = 0x4000_0000, 0x2000_0000, 0x40
SIOCGIFFLAGS, IFF_UP, IFF_RUNNING = 0x8913, 0x1, 0x40

BATCH_FRAMES = 1024
BUFFER_BYTES = 4 << 20  # the kernel grants at most net.core.rmem_max
BUS_OFF_MESSAGE = "the controller is bus-off; check the bitrate and wiring, and that the link has restart-ms set"


def _c_struct(**fields: object) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


_FRAME = _c_struct(id="u4", length="u1", flags="3u1", data="64u1")  # canfd_frame; a can_frame is its first 16 bytes
_IOVEC = _c_struct(base="P", size="P")
_MSGHDR = _c_struct(name="P", name_size="I", iov="P", iov_count="P", control="P", control_size="P", flags="i")
_MMSGHDR = _c_struct(header=_MSGHDR, size="I")
_CMSGHDR = _c_struct(size="P", level="i", kind="i")
# The stamp always comes first. The count of drops follows once it is above zero.
_CONTROL = _c_struct(first=_CMSGHDR, seconds="l", nanoseconds="l", second=_CMSGHDR, drops="u4")


class SocketCanPort(BusPort):
    """A raw CAN socket. `filters` are ids with their masks, for the kernel to apply."""

    def __init__(self, channel: str, filters: Sequence[tuple[int, int]] = ()) -> None:
        self._socket = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
        try:
            self._set_up(channel, filters)
        except OSError:
            self._socket.close()
            raise
        self._recvmmsg = ctypes.CDLL(None, use_errno=True).recvmmsg
        self._recvmmsg.argtypes = ctypes.c_int, ctypes.c_void_p, ctypes.c_uint, ctypes.c_int, ctypes.c_void_p
        self._frames, self._controls, self._vectors, self._messages = (
            np.zeros(BATCH_FRAMES, layout) for layout in (_FRAME, _CONTROL, _IOVEC, _MMSGHDR)
        )
        rows, self._headers = np.arange(BATCH_FRAMES), self._messages["header"]
        self._vectors["base"], self._vectors["size"] = self._frames.ctypes.data + rows * _FRAME.itemsize, 72
        self._headers["iov"], self._headers["iov_count"] = self._vectors.ctypes.data + rows * _IOVEC.itemsize, 1
        self._headers["control"] = self._controls.ctypes.data + rows * _CONTROL.itemsize
        self._wall = WallClock()
        self._latest = time.monotonic()
        self._drops = 0
        self._behind = self._bus_off = False

    def _set_up(self, channel: str, filters: Sequence[tuple[int, int]]) -> None:
        link = self._socket
        link.setblocking(False)
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
        link.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        link.setsockopt(socket.SOL_SOCKET, SO_RXQ_OVFL, 1)
        link.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FD_FRAMES, 1)
        link.setsockopt(socket.SOL_CAN_RAW, CAN_RAW_ERR_FILTER, BUS_OFF)
        if 0 < len(filters) <= CAN_RAW_FILTER_MAX:
            packed = b"".join(struct.pack("II", frame_id, mask & ~ERROR) for frame_id, mask in filters)
            link.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FILTER, packed)
        link.bind((channel,))
        # A socket binds happily to a link that is down or bus-off, and then hears nothing.
        (flags,) = struct.unpack_from("16xH", fcntl.ioctl(link, SIOCGIFFLAGS, struct.pack("40s", channel.encode())))
        if not flags & IFF_UP:
            raise OSError(errno.ENETDOWN, os.strerror(errno.ENETDOWN))
        if not flags & IFF_RUNNING:
            raise OSError(BUS_OFF_MESSAGE)

    def receive(self, seconds: float) -> Received:
        if self._bus_off:
            raise OSError(BUS_OFF_MESSAGE)
        if not self._behind:
            time.sleep(seconds)
        count = self._read()
        self._behind = count == BATCH_FRAMES
        raw, controls = self._frames[:count], self._controls[:count]
        stamps = controls["seconds"] + controls["nanoseconds"] * 1e-9 - self._wall.offset()
        dropped = 0
        if count:
            now = time.monotonic()
            # Frames stamped before the wall clock was stepped are out by the step.
            stamps[(stamps < self._latest - 1) | (stamps > now + 1)] = self._latest
            self._latest = stamps[-1]
            drops = int(controls["drops"][-1])
            dropped = (drops - self._drops) % (1 << 32)
            self._drops = drops
        else:
            self._latest = time.monotonic()
        is_data = raw["id"] & (REMOTE | ERROR) == 0
        if not is_data.all():
            self._bus_off = bool((raw["id"] & ERROR).any())
            raw, stamps = raw[is_data], stamps[is_data]
        lengths = raw["length"].copy()
        width = 64 if lengths.max(initial=0) > 8 else 8
        in_frame = np.arange(width) < lengths[:, None]
        data = raw["data"][:, :width] * in_frame  # zeroes what earlier frames left in the buffer
        return Received(Frames(stamps, raw["id"].copy(), lengths, data, np.zeros(len(raw), np.uint8)), dropped)

    def _read(self) -> int:
        """Fill the buffers with the frames that wait, and return how many there were."""
        self._headers["control_size"] = _CONTROL.itemsize  # the kernel overwrites it with what it used
        count: int = self._recvmmsg(self._socket.fileno(), self._messages.ctypes.data, BATCH_FRAMES, 0, None)
        if count >= 0:
            return count
        code = ctypes.get_errno()
        if code in (errno.EAGAIN, errno.EINTR):
            return 0
        raise OSError(code, os.strerror(code))

    def transmit(self, frame_id: int, data: bytes) -> None:
        self._socket.send(struct.pack("IB3x8s", frame_id, len(data), data))

    def close(self) -> None:
        self._socket.close()
