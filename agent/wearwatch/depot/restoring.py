"""The commands that give a board back the history that it has lost."""

import itertools
import math
from collections.abc import Iterator, Sequence

from wearwatch.depot.lost_history import LostPart
from wearwatch.depot.store.commands import Delivery
from wearwatch.depot.store.lives import FinishedLife
from wearwatch.formatting import timestamp
from wearwatch.messages import FORMAT, Command, Exposure, ModelCommand, PartReport, PastLife, RestoreCommand, Work

MAX_REGIME_COMBINATIONS = 1000


def restore_command(
    id: str,
    name: str,
    part: LostPart,
    lives: Sequence[FinishedLife],
    work: Sequence[Work],
    deliveries: Sequence[Delivery],
) -> RestoreCommand:
    """Return the command for one part. `lives` are those that the vehicle told of before the loss."""
    commands = [entry.command() for entry in work if entry.part == name]
    wear = part.report.wear
    return RestoreCommand(
        format=FORMAT,
        id=id,
        part=name,
        at=timestamp(part.time),
        lives=list(_past_lives(name, part, lives)),
        commands=commands + _last_model(name, deliveries),
        value=wear.value if wear else None,
        new=wear.new if wear else None,
    )


def _past_lives(name: str, part: LostPart, lives: Sequence[FinishedLife]) -> Iterator[PastLife]:
    """Yield the part's finished lives, earliest first, and then its present one as far as it was reported."""
    start = None
    for finished in sorted(lives, key=lambda finished: finished.at):
        life = finished.life
        if life.part == name and not life.withdrawn:
            yield PastLife(start=start, end=finished.at, age_known=life.age_known, exposure=life.exposure)
            start = finished.at
    yield PastLife(start=start, end=part.time, age_known=part.report.age_known, exposure=_exposure(part.report))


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


def _last_model(name: str, deliveries: Sequence[Delivery]) -> list[Command]:
    """Return the last model, or withdrawal of one, that the vehicle applied to this part, if there is any."""
    applied = [delivery.command for delivery in deliveries if delivery.reply and delivery.reply.applied]
    models: list[Command] = [one for one in applied if isinstance(one, ModelCommand) and one.part == name]
    return models[-1:]
