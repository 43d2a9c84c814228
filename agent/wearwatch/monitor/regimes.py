"""Telling each second's situation: the regime on every axis, and which parts are running."""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import Bools, Floats
from wearwatch.constants import MINUTE
from wearwatch.monitor.grid import Ticks
from wearwatch.monitor.ledger import Ledger
from wearwatch.monitor.records import Situation
from wearwatch.monitor.running import RunningClassifier, booked_speed
from wearwatch.profile.names import is_part_field
from wearwatch.profile.schema import VEHICLE_RUNS, Axis, Profile

Codes = NDArray[np.int32]
GUESSED = -1  # the default regime, used because the true one could not be told
VEHICLE_RUNNING, ELECTRIC, SPEED_KNOWN = -3, -2, -1  # the last rows of the table


class Run(NamedTuple):
    """Ticks in a row that have the same situation."""

    start: int
    end: int
    situation: int
    km: float


class AxisClassifier:
    """Tells the regime on one axis, tick by tick."""

    def __init__(self, axis: Axis, regime: str | None) -> None:
        self.axis = axis
        self.regimes = axis.regimes
        self.regime = regime if regime in self.regimes else axis.default
        self._settled = self.regimes.index(self.regime)  # the last regime that outlasted the hold
        self._away_seconds = 0  # in other regimes than that one
        self._unknown_seconds = 0

    def classify(self, values: Mapping[str, Floats], count: int) -> Codes:
        """Return each tick's index into `regimes`, or GUESSED."""
        codes, unknown = np.zeros(count, np.int32), np.zeros(count, bool)
        for regime, condition in reversed(self.axis.when.items()):  # so that the first true one wins
            true = condition.is_true(values, count)
            codes[true] = self.regimes.index(regime)
            unknown = (unknown | ~condition.is_false(values, count)) & ~true
        codes[unknown & (codes == 0)] = GUESSED
        if self.axis.hold_seconds:
            self._hold(codes)
        self.regime = self.regimes[max(codes[-1], 0)]
        return codes

    def _hold(self, codes: Codes) -> None:
        """Keep the settled regime in `codes` until another has lasted `hold_seconds`.

        A spell that cannot be told is no change: a bus that leaves its stop is still on the same road.
        """
        hold = int(self.axis.hold_seconds)
        changes = (codes[1:] != codes[:-1]).nonzero()[0] + 1
        for start, end in pairwise([0, *changes.tolist(), codes.size]):
            wanted = int(codes[start])
            if wanted == GUESSED:
                codes[start : min(start + max(0, hold - self._unknown_seconds), end)] = self._settled or GUESSED
                self._unknown_seconds += end - start
                continue
            self._unknown_seconds = 0
            wait = 0 if wanted == self._settled else max(0, hold - self._away_seconds)
            codes[start : min(start + wait, end)] = self._settled
            if start + wait < end:
                self._settled, self._away_seconds = wanted, 0
            else:
                self._away_seconds += end - start


