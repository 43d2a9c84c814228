"""Recorded logs, told apart by their content and read in blocks."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from wearwatch.errors import InputError
from wearwatch.sources.logs.finding import STANDARD_INPUT, FoundFiles, find_files
from wearwatch.sources.logs.log import Log

__all__ = ["Log", "find_logs"]

logger = logging.getLogger(__name__)


def find_logs(paths: Sequence[Path], columns: Mapping[str, str]) -> list[Log]:
    """Return the logs at these files, folders and archives: in time order if all are dated, else as given.

    `columns` maps a signal's name to the heading of a table's column, beyond the standard ones.
    """
    if paths.count(STANDARD_INPUT) > 1:
        raise InputError("standard input can be read only once; give - once")
    logs: list[Log] = []
    for path in paths:
        found = find_files(path)
        if found.container:
            logs += _logs_among(found, columns)
        else:
            logs.append(Log(found.files[0], columns))
    if all(log.dated for log in logs):
        logs.sort(key=lambda log: log.start)
    return logs


def _logs_among(found: FoundFiles, columns: Mapping[str, str]) -> list[Log]:
    """Return the logs in a folder or archive, with a warning for each other file."""
    logs, refusals = [], list(found.refusals)
    for file in found.files:
        try:
            logs.append(Log(file, columns))
        except InputError as error:
            refusals.append(str(error))
    if not logs:
        raise InputError(
            "\n".join([f"{found.path}: there is no readable log in this {found.container}", *refusals[:3]])
        )
    for refusal in refusals:
        logger.warning("passed over %s", refusal)
    return logs
