"""`wearwatch plan`: what a stretch of work will do to parts and systems, and the spares to stock for it."""

import math
from pathlib import Path

import click

from wearwatch.api.plan import (
    CONFIDENCE,
    DEFAULT_CONFIDENCE,
    HOURS_OR_KM,
    MAX_VEHICLES,
    SPEED,
    STARTS,
    Mission,
    run_plan,
)
from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.formatting import UNKNOWN, duration, nines, number, percent, title
from wearwatch.planning.plan import PartPlan, Plan
from wearwatch.profile.schema import Part, Profile


class Between(click.FloatRange):
    """A `FloatRange` that also refuses NaN, which passes its comparisons."""

    def convert(self, value: float, param: click.Parameter | None, ctx: click.Context | None) -> float:
        converted = super().convert(value, param, ctx)
        if math.isnan(converted):
            self.fail(f"{value} is not a number.", param, ctx)
        return converted


@click.command()
@click.option("--profile", "profile_name", metavar="P", help="Plan for new parts of this profile: a path or built-in.")
@click.option("--state", type=click.Path(path_type=Path), help="Plan from this vehicle's wear and recent work.")
@click.option("--hours", type=Between(*HOURS_OR_KM), help="Running hours ahead, for each vehicle.")
@click.option("--km", type=Between(*HOURS_OR_KM), help="Or the distance ahead, for each vehicle.")
@click.option("--speed", type=Between(*SPEED), help="Mean km/h. The default is 50, or the vehicle's recent speed.")
@click.option("--mix", "shares", multiple=True, metavar="AXIS.REGIME=SHARE", help="A regime's share of the time.")
@click.option("--fleet", type=click.IntRange(1, MAX_VEHICLES), default=1, help="How many such vehicles.")
@click.option("--confidence", type=Between(*CONFIDENCE), default=DEFAULT_CONFIDENCE, help="That spares suffice: 0.95.")
@click.option("--start", type=click.Choice(STARTS), help="How the parts begin. The default is new.")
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
    mission = Mission(hours, km, speed, shares)
    result = run_plan(mission, profile=profile_name, state=state, fleet=fleet, confidence=confidence, start=start)
    if as_json:
        print_json(result.document())
    else:
        _print_parts(result.plan, result.profile, km, fleet, confidence)
        _print_intervals(result.plan, result.profile)
        _print_structures(result.plan, result.profile)


def _print_parts(result: Plan, profile: Profile, km: float | None, fleet: int, confidence: float) -> None:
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
                _part_note(part, profile.parts[name]),
            ]
            for name, part in result.parts.items()
        ),
    )


def _print_intervals(result: Plan, profile: Profile) -> None:
    rows = []
    for name, part in result.parts.items():
        interval = profile.parts[name].interval
        if interval or part.best_interval_hours:
            notes = []
            if interval and interval.has_calendar:
                notes.append("or sooner, by the calendar" if part.interval_hours else "goes by the calendar")
            if part.best_interval_hours and part.placeholder:
                notes.append("rests on a guessed life")
            figures = duration(part.interval_hours), number(part.services), duration(part.best_interval_hours)
            rows.append([title(name), *figures, "; ".join(notes)])
    if rows:
        print_table("Planned changes", ["Part", ">By its interval", ">Services", ">Cheapest at", "Note"], rows)


def _print_structures(result: Plan, profile: Profile) -> None:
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
        steady, at_end = chain.states or {}, chain.states_at_end or {}
        rows = []
        for state in steady:
            works = "yes" if state in profile.chains[name].up else "no"
            rows.append([title(state), works, nines(steady[state]), nines(at_end[state])])
        print_table(
            f"{title(name)}: availability {nines(chain.availability)}",
            ["State", "Works", ">In the long run", f">After {duration(result.hours)}"],
            rows,
        )


def _part_note(part: PartPlan, spec: Part) -> str:
    if part.hazard is None and spec.interval:
        return "goes by its interval"
    return _note(part.hazard, part.placeholder)


def _note(figure: float | None, placeholder: bool) -> str:
    if figure is None:
        return "needs a life or a wear forecast"
    return "rests on a guessed life" if placeholder else ""


def _life(hours: float | None) -> str:
    return "no end" if hours == math.inf else duration(hours)
