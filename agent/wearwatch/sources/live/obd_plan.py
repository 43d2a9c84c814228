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
STRIKES = 3  # short answers in a row, after which a request is split up
RETRY_SECONDS, CODES_SECONDS, MISFIRES_SECONDS, RARELY_SECONDS = 10.0, 60.0, 300.0, 900.0


class ObdPlan:
    def __init__(self, pids: Sequence[int]) -> None:
        # Road speed leads its request, so that it can be found in the answer without knowing every PID's length.
        self._wanted = sorted(set(pids) - {ENGINE_SPEED}, key=lambda pid: (pid != ROAD_SPEED, pid))
        self._supported: set[tuple[int, int]] = set()  # mode and PID, of all ECUs together
        self._lists: set[bytes] = set()
        self._asked_at: dict[bytes, float] = {}
        self._strikes: Counter[bytes] = Counter()
        self._one_at_a_time = False

    @property
    def started(self) -> bool:
        return FIRST_LIST in self._lists

    def learn(self, answer: bytes, now: float) -> None:
        """Take note of an answer, if it is a list of what is supported."""
        if len(answer) >= 6 and (mode := answer[0] - ANSWER) in (VALUES, TESTS) and (base := answer[1]) % 32 == 0:
            bits = int.from_bytes(answer[2:6])
            self._supported |= {(mode, base + 32 - bit) for bit in range(32) if bits >> bit & 1}
            self._lists.add(bytes([mode, base]))
            self._asked_at[bytes([mode, base])] = now

    def judge(self, request: bytes, answers: bytes) -> None:
        """Older cars and cheap adapters answer a request for several PIDs with the first only, or not at all."""
        if request[0] == VALUES and len(request) > 2:
            whole = len(answers) >= 2 * len(request) - 1 and all(pid in answers for pid in request[1:])
            self._strikes[request] = 0 if whole else self._strikes[request] + 1
            self._one_at_a_time |= self._strikes[request] >= STRIKES

    def signs_of_use(self) -> list[bytes]:
        """A hybrid is in use while it rolls, whatever its engine does."""
        rolls = ROAD_SPEED in self._wanted and (VALUES, ROAD_SPEED) in self._supported
        return [bytes([VALUES, pid]) for pid in (ENGINE_SPEED, ROAD_SPEED)[: 1 + rolls]]

    def values(self) -> list[bytes]:
        pids = [pid for pid in self._wanted if (VALUES, pid) in self._supported]
        size = 1 if self._one_at_a_time else MAX_PIDS
        groups = [[ENGINE_SPEED], *(pids[first : first + size] for first in range(0, len(pids), size))]
        return [bytes([VALUES, *group]) for group in groups]

    def chore(self, now: float) -> list[bytes]:
        """The first of the occasional requests that is due, if any."""
        for request, period in self._chores():
            if now - self._asked_at.get(request, -math.inf) >= period:
                self._asked_at[request] = now
                return [request]
        return []

    def _chores(self) -> Iterator[tuple[bytes, float]]:
        for base in range(0, max(self._wanted, default=1), 32):
            if base == 0 or (VALUES, base) in self._supported:
                request = bytes([VALUES, base])
                yield request, RARELY_SECONDS if request in self._lists else RETRY_SECONDS
        yield from ((STORED_CODES, CODES_SECONDS), (PENDING_CODES, CODES_SECONDS))
        yield from ((VIN, RARELY_SECONDS), (MISFIRE_LIST, RARELY_SECONDS))
        for monitor in CYLINDER_MONITORS:
            if (TESTS, monitor) in self._supported:
                yield bytes([TESTS, monitor]), MISFIRES_SECONDS
