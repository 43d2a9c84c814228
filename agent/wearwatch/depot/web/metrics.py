"""Metrics for Prometheus."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from itertools import compress
from typing import get_args

import msgspec
from flask import Blueprint, Response
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from wearwatch.depot.figures import Figures
from wearwatch.depot.message_validation import Reason
from wearwatch.depot.mqtt_thread import MqttThread
from wearwatch.depot.store import commands
from wearwatch.depot.web.request_context import fleet_figures, site

LEVEL_HELP = "-1 unknown or in doubt, 0 ok, 1 watch, 2 service, 3 overdue"
PART_GAUGES = {
    "level": LEVEL_HELP,
    "in_doubt": "1 while its reading should not be trusted",
    "reading_age_hours": "Running hours since its last reading",
    "consumed": "The share of its life that is used",
    "remaining_hours": "Running hours left",
    "remaining_km": "Distance left of its interval",
    "failure_probability": "The chance of having failed since it was fitted",
    "risk": "The chance of failing within the horizon",
}

metrics = Blueprint("metrics", __name__)


@metrics.get("/metrics")
def scrape() -> Response:
    """Return the metrics. The fleet's are written out here, since the library takes seconds over so many samples."""
    registry, fleet = CollectorRegistry(), fleet_figures()
    registry.register(_Process())
    with site().store.reading() as connection:
        pending = commands.pending_counts(connection)
    families = [generate_latest(registry), *_of_vehicles(fleet, pending), *_of_parts(fleet)]
    return Response(families, content_type="text/plain; version=0.0.4; charset=utf-8")


class _Process(Collector):
    def collect(self) -> Iterator[Metric]:
        return _of_process(site().mqtt_thread)


def _of_process(mqtt_thread: MqttThread) -> Iterator[Metric]:
    yield GaugeMetricFamily(
        "wearwatch_receiving", "1 while messages can come in and be stored", not mqtt_thread.problem
    )
    yield CounterMetricFamily("wearwatch_messages", "Messages taken in, repeats too", mqtt_thread.receiver.stored)
    dropped = CounterMetricFamily("wearwatch_dropped_messages", "Messages that were not believed", labels=["reason"])
    for reason in get_args(Reason):
        dropped.add_metric([reason], mqtt_thread.receiver.dropped[reason])
    yield dropped


def _of_vehicles(fleet: Mapping[str, Figures], pending: Mapping[str, int]) -> Iterator[bytes]:
    labels, every = [b'{vehicle="%b"} ' % _escaped(id) for id in fleet], fleet.values()

    def gauge(name: str, text: str, values: Iterable[float | None]) -> bytes:
        return _gauge(f"vehicle_{name}", text, labels, [None if value is None else float(value) for value in values])

    yield gauge("level", f"Its worst alert not put aside: {LEVEL_HELP}", (one.level for one in every))
    yield gauge("open_alerts", "Those not put aside", (one.active_alerts for one in every))
    yield gauge("online", "1 while it is connected to the broker", (one.online for one in every))
    yield gauge("heard_timestamp_seconds", "When it last sent anything new", (one.heard_at for one in every))
    yield gauge("pending_commands", "Commands that it has not answered", (pending.get(id, 0) for id in fleet))


def _of_parts(fleet: Mapping[str, Figures]) -> Iterator[bytes]:
    names = set().union(*(figures.parts for figures in fleet.values()))
    starts = {name: b'{part="%b",' % _escaped(name) for name in names}
    labels = []
    for id, figures in fleet.items():
        end = b'vehicle="%b"} ' % _escaped(id)
        labels += [starts[name] + end for name in figures.parts]
    for name, text in PART_GAUGES.items():
        values = []
        for figures in fleet.values():
            values += figures.gauges[name]
        yield _gauge(f"part_{name}", text, labels, values)


def _gauge(name: str, text: str, labels: list[bytes], values: list[float | None]) -> bytes:
    """Return a gauge in Prometheus's text format. What is not known has no sample, rather than a zero."""
    head = f"# HELP wearwatch_{name} {text}\n# TYPE wearwatch_{name} gauge".encode()
    known = [value is not None for value in values]
    numbers = msgspec.json.encode(list(compress(values, known)))[1:-1].split(b",")  # far quicker than `repr`
    samples = map(operator.add, compress(labels, known), numbers)
    return f"\nwearwatch_{name}".encode().join([head, *samples]) + b"\n"


def _escaped(label: str) -> bytes:
    return label.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"").encode()