class SituationClassifier:
    """Tells each tick's situation, from a table with a row for each axis and each `runs` condition."""

    def __init__(self, profile: Profile, ledger: Ledger, regimes: Mapping[str, str]) -> None:
        self._ledger = ledger
        self._axes = {name: AxisClassifier(axis, regimes.get(name)) for name, axis in profile.regimes.items()}
        conditions = {name: part.runs for name, part in profile.parts.items() if part.runs is not VEHICLE_RUNS}
        self._runs = {condition.text: condition for condition in conditions.values()}
        rows = {text: len(self._axes) + k for k, text in enumerate(self._runs)}
        self._part_rows = dict.fromkeys(profile.parts, VEHICLE_RUNNING)
        self._part_rows |= {name: rows[condition.text] for name, condition in conditions.items()}
        seen = {k: known for k, known in enumerate(ledger.situations) if not known.unseen}
        with_engine = [k for k, known in seen.items() if known.engine_on and not known.electric]
        self._vehicle = RunningClassifier(sum(ledger.seconds[k] for k in with_engine))
        # An axis that names a part's field can be told only a minute at a time; the others, for hours at once.
        self._axes_on_parts = {
            row: classifier
            for row, classifier in enumerate(self._axes.values())
            if any(is_part_field(profile, name) for name in classifier.axis.inputs)
        }
        self.part_fields = {
            name
            for classifier in self._axes_on_parts.values()
            for name in classifier.axis.inputs
            if is_part_field(profile, name)
        }
        self._numbers: dict[tuple[int, ...], int | None] = {}
        self._codes = np.empty((0, 0), np.int32)
        self._running: list[Bools] = []  # the table's rows, as booleans
        self._km = np.empty(0)
        self._first = 0
        self._ahead: deque[tuple[int, int, list[int], float]] = deque()  # the start, end, column and km of each run

    def begin(self, ticks: Ticks) -> None:
        """Start on new ticks, and work out all that does not depend on the parts' fields."""
        values, count = ticks.values, ticks.count
        self._values = values
        rows = [
            np.zeros(count, np.int32) if row in self._axes_on_parts else classifier.classify(values, count)
            for row, classifier in enumerate(self._axes.values())
        ]
        running = [condition.is_true(values, count) for condition in self._runs.values()]
        speed = booked_speed(values)
        self._codes = np.array([*rows, *running, *self._vehicle.classify(values), ~np.isnan(speed)], np.int32)
        self._running = list(self._codes > 0)
        self._km = np.fmax(np.abs(speed), 0.0) / 3600  # 0 where it is unknown
        self._first = ticks.first
        if not self._axes_on_parts:
            self._find_runs(0, count)

    def current_regimes(self) -> dict[str, str]:
        """Return the regime on each axis at the last tick."""
        return {name: classifier.regime for name, classifier in self._axes.items()}

    def running(self, part: str) -> Bools:
        """Return whether a part runs at each tick."""
        return self._running[self._part_rows[part]]

    def within(self, start: int, end: int, fields: Mapping[str, float]) -> Iterator[Run]:
        """Yield the runs of the next minute's ticks in which something is running. `fields` are the parts' own."""
        if self._axes_on_parts:
            self._classify_on_parts(start, end, fields)
            self._find_runs(start, end)
        while self._ahead and self._ahead[0][0] < end:
            first, last, column, km = self._ahead.popleft()
            key = tuple(column)
            if key not in self._numbers:
                self._numbers[key] = self._number(key)
            number = self._numbers[key]
            if number is not None:
                yield Run(first, last, number, km)

    def _classify_on_parts(self, start: int, end: int, fields: Mapping[str, float]) -> None:
        for row, classifier in self._axes_on_parts.items():
            inputs = {
                n: np.array(fields[n]) if n in fields else self._values[n][start:end] for n in classifier.axis.inputs
            }
            self._codes[row, start:end] = classifier.classify(inputs, end - start)

    def _find_runs(self, start: int, end: int) -> None:
        """Cut these ticks wherever the table's column changes, and at each whole minute."""
        codes = self._codes[:, start:end]
        begins = np.ones(end - start, bool)
        begins[1:] = (codes[:, 1:] != codes[:, :-1]).any(axis=0)
        begins[-(self._first + start) % MINUTE :: MINUTE] = True
        offsets = begins.nonzero()[0]
        starts = (offsets + start).tolist()
        kms = np.add.reduceat(self._km[start:end], offsets).tolist()
        self._ahead += zip(starts, [*starts[1:], end], codes[:, offsets].T.tolist(), kms, strict=True)

    def _number(self, column: tuple[int, ...]) -> int | None:
        """Return the number of the situation in a column of the table, or None if nothing runs in it."""
        codes = dict(zip(self._axes, column, strict=False))
        situation = Situation(
            regimes=tuple((name, self._axes[name].regimes[max(code, 0)]) for name, code in codes.items()),
            guessed=tuple(name for name, code in codes.items() if code == GUESSED),
            running=tuple(name for name, row in self._part_rows.items() if column[row]),
            engine_on=bool(column[VEHICLE_RUNNING]),
            speed_known=bool(column[SPEED_KNOWN]),
            electric=bool(column[ELECTRIC]),
        )
        return self._ledger.number(situation) if situation.running or situation.engine_on else None
