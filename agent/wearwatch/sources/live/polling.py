"""Asking for what is not broadcast. The poller is told the time and does no I/O; the polled port does both for it."""

import time
from collections.abc import Sequence

import numpy as np

from wearwatch.blocks import EXTENDED, Frames
from wearwatch.profile.schema import Bus
from wearwatch.sources.live import gate
from wearwatch.sources.live.j1939_poller import J1939Poller
from wearwatch.sources.live.obd_poller import REQUEST_IDS, ObdPoller
from wearwatch.sources.live.port import BusPort, Outgoing, Port, Received
from wearwatch.sources.live.status import Problem
from wearwatch.sources.live.wake_guard import WakeGuard

LISTEN_SECONDS = 0.5  # before the first request, to hear what kind of vehicle this is
FAST_RECEIVE_SECONDS = 0.01  # an ECU waits only 75 ms for flow control
MIN_BACKOFF_SECONDS, MAX_BACKOFF_SECONDS = 1.0, 60.0
MIN_FAILED_SEARCHES = 3
NO_ECU = Problem(
    "ignition",
    "the bus is heard, but no ECU answers OBD-II requests; switch the ignition on, and check that this is the "
    "diagnostic bus and that the link is not listen-only",
    advisory=True,  # a DBC may still decode what is broadcast
)


class Poller:
    """Paces one bus's OBD-II and J1939 requests. `identity` tells this board from others in its J1939 NAME."""

    def __init__(self, bus: Bus, obd_pids: Sequence[int], j1939_pgns: Sequence[int] = (), identity: int = 0) -> None:
        self.wake_guard = WakeGuard(bus.parked_request_seconds)
        request_ids = REQUEST_IDS[:1] if bus.interface == "elm327" else REQUEST_IDS
        self._obd = ObdPoller(obd_pids, self.wake_guard, request_ids) if "obd" in bus.decode else None
        self._j1939 = J1939Poller(j1939_pgns, identity)
        self._asks_j1939 = any(name != "obd" for name in bus.decode)  # a J1939 DBC of the user's own counts too
        self._gap_seconds = 1 / bus.requests_per_second
        self._next_at: float | None = None
        self._searches_before_traffic: int | None = None
        self._backoff_seconds = MIN_BACKOFF_SECONDS

    def is_waiting(self, now: float) -> bool:
        return self._obd is not None and self._obd.is_waiting(now)

    def may_be_parked(self) -> bool:
        return self._obd is not None and self._obd.may_be_parked

    def problem(self) -> Problem | None:
        if self._obd and self._obd.problem():
            return self._obd.problem()
        if self._j1939.found_vehicle:
            return self._j1939.problem()
        if not self._obd or self._obd.found_car or self._searches_before_traffic is None:
            return None
        return NO_ECU if self._obd.searches > self._searches_before_traffic + MIN_FAILED_SEARCHES else None

    def step(self, frames: Frames, now: float, may_ask: bool = True) -> list[Outgoing]:
        """Hear what has come since the last step, and return what to transmit."""
        outgoing = self._hear(frames, now) if len(frames) else []
        if self._next_at is None:
            self._next_at = now + LISTEN_SECONDS
        if may_ask and now >= self._next_at and (request := self._request(now)):
            self._next_at = now + self._gap_seconds
            outgoing.append(request)
        return outgoing

    def back_off(self, now: float) -> None:
        """Put off the next request, for longer each time, because the adapter would not take a frame."""
        self._j1939.address.release()
        self._next_at = now + max(self._backoff_seconds, self._gap_seconds)
        self._backoff_seconds = min(2 * self._backoff_seconds, MAX_BACKOFF_SECONDS)

    def _hear(self, frames: Frames, now: float) -> list[Outgoing]:
        ids = frames.id
        is_answer = (ids >> 3 == 0x7E8 >> 3) | (ids >> 8 == (EXTENDED | 0x18DAF100) >> 8)
        is_diagnostic = ((ids >= 0x7DF) & (ids <= 0x7EF)) | (ids >> 17 == (EXTENDED | 0x18DA0000) >> 17)
        is_sensor_node = ids & 0xFFFF00F0 == EXTENDED | 0x18FF0080
        if not (is_diagnostic | is_sensor_node).all():
            self.wake_guard.hear_traffic(now)
            if self._obd and self._searches_before_traffic is None:
                self._searches_before_traffic = self._obd.searches
        outgoing = []
        claim = self._j1939.hear_nodes(frames, now)
        if claim:
            outgoing.append(claim)
        pgns = ids >> 8 & 0x3FFFF
        was_answered = is_answer.any()
        for row in np.flatnonzero(np.isin(pgns, self._j1939.listens_to)):
            was_answered |= self._j1939.hear(int(pgns[row]), _data(frames, row), now)
        if was_answered:
            self._backoff_seconds = MIN_BACKOFF_SECONDS
        for row in np.flatnonzero(is_answer):
            if self._obd and (flow_control := self._obd.hear(int(ids[row]), _data(frames, row), now)):
                outgoing.append(flow_control)
        return outgoing

    def _request(self, now: float) -> Outgoing | None:
        is_j1939 = self._asks_j1939 and self._j1939.found_vehicle
        if is_j1939 and (request := self._j1939.request(now)):
            return request
        if self._obd and (self._obd.found_car or not is_j1939):  # a truck's bus is no place to look for a car
            return self._obd.request(now)
        return None


def _data(frames: Frames, row: np.intp) -> bytes:
    return bytes(frames.data[row, : frames.length[row]])


class PolledPort(Port):
    """A port that asks as it receives. The poller outlives it, so that a reopened adapter wakes no parked car."""

    def __init__(self, port: BusPort, poller: Poller) -> None:
        self._port, self._poller = port, poller
        self._transmit_problem: Problem | None = None

    def problem(self) -> Problem | None:
        return self._port.problem() or self._transmit_problem or self._poller.problem()

    def silence(self) -> Problem:
        return self._port.silence()

    def receive(self, seconds: float) -> Received:
        received = self._port.receive(FAST_RECEIVE_SECONDS if self._poller.is_waiting(time.monotonic()) else seconds)
        now = time.monotonic()
        try:
            for frame_id, data in self._poller.step(received.frames, now, self._port.ready):
                gate.transmit(self._port, frame_id, data)
                self._transmit_problem = None
        except OSError as error:
            self._poller.back_off(now)
            advice = "switch the ignition on, and check that the link is not listen-only"
            self._transmit_problem = Problem("link", f"cannot transmit ({error.strerror or error}); {advice}")
        return received

    def close(self) -> None:
        self._port.close()
