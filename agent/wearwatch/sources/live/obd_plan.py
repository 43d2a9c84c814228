"""What to ask a running car: the wanted values that it has, and now and then the rest."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

VALUES, TESTS, ANSWER = 0x01, 0x06, 0x40  # two modes, and what an answer adds to its mode
ENGINE_SPEED, ROAD_SPEED = 0x0C, 0x0D
FIRST_LIST = bytes([VALUES, 0x00])  # each list tells which of the next 32 PIDs there are
MISFIRE_LIST, CYLINDER_MONITORS = bytes([TESTS, 0xA0]), range(0xA2, 0xB2)
STORED_CODES, PENDING_CODES, VIN = b"\x03", b"\x07", b"\x09\x02"
MAX_PIDS = 6  # in one request
MAX_OTHER_REQUESTS = 3  # in one round, after those for the two speeds
MAX_SHORT_ANSWERS = 3  # short answers in a row, after which a request is split up
RETRY_SECONDS, CODES_SECONDS, MISFIRES_SECONDS, SLOW_PERIOD_SECONDS = 10.0, 60.0, 300.0, 900.0


class ObdPlan:
    """Learns what a car supports, and chooses the requests to send it."""

    def __init__(self, pids: Sequence[int]) -> None:
        self.max_pids = MAX_PIDS
        # Road speed leads its request, so that it can be found in the answer without knowing every PID's length.
        self._wanted = sorted(set(pids) - {ENGINE_SPEED}, key=lambda pid: (pid != ROAD_SPEED, pid))
        self._supported: set[tuple[int, int]] = set()  # mode and PID, of all ECUs together
        self._lists: set[bytes] = set()
        self._asked_at: dict[bytes, float] = {}
        self._short_answers: Counter[bytes] = Counter()
        self._answered_in_full: set[bytes] = set()
        self._turn = 0  # the first of the other requests in the next round

    @property
    def started(self) -> bool:
        return FIRST_LIST in self._lists

    @property
    def asks_road_speed(self) -> bool:
        return ROAD_SPEED in self._wanted and (VALUES, ROAD_SPEED) in self._supported

    def learn(self, answer: bytes, now: float) -> None:
        """Take note of an answer, if it is a list of what is supported."""
        if len(answer) < 6:
            return
        mode, base = answer[0] - ANSWER, answer[1]
        if mode in (VALUES, TESTS) and base % 32 == 0:
            bits = int.from_bytes(answer[2:6])
            self._supported |= {(mode, base + 32 - bit) for bit in range(32) if bits >> bit & 1}
            self._lists.add(bytes([mode, base]))
            self._asked_at[bytes([mode, base])] = now

    def check_answers(self, request: bytes, answers: bytes) -> None:
        """Note whether a request for several PIDs was answered in full.

        Older cars and cheap adapters answer with the first only, or not at all, and are then asked one at a time.
        A request that has once been answered in full is not doubted again: a frame can be lost on a busy bus.
        """
        if request[0] == VALUES and len(request) > 2 and request not in self._answered_in_full:
            if len(answers) >= 2 * len(request) - 1 and all(pid in answers for pid in request[1:]):
                self._answered_in_full.add(request)
                return
            self._short_answers[request] += 1
            if self._short_answers[request] >= MAX_SHORT_ANSWERS:
                self.max_pids = 1

    def probes(self) -> list[bytes]:
        """Return the requests that show whether the car is in use. A hybrid is while it rolls, engine on or off."""
        requests = [bytes([VALUES, ENGINE_SPEED])]
        if self.asks_road_speed:
            requests.append(bytes([VALUES, ROAD_SPEED]))
        return requests

    def values(self) -> list[bytes]:
        """Return one round's requests: engine speed, road speed, and those of the rest whose turn it is."""
        pids = [pid for pid in self._wanted if (VALUES, pid) in self._supported]
        size = self.max_pids
        others = [pids[first : first + size] for first in range(0, len(pids), size)]
        speeds = [[ENGINE_SPEED]]
        if ROAD_SPEED in pids:
            speeds.append(others.pop(0))
        if len(others) > MAX_OTHER_REQUESTS:
            turn = self._turn % len(others)
            self._turn = turn + MAX_OTHER_REQUESTS
            others = (others[turn:] + others[:turn])[:MAX_OTHER_REQUESTS]
        return [bytes([VALUES, *group]) for group in speeds + others]

    def next_occasional(self, now: float) -> list[bytes]:
        """Return the first of the occasional requests that is due, if any."""
        for request, period in self._occasional_requests():
            if now - self._asked_at.get(request, -math.inf) >= period:
                self._asked_at[request] = now
                return [request]
        return []

    def _occasional_requests(self) -> Iterator[tuple[bytes, float]]:
        """Yield each occasional request, with its period in seconds."""
        for base in range(0, max(self._wanted, default=1), 32):
            if base == 0 or (VALUES, base) in self._supported:
                request = bytes([VALUES, base])
                yield request, SLOW_PERIOD_SECONDS if request in self._lists else RETRY_SECONDS
        yield from ((STORED_CODES, CODES_SECONDS), (PENDING_CODES, CODES_SECONDS))
        yield from ((VIN, SLOW_PERIOD_SECONDS), (MISFIRE_LIST, SLOW_PERIOD_SECONDS))
        for monitor in CYLINDER_MONITORS:
            if (TESTS, monitor) in self._supported:
                yield bytes([TESTS, monitor]), MISFIRES_SECONDS
