"""What all the page's charts share: the axis of running time, the lanes of the regimes, and the marks of alerts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise

from markupsafe import Markup

from wearwatch.blocks import EARLIEST_DATE
from wearwatch.charts import Axis, Band, Mark, Point, Tick, draw
from wearwatch.constants import DAY
from wearwatch.formatting import when
from wearwatch.messages import LEVELS, Alert
from wearwatch.profile.schema import Profile
from wearwatch.trip.recorder import History, Regime

MARK_PLACES = 80  # marks that are closer than this allows would hide one another


@dataclass(frozen=True, slots=True)
class RegimeLane:
    """A strip that shows when one regime held. Its height is the regime's share of the running time there."""

    number: int
    axis: str
    regime: str | None
    hours: float
    path: str  # SVG path data, which the page holds once however many parts show this lane


def running_time_axis(history: History) -> Axis:
    """Return the axis of `history.place`, dated at its ends and at up to three samples between.

    Parked time takes no room on it, so dates do not run evenly.
    """
    places = {history.place(sample.clock): sample.time for sample in history.samples}
    times = [sample.time for sample in history.samples]
    ticks: dict[str, Tick] = {}
    for wanted in 0, 1, 0.5, 0.25, 0.75:
        place = min(places, key=lambda place: abs(place - wanted))
        label = _date_label(places[place], max(times) - min(times))
        if abs(place - wanted) < 0.04:
            ticks.setdefault(label, Tick(place, label))
    return Axis(0, 1, sorted(ticks.values()))


def _date_label(time: float, span: float) -> str:
    if time < EARLIEST_DATE:
        if span > DAY / 4:
            return f"{time / 3600:,.0f} h"
        minutes, seconds = divmod(max(int(time), 0), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if span > 300 * DAY:
        form = "%b %Y"
    elif span > 4 * DAY:
        form = "%d %b"
    elif span > DAY / 2:
        form = "%a %H:%M"
    elif span >= 900:
        form = "%H:%M"
    else:
        form = "%H:%M:%S"
    return datetime.fromtimestamp(time, UTC).strftime(form)


def regime_lanes(history: History, profile: Profile) -> list[RegimeLane]:
    """Return a lane for each regime that held at all, in the profile's order."""
    first, last = history.samples[0], history.samples[-1]
    keys = [(name, regime) for name, axis in profile.regimes.items() for regime in (*axis.regimes, None)]
    seconds = {key: last.seconds.get(key, 0) - first.seconds.get(key, 0) for key in keys}
    return [
        RegimeLane(number, *key, seconds[key] / 3600, _share_of_time(history, key).path(Axis(), Axis()))
        for number, key in enumerate(keys)
        if seconds[key] >= 0.5
    ]


def _share_of_time(history: History, key: Regime) -> Band:
    """Return a band whose upper edge steps with the regime's share of the time between samples."""
    steps: list[Point] = []
    share = 0.0
    for before, after in pairwise(history.samples):
        spent = {each: seconds - before.seconds.get(each, 0) for each, seconds in after.seconds.items()}
        whole = sum(seconds for (axis, _), seconds in spent.items() if axis == key[0])
        new_share = round(spent.get(key, 0) / whole, 2) if whole else 0.0
        if new_share != share:
            place = history.place(before.clock)
            steps += [(place, share), (place, new_share)]
            share = new_share
    return Band([*steps, (1, share)], [(0, 0), (1, 0)])


def alert_marks(history: History, alerts: Iterable[Alert], height: Callable[[Alert], float]) -> list[Mark]:
    """Return a mark for each alert, but of those that fall close together only the worst."""
    kept: dict[int, Mark] = {}
    for alert in sorted(alerts, key=lambda alert: LEVELS.index(alert.level)):
        place = history.place_of_time(datetime.fromisoformat(alert.time).timestamp()) if alert.time else 0.0
        title = f"{when(alert.time)}. {alert.message}"
        kept[round(place * MARK_PLACES)] = Mark(place, height(alert), alert.level, title)
    return list(kept.values())


def alert_lane(history: History, alerts: Iterable[Alert]) -> Markup:
    """Return a strip with these alerts' marks in a row."""
    return draw(Axis(), Axis(), alert_marks(history, alerts, lambda _: 0.5))
