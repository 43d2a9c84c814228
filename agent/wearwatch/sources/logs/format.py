"""What a reader is shown to recognise a file by, and what it answers."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from wearwatch.blocks import Block
from wearwatch.encoding import encoding_of
from wearwatch.sources.logs.source import Source, lines_of


@dataclass(frozen=True)
class Head:
    """The first whole lines of a text file."""

    path: Path
    text: bytes
    doubts: list[str] = field(default_factory=list)  # what had to be assumed about the file, to be said as warnings

    @cached_property
    def encoding(self) -> str:
        return encoding_of(self.text)

    @cached_property
    def lines(self) -> list[str]:
        return lines_of(self.text.decode(self.encoding, "replace"))


@dataclass(frozen=True, slots=True)
class Format:
    """How to read one particular file."""

    read: Callable[[Source], Iterator[Block]]
    units: Mapping[str, str] = field(default_factory=dict)
    unrecognised: tuple[str, ...] = ()
