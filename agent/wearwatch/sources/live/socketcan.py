"""Linux's own CAN interfaces, read hundreds of frames to a system call and straight into numpy."""

import ctypes
import errno
import fcntl
import math
import os
import socket
import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import Frames
from wearwatch.sources.live.can_controller import ERROR_CLASSES, CanController
from wearwatch.sources.live.clocks import WallClock
from wearwatch.sources.live.port import BusPort, Received
from wearwatch.sources.live.status import HEARD_SECONDS, PortError, Problem

# From the kernel's headers; Python's socket module lacks them.
SO_TIMESTAMPNS, SO_RXQ_OVFL, CAN_RAW_ERR_FILTER, CAN_RAW_FILTER_MAX = 35, 40, 2, 512
REMOTE, ERROR, MSG_CONFIRM = 0x4000_0000, 0x2000_0000, 0x800
SIOCGIFFLAGS, IFF_UP, IFF_RUNNING = 0x8913, 0x1, 0x40

BATCH_FRAMES = 1024
BUFFER_BYTES = 4 << 20  # the kernel grants at most net.core.rmem_max
BUS_OFF_MESSAGE = "the controller is bus-off; check the bitrate and wiring, and that the link has restart-ms set"
NOT_RUNNING_MESSAGE = "the link is up but not running; if that lasts, it is bus-off: check the bitrate and the wiring"

