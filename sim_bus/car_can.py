"""The simulated car on a CAN bus."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import can

from sim_bus.car import Car, isotp_frames

CHATTER_ID, CHATTER_SECONDS = 0x1F5, 0.1  # stands for all that a car's ECUs tell one another while the ignition is on


class Ecus:
    """The ECUs' side of ISO-TP: the rest of a long answer waits for flow control sent to that ECU's own id."""

    def __init__(self, car: Car) -> None:
        self._car = car
        self._waiting: dict[int, list[tuple[int, bytes]]] = {}

    def hear(self, frame_id: int, data: bytes) -> list[tuple[int, bytes]]:
        """Return the id and data of each frame that the ECUs send in answer to this one."""
        if len(data) != 8:
            return []
        if data[0] == 0x30:
            return self._waiting.pop(frame_id, [])
        if frame_id != (0x18DB33F1 if self._car.long_ids else 0x7DF) or data[0] > 7:
            return []
        self._waiting.clear()
        sent = []
        for ecu, answer in self._car.answers(data[1 : 1 + data[0]]).items():
            answer_id = self._car.answer_id(ecu)
            own_id = 0x18DA00F1 | (answer_id & 0xFF) << 8 if self._car.long_ids else answer_id - 8
            first, *self._waiting[own_id] = [(answer_id, frame) for frame in isotp_frames(answer)]
            sent.append(first)
        return sent


@contextmanager
def on_bus(car: Car, bus: can.BusABC) -> Iterator[None]:
    """Have the car answer on this bus for as long as the context lasts."""
    ecus, chatter_at = Ecus(car), 0.0

    def step() -> None:
        nonlocal chatter_at
        heard = bus.recv(0.02)
        frames = ecus.hear(heard.arbitration_id, bytes(heard.data)) if heard else []
        if car.ignition and time.monotonic() >= chatter_at:
            chatter_at = time.monotonic() + CHATTER_SECONDS
            frames.append((CHATTER_ID, bytes(8)))
        for frame_id, data in frames:
            bus.send(can.Message(arbitration_id=frame_id, is_extended_id=frame_id > 0x7FF, data=data))

    with background_loop(step):
        yield


@contextmanager
def background_loop(step: Callable[[], None]) -> Iterator[None]:
    """Call `step` over and over in a thread. What it raises is raised again on the way out."""
    stopping, errors = threading.Event(), []

    def repeat() -> None:
        try:
            while not stopping.is_set():
                step()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
    if errors:
        raise errors[0]
