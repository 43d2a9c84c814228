"""Storing what vehicles have sent. Storing it twice, or in another order, comes to the same."""

from collections.abc import Sequence

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from wearwatch.depot.digests import digest
from wearwatch.depot.message_validation import OnlineStatus, Received, plausible_time
from wearwatch.depot.notifications.notices import of_late_alert, take_new
from wearwatch.depot.open_alerts import from_alert
from wearwatch.depot.programme_sending import catch_up
from wearwatch.depot.registering import under_present_ids
from wearwatch.depot.store import alerts, commands, lives, notices, vehicles, wear_history, work
from wearwatch.depot.store.database import Store
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.messages import FORMAT, Alert, Life, Reply, Report, ResendRequest, Setup, work_digest


def ingest(store: Store, batch: Sequence[Received], now: float) -> list[tuple[str, bytes]]:
    """Store a batch, and return the vehicles to ask for work that the store lacks, each with its request.

    It is all or none, in one transaction: the wait for the disk is most of the cost.
    """
    if not batch:
        return []
    with store.writing() as connection:
        return _ingest(connection, under_present_ids(connection, batch), now)


def _ingest(connection: Connection, batch: Sequence[tuple[str, Received]], now: float) -> list[tuple[str, bytes]]:
    reports, listening = [], []
    with vehicles.changing(connection, {received.vehicle for _, received in batch}, now) as fleet:
        for topic_id, received in batch:
            vehicle = fleet[received.vehicle]
            if not vehicle.is_its_own(topic_id, received):
                continue
            is_past = received.retained and vehicle.board_report is None
            vehicle.apply(received, now)
            message = received.message
            if not isinstance(message, OnlineStatus):
                message = vehicle.labelled(message)
            match message:
                case Report() as report if report.stream == vehicle.streams[-1].label:
                    reports.append(report)
                    if is_past:  # the broker kept it from before this depot knew the vehicle
                        notices.add(connection, take_new(vehicle, now, min(plausible_time(report, now), now)), now)
                case Alert() as alert:
                    _add_alert(connection, vehicle, alert, received.document, now)
                case Life() as life:
                    _add_life(connection, vehicle, life, received.document, now)
                case Reply() as reply:
                    _add_reply(connection, vehicle, reply, received.document, now)
                case Setup():
                    vehicles.add_profile(connection, digest(received.document), received.document)
                    listening.append(vehicle.id)  # a replay sends no status
                case OnlineStatus(online=True):
                    listening.append(vehicle.id)
        for vehicle in fleet.values():
            catch_up(connection, vehicle, now)
        wear_history.add(connection, reports, now)
        commands.send_again(connection, listening)
        requests = {id: _resend_request(connection, fleet[id]) for id in {str(report.vehicle) for report in reports}}
    return [(fleet[id].board_id or id, msgspec.json.encode(request)) for id, request in requests.items() if request]


def _add_alert(connection: Connection, vehicle: Vehicle, alert: Alert, document: bytes, now: float) -> None:
    """Store an alert, and give notice of it at once: the next message of the batch may clear it."""
    if alerts.add(connection, alert, document, now):
        new = take_new(vehicle, now) + of_late_alert(vehicle, from_alert(alert, plausible_time(alert, now)), now)
        notices.add(connection, new, now)


def _add_life(connection: Connection, vehicle: Vehicle, life: Life, document: bytes, now: float) -> None:
    if vehicle.lost and vehicle.lost.cuts_short(life):
        life = replace(life, age_known=False)  # so that nothing is learned from it
        document = msgspec.json.encode(life)
    lives.add(connection, life, document, now)
    work.add_life(connection, vehicle.id, life, plausible_time(life, now))


def _add_reply(connection: Connection, vehicle: Vehicle, reply: Reply, document: bytes, now: float) -> None:
    answered = commands.add_reply(connection, reply, document)
    if answered and reply.applied:
        work.add_command(connection, vehicle.id, answered.command, answered.at)
    elif answered:
        work.refuse(connection, vehicle.id, reply.id)
    if reply.work:
        work.add(connection, vehicle.id, reply.work)
    if reply.life:
        life = replace(reply.life, vehicle=vehicle.id, stream=reply.stream, sequence=reply.sequence)
        _add_life(connection, vehicle, life, msgspec.json.encode(life), now)


def _resend_request(connection: Connection, vehicle: Vehicle) -> ResendRequest | None:
    """Return the request for the vehicle's work, if its report's digest is not that of what the store holds."""
    stream = vehicle.streams[-1]
    if not stream.work_requests or not vehicle.is_listening or not vehicle.understands("resend"):
        return None
    keys, former_keys = work.held_keys(connection, vehicle.id)
    if work_digest(keys) == stream.work_digest:
        stream.work_requests = 0
        return None
    return ResendRequest(format=FORMAT, id=f"resend-{stream.work_digest}", held=keys + former_keys)
