"""The interface of a meter, which computes a group of indicators. `signals.METERS` lists the meters."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol

from wearwatch.blocks import Notice, Series

Outcomes = Mapping[str, float | str]  # for each indicator, its value or why it has none


class Unmeasurable(Exception):
    """The data cannot support a value. The message says why, in words for a mechanic."""


class SensorFault(Unmeasurable):
    """The data will stay unusable until somebody sees to the sensor or its settings."""


@dataclass(frozen=True, slots=True)
class Measurement:
    """What a meter found at one moment, with a notice if its sensor's health has changed."""

    time: float
    outcomes: Outcomes
    notice: Notice | None = None


@dataclass(frozen=True, slots=True)
class MeterSettings:
    """What a meter is told of the profile."""

    needed: frozenset[str]  # those of its indicators that the profile uses; only their lack deserves a notice
    cylinders: int | None


class Meter(Protocol):
    """Computes indicators from blocks of samples. Its results must not depend on where the blocks are cut."""

    INPUTS: ClassVar[tuple[str, ...]]  # the signals that it reads, which are decoded for it

    @abstractmethod
    def __init__(self, settings: MeterSettings) -> None: ...

    @abstractmethod
    def measure(self, signals: Mapping[str, Series], until: float) -> list[Measurement]:
        """Return the measurements that this block completes, stamped after the last call's `until` and by this one's.

        A signal with no sample in the block is missing from `signals`.
        """

    @abstractmethod
    def pause(self, time: float) -> list[Measurement]:
        """Return what can still be measured when the signals break off at `time`. Join nothing across the break."""
