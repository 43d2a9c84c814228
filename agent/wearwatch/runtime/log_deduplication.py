"""Skipping as much of a log as a state has already counted."""

import hashlib
import logging
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from wearwatch.blocks import Block, Floats, Frames
from wearwatch.signals import FIRST_STANDARD_NAMES
from wearwatch.sources.logs import Log
from wearwatch.store import log_fingerprints
from wearwatch.store.log_fingerprints import Fingerprint

logger = logging.getLogger(__name__)


class Digest:
    """A running hash of a log's content. It is stored, so it must stay the same for the same log in every release.

    A table is known by its times and the first standard signals alone: the rest depend on the profile or the release.
    """

    def __init__(self) -> None:
        self.length = 0
        self._first = ""
        self._hashes: defaultdict[str, hashlib._Hash] = defaultdict(lambda: hashlib.sha1(usedforsecurity=False))

    def add(self, block: Block) -> None:
        milliseconds = np.rint(block.time * 1000).astype("<i8")
        columns = {"time": milliseconds.tobytes()}
        if isinstance(block, Frames):
            columns |= {"id": block.id.astype("<u4").tobytes(), "data": block.data[:, :8].tobytes()}
        else:
            columns |= {
                name: _filled_cells(cells) for name, cells in block.columns.items() if name in FIRST_STANDARD_NAMES
            }
        for name, content in columns.items():
            if content:
                self._hashes[name].update(content)
        if not self.length:
            self._first = str(milliseconds[0])
        self.length += len(block)

    def fingerprint(self) -> Fingerprint:
        whole = b"".join(name.encode() + part.digest() for name, part in sorted(self._hashes.items()))
        return Fingerprint(self._first, self.length, hashlib.sha1(whole, usedforsecurity=False).hexdigest())


def _filled_cells(cells: Floats) -> bytes:
    """Return the bytes of the cells that have a value."""
    return cells[~np.isnan(cells)].astype("<f4").tobytes()


def after_first(blocks: Iterable[Block], count: int) -> Iterator[Block]:
    """Yield the blocks without their first `count` frames or rows."""
    for block in blocks:
        if count < len(block):
            yield block[count:]
        count = max(count - len(block), 0)


def new_blocks(log: Log, counted: int, digest: Digest) -> Iterator[Block]:
    """Yield a log after its first `counted` frames or rows, and add the whole log to `digest`."""

    def digested() -> Iterator[Block]:
        for block in log.blocks():
            digest.add(block)
            yield block

    yield from after_first(digested(), counted)
    if counted >= digest.length:
        logger.warning("%s is already in the state, and is skipped", log.path)
    elif counted:
        logger.warning("%s: its beginning is already in the state, so only the rest is counted", log.path)


def counted_length(log: Log, db: sqlite3.Connection) -> int:
    """Return how many of the log's first frames or rows the state already holds."""
    known = log_fingerprints.beginning_with(db, str(round(log.start * 1000)))
    if not known:
        return 0
    counted, digest = 0, Digest()
    for block in log.blocks():
        for length in sorted({earlier.length for earlier in known}):
            remaining = length - digest.length
            if 0 < remaining <= len(block):
                digest.add(block[:remaining])
                block = block[remaining:]
                if digest.fingerprint() in known:
                    counted = length
        if len(block):
            digest.add(block)
    return counted
