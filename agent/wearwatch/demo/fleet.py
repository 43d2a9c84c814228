"""The broker, the depot and the buses, started and stopped together."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from wearwatch.demo.bus import Bus
from wearwatch.demo.stories import STORIES
from wearwatch.demo.subscriber import Subscriber
from wearwatch.depot.serve import running_depot
from wearwatch.link.broker import Broker
from wearwatch.link.embedded import embedded_broker, free_port
from wearwatch.messages import Alert


@dataclass(frozen=True)
class Fleet:
    """The running demo."""

    address: str  # of the depot's page
    buses: list[Bus]
    subscriber: Subscriber
    tasks: list[Future[None]]

    def alerts(self, *, until_parked: bool) -> Iterator[Alert]:
        """Yield alerts as they arrive. The buses move on only while this is being read."""
        while not (until_parked and all(bus.parked for bus in self.buses)):
            yield from self.subscriber.listen()
            for task in self.tasks:
                if task.done():
                    task.result()  # what ended a bus's thread ends the demo


@contextmanager
def running_fleet() -> Iterator[Fleet]:
    """Run and yield the demo, on free ports of loopback and in a folder that is removed afterwards."""
    broker, stop = Broker("127.0.0.1", free_port(), speaks_5=False), threading.Event()
    buses = {story.vehicle: Bus(story, time.time(), stop) for story in STORIES}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="wearwatch-demo-")))
        stack.enter_context(embedded_broker(broker.port))
        address = stack.enter_context(running_depot(broker, str(folder / "fleet.db")))
        threads = stack.enter_context(ThreadPoolExecutor(2 * len(buses)))
        stack.callback(stop.set)
        subscriber = stack.enter_context(closing(Subscriber(broker, buses)))
        tasks = [threads.submit(bus.watch, broker, folder) for bus in buses.values()]
        tasks += [threads.submit(bus.drive) for bus in buses.values()]
        yield Fleet(address, list(buses.values()), subscriber, tasks)
