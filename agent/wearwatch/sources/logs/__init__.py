"""Recorded logs, told apart by their content and read in blocks."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from wearwatch.errors import InputError
from wearwatch.sources.logs.log import Log

__all__ = ["Log", "find_logs"]

logger = logging.getLogger(__name__)


def find_logs(paths: Sequence[Path], columns: Mapping[str, str]) -> list[Log]:
    """Return the logs at these files and folders: in time order when all are dated, else in the order given.

    `columns` maps a signal's name to the heading of a table's column, beyond the standard ones.
    """
    logs: list[Log] = []
    for path in paths:
        if path.is_dir():
            logs += _in_folder(path, columns)
        else:
            logs.append(Log(path, columns))
    if all(log.dated for log in logs):
        logs.sort(key=lambda log: log.start)
    return logs


def _in_folder(folder: Path, columns: Mapping[str, str]) -> list[Log]:
    """Return the logs under a folder, with a warning for each other file that is not hidden."""
    logs, refusals = [], []
    for path in sorted(folder.rglob("*"), key=_natural_order):
        if path.is_file() and not any(part.startswith(".") for part in path.relative_to(folder).parts):
            try:
                logs.append(Log(path, columns))
            except InputError as error:
                refusals.append(str(error))
    if not logs:
        raise InputError("\n".join([f"{folder}: there is no readable log in this folder", *refusals[:3]]))
    for refusal in refusals:
        logger.warning("passed over %s", refusal)
    return logs


def _natural_order(path: Path) -> list[str | int]:
    """Return a sort key that puts trip2 before trip10."""
    pieces = re.split(r"([0-9]+)", path.as_posix().casefold())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
