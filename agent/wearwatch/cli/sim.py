"""`wearwatch sim`: a simulated bus, into a log or onto a CAN bus."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import can
import click

from sim_bus import Defect, Scenario, Truth, frames, play, truth, write_log
from sim_bus.car import Car
from sim_bus.car_can import on_bus
from sim_bus.car_elm327 import Elm327, on_terminal
from sim_bus.scenario import DEFECT_NAMES
from wearwatch.cli.output import json_option, print_json, print_table
from wearwatch.errors import InputError, RunError, suggest
from wearwatch.formatting import duration, number, percent, title


@click.command()
@click.option("--log", type=click.Path(path_type=Path), help="Write a new candump log; a name in .gz is gzipped.")
@click.option(
    "--bus", metavar="INTERFACE:CHANNEL", help="Transmit in real time, as in socketcan:vcan0. Never on a vehicle."
)
@click.option("--hours", default=8.0, show_default=True, help="Hours with the engine running.")
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same frames.")
@click.option("--wear-speed", default=1.0, show_default=True, help="Multiplies the true wear; at 0 nothing wears.")
@click.option("--period", default=1.0, show_default=True, help="Seconds between slow frames; up to 20 for long runs.")
@click.option("--raw", is_flag=True, help="The sensor node sends raw samples, not ready-made indicators.")
@click.option(
    "--defect",
    "defects",
    multiple=True,
    metavar="NAME[:HOUR]",
    help=f"Break something, from that running hour on: {', '.join(DEFECT_NAMES)}.",
)
@click.option("--car", is_flag=True, help="A car that answers OBD-II requests, on a --bus or as --bus elm327:PATH.")
@json_option
def command(
    log: Path | None,
    bus: str | None,
    hours: float,
    seed: int,
    wear_speed: float,
    period: float,
    raw: bool,
    defects: tuple[str, ...],
    car: bool,
    as_json: bool,
) -> None:
    """Simulate a city bus, and print its true wear."""
    try:
        scenario = Scenario(
            hours=hours,
            seed=seed,
            wear_speed=wear_speed,
            period_seconds=period,
            raw=raw,
            defects=tuple(_defect(text, hours) for text in defects),
        )
    except ValueError as error:
        raise InputError(str(error)) from error
    if car:
        if log is not None or bus is None:
            raise InputError("--car answers requests, so it needs --bus INTERFACE:CHANNEL and writes no log")
        if defects:
            raise InputError("only the simulated bus has defects; leave out --defect or --car")
        _answer_as_car(bus, 3600 * hours)
        return
    if log is not None and bus is None:
        _write(scenario, log)
    elif bus is not None and log is None:
        with _open_bus(bus) as opened:
            play(frames(scenario), opened)
    else:
        raise InputError("say where the frames go, with either --log FILE or --bus INTERFACE:CHANNEL")
    if as_json:
        print_json(truth(scenario))
    else:
        _print_truth(truth(scenario))


def _defect(text: str, hours: float) -> Defect:
    """Return the defect that one --defect names, in a run of this many hours."""
    name, _, hour = text.partition(":")
    if name not in DEFECT_NAMES:
        raise InputError(f"--defect {text}: unknown defect '{name}'; {suggest(name, DEFECT_NAMES)}")
    try:
        from_hour = float(hour or 0)
    except ValueError:
        raise InputError(f"--defect {text}: give the hour as a number, as in {name}:2.5") from None
    if not 0 <= from_hour < hours:
        raise InputError(f"--defect {text}: the hour must be from 0 to under --hours, which is {hours:g}")
    return Defect(name, from_hour)


def _write(scenario: Scenario, log: Path) -> None:
    try:
        write_log(frames(scenario), log)
    except FileExistsError as error:
        raise InputError(f"{log} is already there; delete it or choose another name") from error
    except OSError as error:
        if error.filename:  # only a failure to open names the file
            raise InputError(f"{log}: {error.strerror}; choose a folder that you can write to") from error
        raise RunError(f"{log} is incomplete: {error.strerror}") from error


def _answer_as_car(address: str, seconds: float) -> None:
    car = Car(stored_codes=("P0301",), misfires=(14, 0, 0, 0))
    interface, _, link = address.partition(":")

    def answer() -> None:
        click.echo(f"the car is answering on {address} for {duration(seconds / 3600)}, or until Ctrl-C", err=True)
        time.sleep(seconds)

    if interface != "elm327":
        with _open_bus(address) as bus, on_bus(car, bus):
            answer()
        return
    try:
        with on_terminal(Elm327(car), Path(link)):
            answer()
    except OSError as error:
        raise InputError(f"--bus {address}: {error.strerror}; name a new file, as in elm327:/tmp/obd") from error


@contextmanager
def _open_bus(address: str) -> Iterator[can.BusABC]:
    interface, _, channel = address.partition(":")
    if not channel:
        raise InputError(f"--bus {address}: name both the interface and the channel, as in socketcan:vcan0")
    if interface not in can.VALID_INTERFACES:
        raise InputError(
            f"--bus {address}: unknown interface '{interface}'; {suggest(interface, can.VALID_INTERFACES)}"
        )
    try:
        bus = can.Bus(channel, interface, ignore_config=True)
    except Exception as error:  # each of python-can's drivers fails in a way of its own
        raise InputError(f"--bus {address}: {error}; check that the channel exists and is up") from error
    with bus:
        try:
            yield bus
        except (can.CanError, OSError) as error:
            raise RunError(f"--bus {address}: {error}") from error


def _print_truth(result: Truth) -> None:
    print_table(
        f"Simulated {duration(result.hours)} and {number(result.km)} km",
        ["Road", ">Moving", ">km"],
        [
            (title(road), duration(hours), number(result.km_by_road[road]))
            for road, hours in result.moving_hours_by_road.items()
        ],
    )
    print_table(
        "True wear", ["Part", ">Consumed"], [(title(part), percent(used)) for part, used in result.consumed.items()]
    )
