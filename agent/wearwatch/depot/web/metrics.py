"""Metrics for Prometheus."""

from collections.abc import Iterable, Iterator
from typing import get_args

from flask import Blueprint, Response, g
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from wearwatch.depot.message_validation import Reason
from wearwatch.depot.mqtt_thread import MqttThread
from wearwatch.depot.store import commands, vehicles
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.depot.web.request_context import site
from wearwatch.findings import standing

LEVEL_NUMBERS = {"unknown": -1, "doubt": -1, "ok": 0, "aside": 0, "watch": 1, "service": 2, "overdue": 3}
LEVEL_HELP = "-1 unknown or in doubt, 0 ok, 1 watch, 2 service, 3 overdue"
PART_FIELDS = {
    "consumed": "The share of its life that is used",
    "remaining_hours": "Running hours left",
    "remaining_km": "Distance left of its interval",
    "failure_probability": "The chance of having failed since it was fitted",
    "risk": "The chance of failing within the horizon",
}

metrics = Blueprint("metrics", __name__)


@metrics.get("/metrics")
def scrape() -> Response:
    registry = CollectorRegistry()
    registry.register(_Depot())
    return Response(generate_latest(registry), content_type="text/plain; version=0.0.4; charset=utf-8")


class _Depot(Collector):
    def collect(self) -> Iterator[Metric]:
        with site().store.reading() as connection:
            fleet, pending = list(vehicles.every(connection)), commands.pending_counts(connection)
        yield from _of_process(site().mqtt_thread)
        yield from _of_vehicles(fleet, pending, g.now)
        yield from _of_parts(fleet)


def _of_process(mqtt_thread: MqttThread) -> Iterator[Metric]:
    yield GaugeMetricFamily(
        "wearwatch_receiving", "1 while messages can come in and be stored", not mqtt_thread.problem
    )
    yield CounterMetricFamily("wearwatch_messages", "Messages taken in, repeats too", mqtt_thread.receiver.stored)
    dropped = CounterMetricFamily("wearwatch_dropped_messages", "Messages that were not believed", labels=["reason"])
    for reason in get_args(Reason):
        dropped.add_metric([reason], mqtt_thread.receiver.dropped[reason])
    yield dropped


def _of_vehicles(fleet: list[Vehicle], pending: dict[str, int], now: float) -> Iterator[Metric]:
    def gauge(name: str, text: str, values: Iterable[float | None]) -> Metric:
        return _gauge(f"vehicle_{name}", text, ["vehicle"], zip(([v.id] for v in fleet), values, strict=True))

    yield gauge(
        "level", f"Its worst alert not put aside: {LEVEL_HELP}", (LEVEL_NUMBERS[v.display_level(now)] for v in fleet)
    )
    yield gauge("open_alerts", "Those not put aside", (len(v.active_alerts(now)) for v in fleet))
    yield gauge("online", "1 while it is connected to the broker", (v.online for v in fleet))
    yield gauge("heard_timestamp_seconds", "When it last sent anything new", (v.heard_at for v in fleet))
    yield gauge("pending_commands", "Commands that it has not answered", (pending.get(v.id, 0) for v in fleet))


def _of_parts(fleet: list[Vehicle]) -> Iterator[Metric]:
    parts = [([vehicle.id, name], part) for vehicle in fleet for name, part in vehicle.parts.items()]
    labels = ["vehicle", "part"]
    yield _gauge("part_level", LEVEL_HELP, labels, ((names, LEVEL_NUMBERS[standing(part)]) for names, part in parts))
    doubts = ((names, bool(part.doubt)) for names, part in parts if part.wear or part.doubt)
    yield _gauge("part_in_doubt", "1 while its reading should not be trusted", labels, doubts)
    ages = ((names, part.wear.age_hours) for names, part in parts if part.wear)
    yield _gauge("part_reading_age_hours", "Running hours since its last reading", labels, ages)
    for field, text in PART_FIELDS.items():
        yield _gauge(f"part_{field}", text, labels, ((names, getattr(part, field)) for names, part in parts))


def _gauge(name: str, text: str, labels: list[str], samples: Iterable[tuple[list[str], float | None]]) -> Metric:
    """Return a gauge. What is not known has no sample, rather than a zero."""
    family = GaugeMetricFamily(f"wearwatch_{name}", text, labels=labels)
    for names, value in samples:
        if value is not None:
            family.add_metric(names, value)
    return family
