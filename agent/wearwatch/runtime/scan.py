"""The scan loop: a summary of what logs or live buses carry."""

import logging
import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from msgspec import Struct

from wearwatch.blocks import Block, Floats, Frames, Notice, Samples
from wearwatch.decode.catalogue import SENSOR_NODE
from wearwatch.decode.other_senders import OtherSenders
from wearwatch.errors import InputError
from wearwatch.measure.calibration import RoadCalibration
from wearwatch.messages import Fault
from wearwatch.monitor.fault_codes import reported_fault
from wearwatch.monitor.grid import Grid
from wearwatch.monitor.running import RunningClassifier, booked_speed
from wearwatch.profile.draft import Trackability, missing_regime_signals, trackability_by_part
from wearwatch.profile.schema import Profile
from wearwatch.runtime.pipeline import Pipeline, table_columns
from wearwatch.runtime.signal_guessing import likely_signals, vertical_axis
from wearwatch.sensors import SENSORS, SensorHistory, why_rejected
from wearwatch.signals import UNITS
from wearwatch.sources.dbcs import load_built_in, load_dbcs
from wearwatch.sources.logs import Log, find_logs

UNDECODED_NODE = f"Frames with a sensor node's ids were not decoded. If one is fitted, add --dbc {SENSOR_NODE}."
IMPLAUSIBLE_SHARE = 0.1  # of a signal's samples; a sound sensor may give a few wild ones at key-on
MIN_RUNNING_SECONDS = 10  # before a pressure of nothing says anything about its sensor

logger = logging.getLogger(__name__)


class SignalSummary(Struct):
    """One signal's unit and range, as `scan` shows it."""

    unit: str
    count: int
    min: float
    mean: float
    max: float


class Scan(Struct):
    """The result of a scan: the JSON document of `wearwatch scan`."""

    frames: int  # or rows, of a table
    skipped_lines: int
    seconds: float
    running_seconds: float
    distance_km: float
    vin: str | None
    faults: list[Fault]
    signals: dict[str, SignalSummary]
    likely_signals: dict[str, str]  # standard ones that were not heard, from a DBC's own that seem to be them
    refused: dict[str, str]  # why the data could not give an indicator
    implausible: dict[str, str]  # why a tenth or more of a signal's samples were not believed
    warnings: list[str]  # about sensors and adapters
    unrecognised_columns: list[str]
    parts: dict[str, Trackability]
    regimes_missing: dict[str, list[str]]
    ordinary_road_roughness: float | None  # the drive's median, at 36 km/h
    critical_road_roughness: float | None
    critical_road: str | None  # the condition for `[regimes.road]`, on the signal that suits this vehicle


@dataclass
class Statistics:
    """The running count, sum and range of a signal's values from one sender."""

    count: int = 0
    total: float = 0.0
    minimum: float = math.inf
    maximum: float = -math.inf

    def add(self, values: Floats) -> None:
        self.count += values.size
        self.total += float(values.sum())
        self.minimum = min(self.minimum, float(values.min()))
        self.maximum = max(self.maximum, float(values.max()))


