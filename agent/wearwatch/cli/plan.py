"""`wearwatch plan`: what a stretch of work will do to parts and systems, and the spares to stock for it."""

import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.errors import InputError
from wearwatch.formatting import UNKNOWN, duration, nines, number, percent, title

if TYPE_CHECKING:
    from wearwatch.planning.plan import Plan
    from wearwatch.profile.schema import Profile

MAX_HOURS = 1e9
MAX_VEHICLES = 1_000_000


class Between(click.FloatRange):
    def convert(self, value: float, param: click.Parameter | None, ctx: click.Context | None) -> float:
        converted = super().convert(value, param, ctx)
        if math.isnan(converted):  # it is outside no range
            self.fail(f"{value} is not a number.", param, ctx)
        return converted


@click.command()
@click.option("--profile", "profile_name", metavar="P", help="Plan for new parts of this profile: a path or built-in.")
@click.option("--state", type=click.Path(path_type=Path), help="Plan from this vehicle's wear and recent work.")
@click.option("--hours", type=Between(0, MAX_HOURS, min_open=True), help="Running hours ahead, for each vehicle.")
@click.option("--km", type=Between(0, MAX_HOURS, min_open=True), help="Or the distance ahead, for each vehicle.")
@click.option("--speed", type=Between(0.1, 1000), help="Mean km/h. The default is 50, or the vehicle's recent speed.")
@click.option("--mix", "shares", multiple=True, metavar="AXIS.REGIME=SHARE", help="A regime's share of the time.")
@click.option("--fleet", type=click.IntRange(1, MAX_VEHICLES), default=1, help="How many such vehicles.")
@click.option("--confidence", type=Between(0, 0.999999, min_open=True), default=0.95, help="That spares suffice: 0.95.")
@click.option("--start", type=click.Choice(["new", "repaired"]), help="How the parts begin. The default is new.")
@json_option
def command(
    profile_name: str | None,
    state: Path | None,
    hours: float | None,
    km: float | None,
    speed: float | None,
    shares: tuple[str, ...],
    fleet: int,
    confidence: float,
    start: str | None,
    as_json: bool,
) -> None:
    """Failures, reliability and spares for the work ahead."""
    from wearwatch.planning.mix import DEFAULT_KMH, whole_mix
    from wearwatch.planning.outlook import from_profile
    from wearwatch.planning.plan import plan
    from wearwatch.profile.load import load_profile

    if (hours is None) == (km is None):
        raise InputError("give either --hours or --km, to say how far ahead to plan")
    if profile_name is not None and state is None:
        profile = load_profile(profile_name)
        hours = hours or (km or 0.0) / (speed or DEFAULT_KMH)
        mix = whole_mix(profile, map(_share, shares))
        outlooks = from_profile(profile, mix, speed or DEFAULT_KMH, repaired=start == "repaired")
    elif state is not None and profile_name is None:
        from wearwatch.planning.vehicle import from_vehicle, recent_kmh
        from wearwatch.runtime.state_access import open_monitor

        if start:
            raise InputError("--start goes only with --profile: with --state the parts start as worn as they are")
        monitor = open_monitor(state)
        profile, lately = monitor.profile, recent_kmh(monitor)
        if km and not (speed or lately):
            logging.getLogger(__name__).warning("%s has no recent speed, so %g km/h is assumed", state, DEFAULT_KMH)
        hours = hours or (km or 0.0) / (speed or lately or DEFAULT_KMH)
        mix = whole_mix(profile, map(_share, shares))
        outlooks = from_vehicle(monitor, hours, mix, speed, with_stops=bool(km and lately and not speed))
    else:
        raise InputError("give either --profile, to plan for new parts, or --state, to plan for a real vehicle")

    result = plan(profile, outlooks, hours, fleet, confidence)
    if as_json:
        print_json(result)
    else:
        _print_parts(result, km, fleet, confidence)
        _print_structures(result, profile)


def _share(text: str) -> tuple[str, float]:
    key, _, share = text.rpartition("=")
    try:
        if key:
            return key.strip(), float(share)
    except ValueError:
        pass
    raise InputError(f"--mix {text[:80]}: write the axis, the regime and its share, such as road.critical=0.3")


def _print_parts(result: "Plan", km: float | None, fleet: int, confidence: float) -> None:
    vehicles = "one vehicle" if fleet == 1 else f"each of {fleet:,} vehicles"
    distance = f" ({number(km)} km at {number(km / result.hours)} km/h)" if km else ""
    print_table(
        f"Parts: the next {duration(result.hours)}{distance} of {vehicles}",
        ["Part", ">Mean life", ">Chance to fail", ">Replacements", f">Spares, {confidence * 100:g} % sure", "Note"],
        (
            [
                title(name),
                _life(part.mean_life_hours),
                percent(part.failure_probability),
                number(part.replacements and round(part.replacements, 3)),
                UNKNOWN if part.spares is None else f"{part.spares:,}",
                _note(part.hazard, part.placeholder),
            ]
            for name, part in result.parts.items()
        ),
    )


def _print_structures(result: "Plan", profile: "Profile") -> None:
    if result.systems:
        print_table(
            "Systems",
            ["System", ">Chance to last", ">Mean life", ">Availability", "Adds most to the risk", "Note"],
            (
                [
                    title(name),
                    nines(system.reliability),
                    _life(system.mean_life_hours),
                    nines(system.availability),
                    title(system.weakest_part or UNKNOWN),
                    _note(system.reliability, system.placeholder),
                ]
                for name, system in result.systems.items()
            ),
        )
    for name, chain in result.chains.items():
        steady, at_end, up = chain.states or {}, chain.states_at_end or {}, profile.chains[name].up
        print_table(
            f"{title(name)}: availability {nines(chain.availability)}",
            ["State", "Works", ">In the long run", f">After {duration(result.hours)}"],
            ([title(s), "yes" if s in up else "no", nines(steady[s]), nines(at_end[s])] for s in steady),
        )


def _note(figure: float | None, placeholder: bool) -> str:
    if figure is None:
        return "needs a life or a wear forecast"
    return "rests on a guessed life" if placeholder else ""


def _life(hours: float | None) -> str:
    return "no end" if hours == math.inf else duration(hours)
