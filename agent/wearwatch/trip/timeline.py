"""What all charts share: the dates along them, the bands of the regimes, and the places of alerts.

Drawings are 1,000 units wide and 100 high, and the page stretches them. Words are laid over them, and keep their size.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

from wearwatch.blocks import EARLIEST_DATE
from wearwatch.messages import LEVELS, Alert
from wearwatch.profile.schema import Profile
from wearwatch.trip.recorder import History, Regime

WIDTH, HEIGHT = 1000, 100
DAY = 86_400
MARK_PLACES = 80  # marks that are closer than this allows would hide one another


class Tick(NamedTuple):
    place: float  # from 0 to 1
    label: str


class Mark(NamedTuple):
    place: float
    alert: Alert


@dataclass(frozen=True, slots=True)
class Band:
    """When one regime held. Its height is the regime's share of the running time there."""

    number: int
    axis: str
    regime: str | None
    hours: float
    path: str


def date_ticks(history: History) -> list[Tick]:
    """The first, the last and up to three between. Each stands at a sample, since dates do not run evenly."""
    samples = history.samples
    places = {history.place(sample.clock): sample.time for sample in samples}
    times = [sample.time for sample in samples]
    ticks: dict[str, Tick] = {}
    for wanted in 0, 1, 0.5, 0.25, 0.75:
        place = min(places, key=lambda place: abs(place - wanted))
        label = _date(places[place], max(times) - min(times))
        if abs(place - wanted) < 0.04:
            ticks.setdefault(label, Tick(place, label))
    return sorted(ticks.values())


def _date(time: float, span: float) -> str:
    if time < EARLIEST_DATE:
        minutes, seconds = divmod(max(int(time), 0), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    form = "%b %Y" if span > 300 * DAY else "%d %b" if span > 4 * DAY else "%a %H:%M" if span > DAY / 2 else "%H:%M"
    return datetime.fromtimestamp(time, UTC).strftime(form + (":%S" if span < 900 else ""))


def bands(history: History, profile: Profile) -> list[Band]:
    """One for each regime that held at all, in the profile's order."""
    first, last = history.samples[0], history.samples[-1]
    keys = [(name, regime) for name, axis in profile.regimes.items() for regime in (*axis.regimes, None)]
    seconds = {key: last.seconds.get(key, 0) - first.seconds.get(key, 0) for key in keys}
    return [
        Band(number, *key, seconds[key] / 3600, _steps(history, key))
        for number, key in enumerate(keys)
        if seconds[key] >= 0.5
    ]


def _steps(history: History, key: Regime) -> str:
    path, height = [f"M0 {HEIGHT}"], 0
    for before, after in pairwise(history.samples):
        spent = {each: seconds - before.seconds.get(each, 0) for each, seconds in after.seconds.items()}
        whole = sum(seconds for (axis, _), seconds in spent.items() if axis == key[0])
        if (new := round(HEIGHT * spent.get(key, 0) / whole) if whole else 0) != height:
            height = new
            path.append(f"H{WIDTH * history.place(before.clock):.0f}V{HEIGHT - height}")
    return "".join([*path, f"H{WIDTH}V{HEIGHT}Z"])


def marks(history: History, alerts: Iterable[Alert]) -> list[Mark]:
    """Of those that fall close together, the worst."""
    kept: dict[int, Mark] = {}
    for alert in sorted(alerts, key=lambda alert: LEVELS.index(alert.level)):
        place = history.place_of_time(datetime.fromisoformat(alert.time).timestamp()) if alert.time else 0.0
        kept[round(place * MARK_PLACES)] = Mark(place, alert)
    return list(kept.values())