class Scanner:
    """The pipeline's observer during a scan. It adds up what it is shown, and `result` gives the summary."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._statistics: defaultdict[str, defaultdict[int, Statistics]] = defaultdict(lambda: defaultdict(Statistics))
        self._faults: dict[tuple[str, int], bool] = {}  # whether in doubt, by code and sender
        self._road = RoadCalibration()
        undecoded = () if SENSOR_NODE in pipeline.decoder.entries else load_built_in(SENSOR_NODE).messages
        self._undecoded_ids = np.array([message.id for message in undecoded], np.uint32)
        self._other_senders = OtherSenders(pipeline.decoder.dbcs.values())
        self._vin: str | None = None
        self._first, self._last = math.inf, -math.inf
        self._vehicle = RunningClassifier()
        self._running_seconds, self._km = 0, 0.0
        self._warnings: dict[str, None] = {}
        self._believed: Counter[str] = Counter()  # samples, by signal
        self._rejected: Counter[str] = Counter()
        self._last_rejected: dict[str, float] = {}
        self.sensor_histories: dict[str, SensorHistory] = {}
        self.frames = 0
        self.pause()

    def feed(self, block: Block) -> None:
        self.frames += len(block)
        if isinstance(block, Frames):
            self._other_senders.note(block)
            if np.isin(block.id, self._undecoded_ids).any():
                self._warnings[UNDECODED_NODE] = None
        self._pipeline.feed(block, self)

    def add_notices(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            if notice.level != "ok":
                self._warnings[notice.message] = None

    def _may_be_at_rest(self, name: str) -> bool:
        """Return whether a signal's rejected samples are what a sound sensor reads before the engine has started."""
        has_worked = self.sensor_histories.get(name, SensorHistory()).has_worked
        is_unfitted = SENSORS[name].is_unfitted(np.array(self._last_rejected[name]))
        return bool(is_unfitted) and (has_worked or self._running_seconds < MIN_RUNNING_SECONDS)

    def observe(self, samples: Samples, first: float, last: float) -> None:
        self._first, self._last = min(self._first, first), max(self._last, last)
        self._believed.update({name: series.time.size for name, series in samples.signals.items()})
        self._rejected.update({name: series.time.size for name, series in samples.rejected.items()})
        self._last_rejected |= {name: float(series.value[-1]) for name, series in samples.rejected.items()}
        for name, series in [*samples.signals.items(), *samples.rejected.items()]:
            senders = np.zeros(series.time.size, int) if series.sender is None else series.sender
            best = int(senders.min())  # the others only stood in until it was heard
            self._statistics[name][best].add(series.value[senders == best])
        for ticks in self._grid.advance(samples.signals | samples.counted, first, last):
            running, _ = self._vehicle.classify(ticks.values)
            self._running_seconds += int(running.sum())
            self._km += float(np.nansum(np.abs(booked_speed(ticks.values)))) / 3600
        self._road.add(samples.signals)
        for listed in samples.faults:
            self._faults |= {(code, listed.source): code in listed.in_doubt for code in listed.codes}
        self.add_notices(samples.notices)
        self._vin = samples.vin or self._vin

    def pause(self) -> None:
        self._grid = Grid(["engine_speed", "vehicle_speed"])

    def result(self, profile: Profile, logs: Sequence[Log]) -> Scan:
        units = UNITS | self._pipeline.decoder.units | {name: unit for log in logs for name, unit in log.units.items()}
        signals = {
            name: _summary(by_sender, units.get(name, "")) for name, by_sender in sorted(self._statistics.items())
        }
        implausible = {
            name: why_rejected(name, self._last_rejected[name])
            for name, count in sorted(self._rejected.items())
            if count >= IMPLAUSIBLE_SHARE * (count + self._believed[name]) and not self._may_be_at_rest(name)
        }
        faults = [reported_fault(code, source, in_doubt) for (code, source), in_doubt in self._faults.items()]
        for fault in faults:
            if fault.doubt:
                logger.warning("%s: %s", fault.code, fault.doubt)
        return Scan(
            frames=self.frames,
            skipped_lines=sum(log.skipped_lines for log in logs),
            seconds=round(max(self._last - self._first, 0.0), 3),
            running_seconds=self._running_seconds,
            distance_km=round(self._km, 6),
            vin=self._vin,
            faults=faults,
            signals=signals,
            likely_signals=_likely_signals(signals),
            refused={name: why for name, why in self._pipeline.indicators.refusals.items() if name not in signals},
            implausible=implausible,
            warnings=[*self._warnings, *self._other_senders.warnings(), *(f"{why}." for why in implausible.values())],
            unrecognised_columns=list(dict.fromkeys(column for log in logs for column in log.unrecognised)),
            parts=trackability_by_part(profile, self._believed),
            regimes_missing=missing_regime_signals(profile, self._believed),
            ordinary_road_roughness=self._road.median(self._road.signal()),
            critical_road_roughness=self._road.threshold("road_roughness"),
            critical_road=self._road.condition(),
        )


def _likely_signals(signals: Mapping[str, SignalSummary]) -> dict[str, str]:
    units = {name: summary.unit for name, summary in signals.items()}
    fastest_first = sorted(signals.items(), key=lambda item: -item[1].count)
    means = {name: summary.mean for name, summary in fastest_first if summary.min < summary.max}
    # Gravity outranks a name: a logger's "vertical" axis is so only if it was mounted level.
    return likely_signals(units) | vertical_axis(units, means)


def _summary(by_sender: Mapping[int, Statistics], unit: str) -> SignalSummary:
    """Return the summary of a signal from its preferred sender, which is the lowest."""
    stats = by_sender[min(by_sender)]
    return SignalSummary(unit, stats.count, stats.minimum, stats.total / stats.count, stats.maximum)


def scan_logs(
    paths: Sequence[Path],
    profile: Profile,
    dbcs: Sequence[Path],
    progress: Callable[[Log], None],
    vehicle: str | None = None,
) -> Scan:
    """Return what these logs carry."""
    logs = find_logs(paths, table_columns(profile), vehicle)
    pipeline = Pipeline(profile, None, {name for log in logs for name in log.units}, load_dbcs(profile, dbcs))
    scanner = Scanner(pipeline)
    for log in logs:
        for block in log.blocks():
            scanner.feed(block)
            progress(log)
        pipeline.pause(scanner)
    return scanner.result(profile, logs)


def scan_buses(profile: Profile, dbcs: Sequence[Path], seconds: float) -> Scan:
    """Listen to the profile's buses for `seconds`, and return what they carried."""
    from wearwatch.sources.live import LiveSources  # python-can is slow to import, and logs do without it

    pipeline = Pipeline(profile, None, dbcs=load_dbcs(profile, dbcs))
    scanner = Scanner(pipeline)
    deadline = time.monotonic() + seconds
    with LiveSources(profile, None, pipeline.decoder.obd_pids(), pipeline.decoder.j1939_pgns()) as sources:
        while time.monotonic() < deadline:
            time.sleep(0.25)
            frames, notices = sources.take()
            scanner.add_notices(notices)
            if frames:
                scanner.feed(frames)
        devices = sources.status()
    pipeline.pause(scanner)
    if not scanner.frames:
        reasons = [f"{device.channel}: {device.problem.message}" for device in devices if device.problem]
        raise InputError(f"nothing was heard on {'; nor on '.join(reasons)}. Or name a log to scan")
    return scanner.result(profile, [])
