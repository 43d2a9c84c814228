"""Storing what vehicles have sent. Storing it twice, or in another order, comes to the same."""

from collections.abc import Sequence

from wearwatch.depot.digests import digest
from wearwatch.depot.message_validation import OnlineStatus, Received
from wearwatch.depot.store import alerts, commands, lives, vehicles, wear_history
from wearwatch.depot.store.database import Store
from wearwatch.messages import Alert, Life, Reply, Report, Setup


def ingest(store: Store, batch: Sequence[Received], now: float) -> None:
    """Store a batch, all or none, in one transaction: the wait for the disk is most of the cost."""
    if not batch:
        return
    reports, came_online = [], []
    ids = {received.vehicle for received in batch}
    with store.writing() as connection, vehicles.changing(connection, ids, now) as fleet:
        for received in batch:
            vehicle = fleet[received.vehicle]
            vehicle.apply(received, now)
            match received.message:
                case Report() as report if report.stream == vehicle.streams[-1].name:
                    reports.append(report)
                case Alert() as alert:
                    alerts.add(connection, alert, received.document, now)
                case Life() as life:
                    lives.add(connection, life, received.document, now)
                case Reply() as reply:
                    commands.add_reply(connection, reply, received.document)
                case Setup():
                    vehicles.add_profile(connection, digest(received.document), received.document)
                case OnlineStatus(online=True):
                    came_online.append(vehicle.id)
        wear_history.add(connection, reports, now)
        commands.send_again(connection, came_online)
