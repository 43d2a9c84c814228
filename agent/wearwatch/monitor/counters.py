"""Running that the agent missed, told from the engine-hour counter and the odometer."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec.structs import replace

from wearwatch.blocks import Series
from wearwatch.monitor.ledger import Ledger, Totals, add_amounts
from wearwatch.monitor.records import Anchor
from wearwatch.profile.schema import Vehicle

COUNTERS = ("engine_hours", "odometer")
PERSISTENCE = 3  # a step is believed once it has been there in this many different minutes
MIN_KMH = 10.0  # a placeholder; keeps a recent mix of idling from turning a few km into days


class Tolerance(NamedTuple):
    """How far a counter may differ from the ledger without that being a step."""

    fixed: float  # above the counter's resolution
    drift: float  # the share by which it may honestly differ from our own count


TOLERANCES = {"engine_hours": Tolerance(0.1, 0.0), "odometer": Tolerance(1.0, 0.05)}


class Gap(NamedTuple):
    """Running that was not seen, and the time since which it may have taken place."""

    start: float
    amounts: Totals


class CounterSamples:
    """Each counter's last sample in a minute, wherever the blocks were cut."""

    def __init__(self) -> None:
        self._ahead: dict[str, Series] = {}
        self._last: dict[str, tuple[int, float]] = {}  # sender and value

    def begin(self, signals: Mapping[str, Series]) -> None:
        """Start on a new block."""
        self._ahead = {name: signals[name] for name in COUNTERS if name in signals}

    def advance(self, until: float) -> None:
        """Note each counter's last sample up to this time."""
        for name, series in list(self._ahead.items()):
            count = int(series.time.searchsorted(until, "right"))
            if count:
                sender = 0 if series.sender is None else int(series.sender[count - 1])
                self._last[name] = sender, float(series.value[count - 1])
                self._ahead[name] = series[count:]

    def take(self, until: float) -> list[tuple[str, int, float]]:
        """Return the name, sender and value of each counter that has had a sample since the last call."""
        self.advance(until)
        samples = [(name, sender, value) for name, (sender, value) in sorted(self._last.items())]
        self._last.clear()
        return samples


class Counters:
    """Compares the vehicle's counters with the ledger. Each sender's counter is compared only with itself."""

    def __init__(self, anchors: dict[str, Anchor], vehicle: Vehicle, ledger: Ledger) -> None:
        self._anchors = anchors
        self._ledger = ledger
        self._max_steps = {"engine_hours": vehicle.unseen_limit_hours, "odometer": vehicle.unseen_limit_km}

    def read(self, counter: str, sender: int, value: float, time: float) -> Gap | None:
        """Take in a counter's value, at most one a minute, and return the unseen running that it shows."""
        if value <= 0:
            return None  # what a control unit sends before it has read its memory
        key = f"{counter}:{sender}"
        tolerance = TOLERANCES[counter]
        booked = self._ledger.engine_seconds / 3600 if counter == "engine_hours" else self._ledger.km
        anchor = self._anchors.setdefault(key, Anchor(value, booked, time))
        drift = tolerance.drift * (booked - anchor.booked)
        allowed = tolerance.fixed + drift
        step = value - anchor.value - (booked - anchor.booked)
        if abs(step) <= allowed:
            anchor.time = time
            anchor.steps = []
            if drift > tolerance.fixed:
                anchor.value, anchor.booked = value, booked
            return None
        anchor.steps = [*anchor.steps, (value, step)][-PERSISTENCE:]
        if len(anchor.steps) < PERSISTENCE:
            return None
        sizes = sorted(size for _, size in anchor.steps)
        believable = [allowed < size <= self._max_steps[counter] for size in sizes]
        if all(believable):
            step = sizes[1] if sizes[1] - sizes[0] <= allowed else sizes[0]
            amounts = self._at_recent_mix(counter, step)
            if amounts:
                self._anchors[key] = Anchor(anchor.value, anchor.booked, time)
                return Gap(min(anchor.time, time), amounts)
        elif not any(believable) and 0 < value - anchor.steps[0][0] <= self._max_steps[counter]:
            self._anchors[key] = Anchor(value, booked, time)  # a new or reset counter, and it counts
        return None

    def _at_recent_mix(self, counter: str, step: float) -> Totals:
        """Return a counter's step, shared among situations as recent running was.

        A counter books its own unit. It books the other as well only on a vehicle that has no other counter.
        """
        is_only_counter = all(key.startswith(counter) for key in self._anchors)
        if counter == "engine_hours":
            shares = self._share_hours(step, with_km=is_only_counter)
        else:
            shares = self._share_km(step, with_hours=is_only_counter)
        amounts: Totals = {}
        for k, (seconds, km) in shares.items():
            if seconds or km:
                unseen = replace(self._ledger.situations[k], guessed=(), speed_known=km > 0, unseen=True)
                add_amounts(amounts, self._ledger.number(unseen), seconds, km)
        return amounts

    def _share_hours(self, hours: float, with_km: bool) -> Totals:
        mix = self._ledger.recent_mix()
        engine_seconds = sum(seconds for k, (seconds, _) in mix.items() if self._ledger.situations[k].engine_on)
        if not engine_seconds:
            return {}
        scale = hours * 3600 / engine_seconds
        km_scale = scale if with_km else 0.0
        return {k: (seconds * scale, km * km_scale) for k, (seconds, km) in mix.items()}

    def _share_km(self, distance: float, with_hours: bool) -> Totals:
        mix = self._ledger.recent_mix()
        all_seconds = sum(seconds for seconds, _ in mix.values())
        all_km = sum(km for _, km in mix.values())
        if not all_km:
            return {k: (0.0, distance * seconds / all_seconds) for k, (seconds, _) in mix.items() if seconds}
        scale = distance / max(all_km, MIN_KMH * all_seconds / 3600) if with_hours else 0.0
        return {k: (seconds * scale, distance * km / all_km) for k, (seconds, km) in mix.items()}
