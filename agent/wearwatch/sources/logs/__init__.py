"""Recorded logs, told apart by their content and read in blocks."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from wearwatch.errors import InputError
from wearwatch.sources.logs.finding import STANDARD_INPUT, FoundFiles, find_files
from wearwatch.sources.logs.format import listed_vehicles, vehicle_key
from wearwatch.sources.logs.log import Log

__all__ = ["Log", "find_logs"]

logger = logging.getLogger(__name__)


def find_logs(paths: Sequence[Path], columns: Mapping[str, str], vehicle: str | None = None) -> list[Log]:
    """Return the logs at these files, folders and archives: in time order if all are dated, else as given.

    `columns` maps a signal's name to the heading of a table's column, beyond the standard ones. `vehicle` picks one
    from tables that name several.
    """
    if paths.count(STANDARD_INPUT) > 1:
        raise InputError("standard input can be read only once; give - once")
    logs: list[Log] = []
    for path in paths:
        found = find_files(path)
        if found.container:
            logs += _logs_among(found, columns, vehicle)
        else:
            logs.append(Log(found.files[0], columns, vehicle))
    vehicles = {vehicle_key(log.vehicle): log.vehicle for log in logs if log.vehicle}
    if len(vehicles) > 1:
        raise InputError(
            f"these logs name {len(vehicles)} vehicles: {listed_vehicles(vehicles.values())}; pick one with --vehicle"
        )
    if all(log.dated for log in logs):
        logs.sort(key=lambda log: log.start)
    return logs


def _logs_among(found: FoundFiles, columns: Mapping[str, str], vehicle: str | None) -> list[Log]:
    """Return the logs in a folder or archive, with a warning for each other file."""
    logs, refusals = [], list(found.refusals)
    for file in found.files:
        try:
            logs.append(Log(file, columns, vehicle))
        except InputError as error:
            refusals.append(str(error))
    if not logs:
        raise InputError(
            "\n".join([f"{found.path}: there is no readable log in this {found.container}", *refusals[:3]])
        )
    for refusal in refusals:
        logger.warning("passed over %s", refusal)
    return logs
