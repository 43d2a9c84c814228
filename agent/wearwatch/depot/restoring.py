"""The commands that give a board back the history that it has lost."""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from msgspec.structs import replace

from wearwatch.depot.lost_history import LostPart
from wearwatch.depot.store.commands import Delivery
from wearwatch.depot.store.lives import FinishedLife
from wearwatch.formatting import timestamp
from wearwatch.messages import FORMAT, Command, Exposure, ModelCommand, PartReport, PastLife, RestoreCommand, Work
from wearwatch.profile.schema import Profile

MAX_REGIME_COMBINATIONS = 1000


@dataclass(frozen=True)
class KnownHistory:
    """What the depot holds of one vehicle."""

    lives: Sequence[FinishedLife]  # those that it told of before the loss
    work: Sequence[Work]
    deliveries: Sequence[Delivery]
    first_time: float  # of its earliest report
    profile: Profile | None


def restore_command(id: str, name: str, part: LostPart, history: KnownHistory) -> RestoreCommand:
    """Return the command for one part."""
    ended = [one for one in history.lives if one.life.part == name and not one.life.withdrawn]
    ended.sort(key=lambda finished: (finished.at, finished.life.sequence))
    names = _names_of(name, ended, history)
    own_work = [replace(entry, part=name) for entry in history.work if entry.part in names]
    entries = list(_with_restorations(own_work, ended, part.report))
    command = RestoreCommand(
        format=FORMAT,
        id=id,
        part=name,
        at=timestamp(part.time),
        lives=list(_past_lives(part.report, ended, history.first_time)),
        commands=[entry.command() for entry in entries] + _last_model(name, names, history.deliveries),
    )
    wear = part.report.wear
    readings = [entry.value for entry in entries if entry.action == "record" and not entry.withdrawn]
    if wear and [wear.value] != readings[-1:]:  # a workshop's reading comes back with its own date
        command.value, command.new = wear.value, wear.new
    return command


def _names_of(name: str, ended: list[FinishedLife], history: KnownHistory) -> set[str]:
    """Return every name that the part has had. After a rename its lives are sent again, but not its work."""
    services = {finished.life.id for finished in ended}
    names = {name, *(entry.part for entry in history.work if entry.id in services)}
    spec = history.profile.parts.get(name) if history.profile else None
    if spec and spec.was:
        names.add(spec.was)
    return names


def _with_restorations(entries: list[Work], ended: list[FinishedLife], part: PartReport) -> Iterator[Work]:
    """Yield the entries. The first release tells what a repair gave only in the life that it began."""
    shares = [*(finished.life.restoration for finished in ended), part.restoration][1:]
    restorations = {finished.life.id: share for finished, share in zip(ended, shares, strict=True)}
    for entry in entries:
        yield replace(entry, restoration=min(entry.restoration, restorations.get(entry.id, 1.0)))


def _past_lives(part: PartReport, ended: list[FinishedLife], first_time: float) -> Iterator[PastLife]:
    """Yield the part's finished lives, and then its present one as far as it was reported."""
    service, start = None, first_time
    if part.start_date and not ended:
        with suppress(ValueError):
            start = datetime.fromisoformat(f"{part.start_date}T00:00Z").timestamp()
    for finished in ended:
        life = finished.life
        yield PastLife(began_with=service, start=start, age_known=life.age_known, exposure=life.exposure)
        service, start = life.id, finished.at
    yield PastLife(began_with=service, start=start, age_known=part.age_known, exposure=_exposure(part))


def _exposure(part: PartReport) -> list[Exposure]:
    """Return a part's running in each combination of regimes, taking the report's axes to be unrelated."""
    hours, km = part.hours or 0.0, part.km or 0.0
    if not hours:
        return [Exposure(regimes={}, hours=0.0, km=km)]
    axes: dict[str, dict[str, float]] = {}
    for axis, regimes in part.hours_by_regime.items():
        total = sum(regimes.values())
        shares = {regime: amount / total for regime, amount in regimes.items() if amount}
        if shares and len(shares) * math.prod(map(len, axes.values())) <= MAX_REGIME_COMBINATIONS:
            axes[axis] = shares
    exposure = []
    for combination in itertools.product(*axes.values()):
        regimes_now = dict(zip(axes, combination, strict=True))
        share = math.prod(axes[axis][regime] for axis, regime in regimes_now.items())
        exposure.append(Exposure(regimes=regimes_now, hours=hours * share, km=km * share))
    return exposure


def _last_model(name: str, names: Collection[str], deliveries: Sequence[Delivery]) -> list[Command]:
    """Return the last model, or withdrawal of one, that the vehicle applied to this part, if there is any."""
    applied = [delivery.command for delivery in deliveries if delivery.reply and delivery.reply.applied]
    models = [one for one in applied if isinstance(one, ModelCommand) and one.part in names]
    return [replace(model, part=name) for model in models[-1:]]