# Only taking a link down stops a controller without one-shot mode from repeating a frame, and the agent has no right
# to do that. wearwatch-can.path has it done whenever this file appears.
RESET_REQUEST = Path("/run/wearwatch/reset-can-links")
RESET_SECONDS = 3.0  # a polled link that is down for no longer is only being reset
NO_RESET = Problem(
    "settings",
    "a request went unacknowledged, and may be repeating on the wire and keeping the vehicle awake; set `one-shot on` "
    "with `ip link`, or use the installer, whose units reset the link",
    advisory=True,
)
UNWANTED_TRAFFIC = Problem(
    "settings",
    "the bus carries frames, but none that the profile decodes; a car needs `poll = true`, or a DBC in `decode`",
)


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

    def __init__(self, channel: str, filters: Sequence[tuple[int, int]] = (), polled: bool = False) -> None:
        self._channel, self._polled = channel, polled
        self._socket = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
        try:
            self._set_up(filters)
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
        self._behind = False
        self._controller = CanController()
        self._problem: Problem | None = None
        self._check_link_at = math.inf
        self._traffic = _LinkTraffic(channel) if filters else None

    def _set_up(self, filters: Sequence[tuple[int, int]]) -> None:
        link = self._socket
        link.setblocking(False)
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
        link.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        link.setsockopt(socket.SOL_SOCKET, SO_RXQ_OVFL, 1)
        link.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FD_FRAMES, 1)
        link.setsockopt(socket.SOL_CAN_RAW, CAN_RAW_ERR_FILTER, ERROR_CLASSES)
        link.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_RECV_OWN_MSGS, 1)
        if 0 < len(filters) <= CAN_RAW_FILTER_MAX:
            packed = b"".join(struct.pack("II", frame_id, mask & ~ERROR) for frame_id, mask in filters)
            link.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FILTER, packed)
        link.bind((self._channel,))
        self._check_link()

    def _check_link(self) -> None:
        """Raise OSError if the link is down or stopped. A socket binds happily to such a link, and hears nothing."""
        request = struct.pack("40s", self._channel.encode())
        (flags,) = struct.unpack_from("16xH", fcntl.ioctl(self._socket, SIOCGIFFLAGS, request))
        if not flags & IFF_UP:
            raise OSError(errno.ENETDOWN, os.strerror(errno.ENETDOWN))
        if not flags & IFF_RUNNING:
            raise PortError("link", NOT_RUNNING_MESSAGE)

    def problem(self) -> Problem | None:
        return self._problem

    def silence(self) -> Problem:
        now = time.monotonic()
        shown = self._controller.silence(now)
        if shown:
            return shown
        if self._traffic and self._traffic.is_flowing(now):
            return UNWANTED_TRAFFIC
        return super().silence()

    def receive(self, seconds: float) -> Received:
        if self._controller.is_bus_off:
            raise PortError("bitrate", BUS_OFF_MESSAGE)
        if time.monotonic() >= self._check_link_at:
            self._check_link_at = math.inf
            self._check_link()
        if not self._behind:
            time.sleep(seconds)
        count = self._read()
        self._behind = count == BATCH_FRAMES
        raw, controls = self._frames[:count], self._controls[:count]
        stamps = controls["seconds"] + controls["nanoseconds"] * 1e-9 - self._wall.offset()
        dropped, now = 0, time.monotonic()
        if count:
            # Frames stamped before the wall clock was stepped are out by the step.
            stamps[(stamps < self._latest - 1) | (stamps > now + 1)] = self._latest
            self._latest = stamps[-1]
            drops = int(controls["drops"][-1])
            dropped = (drops - self._drops) % (1 << 32)
            self._drops = drops
        else:
            self._latest = now
        is_echo = self._headers["flags"][:count] & MSG_CONFIRM != 0
        is_data = (raw["id"] & (REMOTE | ERROR) == 0) & ~is_echo
        if not is_data.all():
            dropped += self._tell_controller(raw[~is_data], is_echo[~is_data], now)
            raw, stamps = raw[is_data], stamps[is_data]
        if len(raw):
            self._controller.note_traffic(now)
            self._problem = None
        if self._controller.take_unacknowledged(now):
            self._request_reset()
        lengths = raw["length"].copy()
        width = 64 if lengths.max(initial=0) > 8 else 8
        in_frame = np.arange(width) < lengths[:, None]
        data = raw["data"][:, :width] * in_frame  # zeroes what earlier frames left in the buffer
        return Received(Frames(stamps, raw["id"].copy(), lengths, data, np.zeros(len(raw), np.uint8)), dropped)

    def _tell_controller(self, frames: NDArray[np.void], is_echo: NDArray[np.bool_], now: float) -> int:
        """Pass on echoes and error frames in their order, and return the number of frames that the controller lost."""
        lost = 0
        for frame, echoed in zip(frames, is_echo, strict=True):
            if echoed:
                self._controller.note_echo()
                self._problem = None
            elif frame["id"] & ERROR:
                lost += self._controller.note_error(int(frame["id"]), bytes(frame["data"][:8]), now)
        return lost

    def _request_reset(self) -> None:
        try:
            RESET_REQUEST.touch()
        except OSError:
            self._problem = NO_RESET

    def _read(self) -> int:
        """Fill the buffers with the frames that wait, and return how many there were."""
        self._headers["control_size"] = _CONTROL.itemsize  # the kernel overwrites it with what it used
        count: int = self._recvmmsg(self._socket.fileno(), self._messages.ctypes.data, BATCH_FRAMES, 0, None)
        if count >= 0:
            return count
        code = ctypes.get_errno()
        if code in (errno.EAGAIN, errno.EINTR):
            return 0
        if code == errno.ENETDOWN and self._polled:  # the socket stays bound, and works again once the link is up
            self._check_link_at = time.monotonic() + RESET_SECONDS
            return 0
        raise OSError(code, os.strerror(code))

    def transmit(self, frame_id: int, data: bytes) -> None:
        self._socket.send(struct.pack("IB3x8s", frame_id, len(data), data))
        self._controller.note_sent(time.monotonic())

    def close(self) -> None:
        if self._controller.has_pending_frame:
            self._request_reset()
        self._socket.close()


class _LinkTraffic:
    """Tells from a link's own count whether frames come that the socket's filters keep out."""

    def __init__(self, channel: str) -> None:
        self._path = Path("/sys/class/net", channel, "statistics/rx_packets")
        self._count = self._read()
        self._counted_at, self._flowing_at = time.monotonic(), -math.inf

    def is_flowing(self, now: float) -> bool:
        count = self._read()
        if count != self._count:
            self._flowing_at = self._counted_at  # the earliest that they can have come
        self._count, self._counted_at = count, now
        return now - self._flowing_at < HEARD_SECONDS

    def _read(self) -> str:
        with suppress(OSError):
            return self._path.read_text()
        return ""
