"""The interface that a log format implements: `LogFormat`, with what it is given and what it returns."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Protocol

from wearwatch.blocks import Block
from wearwatch.encoding import encoding_of
from wearwatch.sources.logs.files import LogFile
from wearwatch.sources.logs.stream import LINE_TOO_LONG, MAX_LINE_BYTES, LogStream, non_blank_lines

HEAD_BYTES = 2 * MAX_LINE_BYTES
HEAD_CHUNKS = 8  # how far to look for those bytes, past NULs and overlong lines
MAX_LISTED_VEHICLES = 30


class LogFormat(Protocol):
    """A log format: a module with a `recognise` function, listed in `registry.log_formats`.

    `ovms.py` is a short example. A format of one frame a line needs only a `LineParser`, which `lines.line_reader`
    makes into a reader. Speed, archives, encodings, line ends and power cuts are then dealt with for it.
    """

    def recognise(self, head: "FileHead") -> "LogReader | None":
        """Return a reader for the file, or None if it is in another format.

        Judge by the content, never by the file's name. Raise `InputError`, naming the file and the fix, for a file
        that is in this format but cannot be used.
        """


@dataclass(frozen=True, slots=True)
class LogReader:
    """The means to read one recognised file.

    `read` is called for each pass over the file, with a new stream, and keeps nothing from one pass to the next. It
    yields `Frames` or `Rows` with times in seconds, since 1970 if the file is dated. It counts a bad line with
    `stream.skip()`, and goes on.
    """

    read: Callable[[LogStream], Iterator[Block]]
    units: Mapping[str, str] = field(default_factory=dict)  # of a signal table's signals
    unrecognised: tuple[str, ...] = ()  # the headings of its other columns
    vehicle: str | None = None  # as the file names it


class FileHead:
    """The start of a file, by which its format is recognised. Each view of it is read when it is first used."""

    def __init__(self, file: LogFile, columns: Mapping[str, str], vehicle: str | None = None) -> None:
        self.file = file
        self.path = file.path  # for messages
        self.columns = columns  # the profile's headings, by signal
        self.vehicle = vehicle  # the one to read, if the file has several
        self.assumptions: list[str] = []  # a format adds what it had to guess, and the user is warned of each
        self._stream = LogStream(file)

    @cached_property
    def content(self) -> bytes:
        """The first bytes, unchanged but for being unpacked. For binary formats."""
        return next(LogStream(self.file).content(), b"")

    @cached_property
    def text(self) -> bytes:
        """The first whole lines, in an encoding that agrees with ASCII."""
        text = b""
        for chunk in islice(self._stream.chunks(), HEAD_CHUNKS):
            text += chunk
            if len(text) > HEAD_BYTES:
                return text[: text.rfind(b"\n", 0, HEAD_BYTES) + 1]
        return text

    @cached_property
    def encoding(self) -> str:
        return encoding_of(self.text)

    @cached_property
    def lines(self) -> list[str]:
        """The lines of `text`, decoded, without the blank ones."""
        return non_blank_lines(self.text.decode(self.encoding, "replace"))

    def has_only_overlong_lines(self) -> bool:
        """Return whether `text` is blank because the lines are too long, and not because the file is empty."""
        return not self.text.strip() and (LINE_TOO_LONG in self._stream.warnings or self._stream.progress < 1)

    def with_text(self, text: bytes) -> "FileHead":
        """Return a head of the same file that has this text. The two share their list of assumptions."""
        head = FileHead(self.file, self.columns, self.vehicle)
        head.text = text
        head.assumptions = self.assumptions
        return head


def vehicle_key(name: str) -> str:
    """Return a vehicle's name as a key for look-up. A table that has been through pandas has 17.0 for 17."""
    return name.strip().casefold().removesuffix(".0")


def listed_vehicles(names: Collection[str]) -> str:
    """Return the first of these names, for an error."""
    listed = ", ".join(f"{name:.40}" for name in islice(names, MAX_LISTED_VEHICLES))
    more = len(names) - MAX_LISTED_VEHICLES
    return f"{listed} and {more} more" if more > 0 else listed
