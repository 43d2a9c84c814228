"""The tester's side of OBD-II on CAN: one request at a time, in rounds while the car is in use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from wearwatch.blocks import EXTENDED
from wearwatch.sources.live.obd_plan import ANSWER, ENGINE_SPEED, FIRST_LIST, ROAD_SPEED, VALUES, ObdPlan
from wearwatch.sources.live.wake_guard import WakeGuard

STANDARD_REQUEST_ID, EXTENDED_REQUEST_ID = 0x7DF, EXTENDED | 0x18DB33F1  # to all ECUs, with 11 and with 29 bits
SINGLE, FIRST = 0, 1  # kinds of ISO-TP frame
NEGATIVE_RESPONSE, PENDING = 0x7F, 0x78
ROUND_SECONDS = 1.0
ANSWER_TIMEOUT_SECONDS = 0.25  # ECUs have 50 ms, and an adapter adds its own delay
OTHERS_SECONDS = 0.05  # for other ECUs, once one has answered
MAX_WAIT_SECONDS = 3.0  # the longest that one slow answer may hold up the rest: values go stale after 5 s
PENDING_TIMEOUT_SECONDS = 5.5  # "pending" gives an ECU 5 s


class Outgoing(NamedTuple):
    """A frame to transmit."""

    id: int
    data: bytes


@dataclass(slots=True)
class _Exchange:
    request: bytes
    began: float
    ends: float
    answers: bytes = b""


class ObdPoller:
    """Decides when to send which request. It is told the time, and does no I/O."""

    def __init__(self, pids: Sequence[int], wake_guard: WakeGuard) -> None:
        self._plan, self._wake_guard = ObdPlan(pids), wake_guard
        self._request_id = STANDARD_REQUEST_ID
        self._queue: list[bytes] = []
        self._exchange: _Exchange | None = None
        self._round_at = -math.inf
        self._in_use = False  # as this round's answers tell so far
        self._mode_asked_at: dict[int, float] = {}

    @property
    def found_car(self) -> bool:
        return self._plan.started

    def is_waiting(self, now: float) -> bool:
        return self._exchange is not None and now < self._exchange.ends

    def hear(self, frame_id: int, data: bytes, now: float) -> Outgoing | None:
        """Take in a frame from an ECU, and return the flow control that it waits for, if any."""
        if len(data) < 2:
            return None
        kind = data[0] >> 4
        answer = _payload(kind, data)
        if self._exchange and now < self._exchange.began + PENDING_TIMEOUT_SECONDS:
            self._exchange.answers = self._exchange.answers[:512] + answer
            wait = _seconds_to_wait(kind, answer)
            self._exchange.ends = min(now + wait, self._exchange.began + MAX_WAIT_SECONDS)
        if kind > FIRST or not answer:
            return None
        self._handle_answer(frame_id, answer, now)
        # A long answer that we did not ask for is another tester's to acknowledge.
        if kind == FIRST and now - self._mode_asked_at.get(answer[0] - ANSWER, -math.inf) < PENDING_TIMEOUT_SECONDS:
            ecu = EXTENDED | 0x18DA00F1 | (frame_id & 0xFF) << 8 if frame_id & EXTENDED else frame_id - 8
            return Outgoing(ecu, b"\x30".ljust(8, b"\0"))
        return None

    def _handle_answer(self, frame_id: int, answer: bytes, now: float) -> None:
        found_before = self.found_car
        self._plan.learn(answer, now)
        if self.found_car and not found_before:
            self._request_id = EXTENDED_REQUEST_ID if frame_id & EXTENDED else STANDARD_REQUEST_ID
            self._queue = self._plan.probes()
        if len(answer) > 2 and answer[0] == VALUES + ANSWER and answer[1] in (ENGINE_SPEED, ROAD_SPEED):
            value = answer[2:4] if answer[1] == ENGINE_SPEED else answer[2:3]
            if any(value) and set(value) != {0xFF}:  # all ones is an ECU that has no such sensor
                self._in_use = True
                self._wake_guard.mark_active(now)
            else:
                self._wake_guard.hear_standing_engine(now)

    def request(self, now: float) -> Outgoing | None:
        """Return the request to send now, if any."""
        if self.is_waiting(now):
            return None
        if self._exchange and self._in_use:
            self._plan.check_answers(self._exchange.request, self._exchange.answers)
        self._exchange = None
        self._queue = self._queue or self._next_requests(now)
        if not self._queue:
            return None
        request, request_id = self._queue.pop(0), self._request_id
        if not self.found_car:
            self._request_id = EXTENDED_REQUEST_ID if request_id == STANDARD_REQUEST_ID else STANDARD_REQUEST_ID
        self._exchange = _Exchange(request, now, now + ANSWER_TIMEOUT_SECONDS)
        self._mode_asked_at[request[0]] = now
        return Outgoing(request_id, bytes([len(request), *request]).ljust(8, b"\0"))

    def _next_requests(self, now: float) -> list[bytes]:
        if self._in_use and self.found_car:
            if now - self._round_at < ROUND_SECONDS:
                return self._plan.next_occasional(now)
            self._round_at, self._in_use = now, False
            # One occasional request a round keeps the values evenly spaced.
            return self._plan.values() + self._plan.next_occasional(now)
        if not self._wake_guard.may_probe(now):
            return []
        return self._plan.probes() if self.found_car else [FIRST_LIST, FIRST_LIST]  # once at each address


def _payload(kind: int, data: bytes) -> bytes:
    """Return an ISO-TP frame's data without its header."""
    if kind == SINGLE:
        return data[1 : 1 + data[0]]
    if kind == FIRST:
        return data[2:]
    return data[1:]


def _seconds_to_wait(kind: int, answer: bytes) -> float:
    """Return how long to wait for more after this frame."""
    if kind != SINGLE:
        return ANSWER_TIMEOUT_SECONDS
    pending = answer[:1] == bytes([NEGATIVE_RESPONSE]) and answer[2:] == bytes([PENDING])
    return MAX_WAIT_SECONDS if pending else OTHERS_SECONDS
