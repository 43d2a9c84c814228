"""All the frames on the simulated bus, in time order."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sim_bus import engine, raw_node, ready_node, starter
from sim_bus.defects import Effects, shifts_with_effects
from sim_bus.encoding import AIR_SYSTEM, ENGINE, NODE, Chunk, encode, merged
from sim_bus.route import Floats
from sim_bus.scenario import Scenario
from sim_bus.shifts import Shift

FRAMES_IN_A_CHUNK = 50_000  # roughly
MESSAGES_IN_A_PERIOD = 12  # roughly
HOP_SECONDS = 120  # roughly


def frames(scenario: Scenario) -> Iterator[Chunk]:
    """Yield the scenario's frames in time order. No chunk is empty, and memory does not grow with its length."""
    for shift, effects in shifts_with_effects(scenario):
        random = np.random.default_rng([scenario.seed, shift.number, 1])
        waiting = _starting(scenario, shift, random)
        for first, end in _pieces(scenario, shift):
            chunk = merged(waiting + _running(scenario, shift, effects, first, end, random))
            due = int(np.searchsorted(chunk.time, end))  # a message's last frames may fall in the next piece
            waiting = [chunk[due:]]
            if due:
                yield replace(chunk[:due], time=shift.began + chunk.time[:due])
        chunk = merged(waiting + _broadcast(scenario, np.array([float(len(shift.route))]), engine.stopped()))
        yield replace(chunk, time=shift.began + chunk.time)


def _pieces(scenario: Scenario, shift: Shift) -> Iterator[tuple[int, int]]:
    """Return the first and end second of each chunk of a shift, cut at departures."""
    per_second = MESSAGES_IN_A_PERIOD / scenario.period_seconds + (100 if scenario.raw else 0)
    hops = math.ceil(FRAMES_IN_A_CHUNK / per_second / HOP_SECONDS)
    return pairwise([*shift.route.departure[::hops].tolist(), len(shift.route)])


def _starting(scenario: Scenario, shift: Shift, random: np.random.Generator) -> list[Chunk]:
    peaks_mpa = starter.compressions(shift.cylinder[0], scenario.seed)
    start = starter.crank(peaks_mpa, shift.engine_celsius, random)
    if not scenario.raw:
        return encode(ENGINE, *engine.starting(start)) + ready_node.starting(start, peaks_mpa, random)
    from_node = raw_node.starting(start, scenario.cranking_signal, random)
    if scenario.cranking_signal == "engine_speed":
        return from_node
    return encode(ENGINE, *engine.starting(start)) + from_node


def _running(
    scenario: Scenario, shift: Shift, effects: Effects, first: int, end: int, random: np.random.Generator
) -> list[Chunk]:
    period = scenario.period_seconds
    seconds = _ticks(first, end, period)
    now = seconds.astype(int)
    values = engine.running(shift, seconds, effects.excess_celsius[now], effects.lost_volts[now], random)
    chunks = _broadcast(scenario, seconds, values)
    chunks += encode(AIR_SYSTEM, seconds, {name: kpa[now] for name, kpa in effects.brake_air.items()})
    if scenario.faults:
        listed = _ticks(first, end, max(period, 1))
        chunks += engine.fault_lists(scenario.faults, listed, shift.hours[listed.astype(int)])
    if scenario.raw:
        return chunks + raw_node.running(shift, first, end, random)
    return chunks + ready_node.running(shift, seconds, period, random)


def _ticks(first: int, end: int, period: float) -> Floats:
    seconds: Floats = (np.arange(first // period, end // period + 1, dtype=float) * period).round(6)
    return seconds[(seconds >= first) & (seconds < end)]


def _broadcast(scenario: Scenario, seconds: Floats, values: dict[str, Floats]) -> list[Chunk]:
    """Return the frames that carry these values, each from the engine or the node.

    An agent listens to one sender of each signal, so the engine leaves out the one that a raw node samples.
    """
    sampled: str | None = scenario.cranking_signal if scenario.raw else None
    from_engine = {name: series for name, series in values.items() if name != sampled}
    from_node: dict[str, Floats] = {name: series for name, series in values.items() if name == sampled}
    return encode(ENGINE, seconds, from_engine) + encode(NODE, seconds, from_node)
