"""The tester's side of OBD-II on CAN: one request at a time, in rounds while the car is in use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from wearwatch.blocks import EXTENDED
from wearwatch.signals import DRIVING_KMH
from wearwatch.sources.live import obd_on_uds
from wearwatch.sources.live.obd_plan import ANSWER, ENGINE_SPEED, FIRST_LIST, ROAD_SPEED, VALUES, ObdPlan
from wearwatch.sources.live.obd_refusals import Refusals
from wearwatch.sources.live.port import Outgoing
from wearwatch.sources.live.status import Problem
from wearwatch.sources.live.wake_guard import WakeGuard

STANDARD_REQUEST_ID, EXTENDED_REQUEST_ID = 0x7DF, EXTENDED | 0x18DB33F1  # to all ECUs, with 11 and with 29 bits
REQUEST_IDS = STANDARD_REQUEST_ID, EXTENDED_REQUEST_ID
SINGLE, FIRST = 0, 1  # kinds of ISO-TP frame
NEGATIVE_RESPONSE, PENDING = 0x7F, 0x78
ROUND_SECONDS = 1.0
ANSWER_TIMEOUT_SECONDS = 0.25  # ECUs have 50 ms, and an adapter adds its own delay
OTHERS_SECONDS = 0.05  # for other ECUs, once one has answered
MAX_WAIT_SECONDS = 3.0  # the longest that one slow answer may hold up the rest: values go stale after 5 s
PENDING_TIMEOUT_SECONDS = 5.5  # "pending" gives an ECU 5 s


@dataclass(frozen=True, slots=True)
class _Route:
    """A way in which a car may take requests."""

    request_id: int
    uds: bool


@dataclass(slots=True)
class _Exchange:
    request: bytes  # as an OBD-II mode
    sent: bytes
    route: _Route
    began: float
    ends: float
    answers: bytes = b""
    answered: bool = False
    refusal: tuple[int, int] | None = None  # the ECU, and its code


class ObdPoller:
    """Decides when to send which request. It is told the time, and does no I/O.

    `request_ids` are those to look for a car at. An ELM327 chooses the id itself, so one is enough there.
    """

    def __init__(self, pids: Sequence[int], wake_guard: WakeGuard, request_ids: Sequence[int] = REQUEST_IDS) -> None:
        self._plan, self._wake_guard = ObdPlan(pids), wake_guard
        self._all_routes = [_Route(request_id, uds) for uds in (False, True) for request_id in request_ids]
        self._routes_to_try: list[_Route] = []
        self._route = self._all_routes[0]
        self._first_uds_answer: _Exchange | None = None
        self._queue: list[bytes] = []
        self._exchange: _Exchange | None = None
        self._refusals = Refusals()
        self._round_at = -math.inf
        self._in_use = False  # as this round's answers tell so far
        self._stood_still = False  # at the last answer
        self._mode_asked_at: dict[int, float] = {}
        self.searches = 0  # for a car, by every route

    @property
    def found_car(self) -> bool:
        return self._plan.started

    @property
    def may_be_parked(self) -> bool:
        """Whether a car has answered, and either stood still when it last did or does not tell its speed."""
        return self.found_car and (self._stood_still or not self._plan.asks_road_speed)

    def problem(self) -> Problem | None:
        return self._refusals.problem()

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
        if self._exchange:
            _note_outcome(self._exchange, frame_id, answer)
        if not self.found_car:
            self._look_for_car(frame_id, answer, now)
        elif self._route.uds and obd_on_uds.is_uds_value(answer):
            self._handle_answer(obd_on_uds.as_mode_01(answer), now)
        else:
            self._handle_answer(answer, now)
        # A long answer that we did not ask for is another tester's to acknowledge.
        if kind == FIRST and now - self._mode_asked_at.get(answer[0] - ANSWER, -math.inf) < PENDING_TIMEOUT_SECONDS:
            ecu = EXTENDED | 0x18DA00F1 | (frame_id & 0xFF) << 8 if frame_id & EXTENDED else frame_id - 8
            return Outgoing(ecu, b"\x30".ljust(8, b"\0"))
        return None

    def _look_for_car(self, frame_id: int, answer: bytes, now: float) -> None:
        """Take this answer's route from now on, if it lists the supported PIDs.

        Many cars answer both ways, and give their fault codes only by the modes. One that woke between the two
        requests would look like a UDS car, so its first UDS answer only brings the modes another try.
        """
        route = _Route(EXTENDED_REQUEST_ID if frame_id & EXTENDED else STANDARD_REQUEST_ID, uds=False)
        if obd_on_uds.is_uds_value(answer) and self._exchange and self._exchange.route.uds:
            if self._first_uds_answer is None or self._first_uds_answer is self._exchange:
                self._first_uds_answer, self._refusals = self._exchange, Refusals()
                self._routes_to_try = [route, replace(route, uds=True)]
                return
            route, answer = replace(route, uds=True), obd_on_uds.as_mode_01(answer)
        self._handle_answer(answer, now)
        if self.found_car:
            self._route, self._queue, self._refusals = route, self._plan.probes(), Refusals()
            if route.uds:
                self._plan.max_pids = obd_on_uds.MAX_PIDS

    def _handle_answer(self, answer: bytes, now: float) -> None:
        self._plan.learn(answer, now)
        if len(answer) > 2 and answer[0] == VALUES + ANSWER and answer[1] in (ENGINE_SPEED, ROAD_SPEED):
            value = answer[2:4] if answer[1] == ENGINE_SPEED else answer[2:3]
            if answer[1] == ROAD_SPEED and value != b"\xff":
                self._stood_still = value[0] <= DRIVING_KMH
            if any(value) and set(value) != {0xFF}:  # all ones is an ECU that has no such sensor
                self._in_use = True
                self._wake_guard.mark_active(now)
            else:
                self._wake_guard.hear_standing_engine(now)

    def request(self, now: float) -> Outgoing | None:
        """Return the request to send now, if any."""
        if self.is_waiting(now):
            return None
        if self._exchange:
            self._finish(self._exchange)
            self._exchange = None
        if not self.found_car:
            return self._search(now)
        self._queue = self._queue or self._next_requests(now)
        if not self._queue:
            return None
        return self._begin(self._queue.pop(0), self._route, now)

    def _search(self, now: float) -> Outgoing | None:
        if not self._routes_to_try:
            if not self._wake_guard.may_probe(now):
                return None
            self._routes_to_try = list(self._all_routes)
            self.searches += 1
        return self._begin(FIRST_LIST, self._routes_to_try.pop(0), now)

    def _begin(self, request: bytes, route: _Route, now: float) -> Outgoing | None:
        sent = obd_on_uds.to_uds(request) if route.uds else request
        if not sent:
            return None
        self._exchange = _Exchange(request, sent, route, now, now + ANSWER_TIMEOUT_SECONDS)
        self._mode_asked_at[sent[0]] = now
        return Outgoing(route.request_id, bytes([len(sent), *sent]).ljust(8, b"\0"))

    def _finish(self, exchange: _Exchange) -> None:
        request = exchange.request
        if self._in_use:
            self._plan.check_answers(request, exchange.answers)
        has_several_pids = request[0] == VALUES and len(request) > 2  # which the plan splits up if they are refused
        if exchange.answered:
            self._refusals.withdraw(exchange.sent)
        elif exchange.refusal and not has_several_pids:
            is_vital = not self.found_car or request == bytes([VALUES, ENGINE_SPEED])
            self._refusals.add(exchange.sent, *exchange.refusal, advisory=not is_vital)

    def _next_requests(self, now: float) -> list[bytes]:
        if self._in_use:
            if now - self._round_at < ROUND_SECONDS:
                return self._plan.next_occasional(now)
            self._round_at, self._in_use = now, False
            # One occasional request a round keeps the values evenly spaced.
            return self._plan.values() + self._plan.next_occasional(now)
        return self._plan.probes() if self._wake_guard.may_probe(now) else []


def _note_outcome(exchange: _Exchange, frame_id: int, answer: bytes) -> None:
    """Record whether this is an answer to the exchange's request, or a refusal of it."""
    service = exchange.sent[0]
    if answer[0] == service + ANSWER:
        exchange.answered = True
    elif len(answer) == 3 and answer[:2] == bytes([NEGATIVE_RESPONSE, service]) and answer[2] != PENDING:
        exchange.refusal = frame_id & 0xFF if frame_id & EXTENDED else frame_id, answer[2]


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
