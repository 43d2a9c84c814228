"""One bus: the simulator and a real agent, on a virtual CAN bus between them."""

import math
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue

import can

from sim_bus import Scenario, frames, play, truth
from sim_bus.engine import FIRST_ENGINE_HOURS
from sim_bus.scenario import BREAK_SECONDS
from wearwatch.constants import DAY
from wearwatch.demo.stories import FAILED_PART, SHIFT_HOURS, SHIFTS_PER_DAY, Story
from wearwatch.formatting import timestamp
from wearwatch.link.broker import Broker
from wearwatch.link.vehicle_client import VehicleClient
from wearwatch.messages import FORMAT, ServiceCommand
from wearwatch.runtime import live
from wearwatch.runtime.persistent_monitor import add_command
from wearwatch.store.state import owned_state

SIMULATED_PARTS = {"cylinders": "cylinder", "shock_absorbers": "dampers"}  # the profile's names, and the simulator's
MENDED_BY = {"cooling_system": "stuck_thermostat", "charging_system": "failing_alternator"}  # a service, and its defect
TEST_DRIVE_HOURS = 0.5
REPORT_SLACK_SECONDS = 120  # the frames of an engine stopping may cause no report of their own
POLL_SECONDS = 0.05


class Bus:
    """A simulated bus with its agent. `watch` and `drive` each take a thread, until `stop` is set."""

    def __init__(self, story: Story, now: float, stop: threading.Event) -> None:
        self._story, self._stop = story, stop
        self._scenario = story.until_yesterday(now)
        self._watched = threading.Event()
        self.reported_until = 0.0  # the time of the last report that reached the broker
        self.serviced: SimpleQueue[str] = SimpleQueue()  # parts
        self.parked = False  # whether its story is told

    def watch(self, broker: Broker, folder: Path) -> None:
        """Run the bus's agent."""
        vehicle, profile = self._story.vehicle, self._story.profile()
        path = folder / f"{vehicle}.db"
        with owned_state(path) as state:
            for service in self._past_work():
                add_command(state, profile, service)
        client = VehicleClient(broker, vehicle, live=True, commands=True)
        live.run(profile, path, client, self._stop, on_ready=self._watched.set, metered=False)

    def drive(self) -> None:
        """Play the story, and then a test drive after each service, so that the new part is measured."""
        scenario = self._scenario
        with can.Bus(self._story.vehicle, "virtual", preserve_timestamps=True, ignore_config=True) as wire:
            while not (self._watched.is_set() or self._stop.wait(POLL_SECONDS)):
                pass
            self._play(scenario, wire)
            self.parked = True
            for part in self._services():
                scenario = _test_drive(scenario, part, self.reported_until + BREAK_SECONDS)
                self._play(scenario, wire)

    def _past_work(self) -> Iterator[ServiceCommand]:
        """Yield the fitting and the failure of FAILED_PART, as a service book would have them."""
        lasted, failed_at = self._story.failed_after_hours, self._scenario.start - BREAK_SECONDS
        for id, hours_before in ("fitted", lasted), ("failed", 0.0):
            yield ServiceCommand(
                format=FORMAT,
                id=id,
                part=FAILED_PART,
                failed=id == "failed",
                at=timestamp(failed_at - hours_before / (SHIFTS_PER_DAY * SHIFT_HOURS) * DAY),
                engine_hours=FIRST_ENGINE_HOURS - hours_before,
            )

    def _play(self, scenario: Scenario, wire: can.BusABC) -> None:
        """Send a scenario's frames on the virtual bus.

        Each shift waits for the last one's report, so the depot's charts are the same on a slow machine.
        """
        for chunk in frames(scenario):
            play([chunk], wire, math.inf, self._stop)
            while self.reported_until < chunk.time[-1] - REPORT_SLACK_SECONDS:
                if self._stop.wait(POLL_SECONDS):
                    return

    def _services(self) -> Iterator[str]:
        while not self._stop.is_set():
            try:
                yield self.serviced.get(timeout=POLL_SECONDS)
            except Empty:
                continue


def _test_drive(last: Scenario, serviced: str, start: float) -> Scenario:
    """Return a short drive that takes up wear and defects where the last left them, but for the part that is new."""
    consumed = truth(last).consumed | {SIMULATED_PARTS.get(serviced): 0.0}
    unmended = [d for d in last.defects if d.to_hour > last.hours and d.name != MENDED_BY.get(serviced)]
    return replace(
        last,
        start=start,
        hours=TEST_DRIVE_HOURS,
        wear_speed=0,
        cylinder=replace(last.cylinder, consumed=consumed["cylinder"]),
        dampers=replace(last.dampers, consumed=consumed["dampers"]),
        faults=tuple(replace(fault, from_hour=0) for fault in last.faults),
        defects=tuple(replace(defect, from_hour=defect.from_hour - last.hours) for defect in unmended),
    )
