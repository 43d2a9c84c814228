"""Recorded logs, told apart by their content and read in blocks."""

import logging
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from wearwatch.errors import InputError
from wearwatch.formatting import number
from wearwatch.signals import MAX_MEAN_KMH
from wearwatch.sources.logs.finding import STANDARD_INPUT, FoundFiles, find_files
from wearwatch.sources.logs.format import listed_vehicles, vehicle_key
from wearwatch.sources.logs.log import Log

__all__ = ["Log", "find_logs"]

MIN_TOLD_KM = 1000.0  # two control units of one vehicle may differ by less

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
        if found.container == "workbook":
            logs += _logs_in_workbook(found, columns, vehicle)
        elif found.container:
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
        _warn_of_other_odometers(logs)
    return logs


def _warn_of_other_odometers(logs: list[Log]) -> None:
    """Warn if two tables' odometers cannot be one vehicle's. A clock or a control unit may be at fault instead."""
    readings = sorted((*log.first_odometer, str(log.path)) for log in logs if log.first_odometer)
    for (time, km, path), (later_time, later_km, later_path) in pairwise(readings):
        if abs(later_km - km) > MAX_MEAN_KMH * (later_time - time) / 3600 + MIN_TOLD_KM:
            logger.warning(
                "%s and %s begin at %s and %s km, and are counted as one vehicle; if they are two, replay each apart",
                *(path, later_path, number(km), number(later_km)),
            )
            return


def _logs_in_workbook(found: FoundFiles, columns: Mapping[str, str], vehicle: str | None) -> list[Log]:
    """Return the logs on a workbook's sheets. Portals give each vehicle a sheet, so `vehicle` may be a sheet's name."""
    for sheet in found.files:
        if vehicle and vehicle_key(sheet.path.name) == vehicle_key(vehicle):
            return [Log(sheet, columns)]
    logs = _logs_among(found, columns, vehicle)
    unnamed = [log for log in logs if not log.vehicle]
    if len(unnamed) > 1 and (vehicle or _overlap(unnamed)):
        sheets = listed_vehicles([log.path.name for log in unnamed])
        raise InputError(f"{found.path}: its sheets may be different vehicles': {sheets}; pick one with --vehicle")
    return logs


def _overlap(logs: list[Log]) -> bool:
    """Return whether any of these logs begins before the one that began before it has ended."""
    pairs = pairwise(sorted(logs, key=lambda log: log.start))
    return any(later.start < max(block.time.max() for block in log.blocks_aside()) for log, later in pairs)


def _logs_among(found: FoundFiles, columns: Mapping[str, str], vehicle: str | None) -> list[Log]:
    """Return the logs in a folder, archive or workbook, with a warning for each other file."""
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
