"""The depot under a large fleet: reports stored a second, the pages' answers, and the store's growth.

It first shows how near the learned rates come to the truth, in fleets whose parts fail three times as often as stated.
Real `wearwatch depot` processes drain a backlog from Mosquitto. Every report is from `ikarus`, the largest built-in.
The baseline is the least that any store must do: parse each report with `json`, and put it in an SQLite table.
"""

import json
import os
import random
import signal
import sqlite3
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from paho.mqtt.enums import MQTTProtocolVersion
from sqlalchemy import create_engine, make_url, text

from sim_bus import Scenario, frames, write_log
from support.brokers import MOSQUITTO, broker, url
from support.commands import started
from support.depots import DAY, RATES, alert, drive, fetch, message, profile_of, setup
from support.postgres import INITDB, postgres
from wearwatch.depot.learning.fits import PartFit, fit_part
from wearwatch.depot.learning.groups import outlines, with_vehicles
from wearwatch.depot.message_validation import read
from wearwatch.depot.store.ingestion import ingest
from wearwatch.depot.store.opening import open_store
from wearwatch.formatting import timestamp
from wearwatch.link.broker import Broker
from wearwatch.messages import compact
from wearwatch.profile.load import load_profile
from wearwatch.profile.sharing import SHARED_TABLES
from wearwatch.runtime.replay import replay

VEHICLES, MAX_PAGE_SECONDS = 5000, 1.0
PAGES = ("", "?q=kingpins", "vehicle?id=bus-7", "workshop", "learning", "metrics")
YEAR_VEHICLES, ALERTS_A_YEAR = 10, 100
LEARNING_FLEETS, LEARNING_SIZES, LEARNING_HOURS = 20, (1, 10, 50, 200), 1000
TRUE_RATES = {regime: 3 * rate for regime, rate in RATES.items()}

Sent = tuple[str, bytes]


class Fleet:
    """One simulated bus's report, with other wear for each vehicle."""

    def __init__(self, folder: Path) -> None:
        profile = load_profile("ikarus")
        write_log(frames(Scenario(hours=8, period_seconds=20)), folder / "bus.log")
        self._report = json.loads(compact(replay([folder / "bus.log"], profile)[0]))
        self.profile = {name: table for name, table in profile.source.items() if name in SHARED_TABLES}

    def report(self, number: int, sequence: int, when: float) -> Sent:
        rng, parts = random.Random(number), {}
        for name, part in self._report["parts"].items():
            consumed = round(rng.random() * 0.72 + sequence / 10_000, 7)
            parts[name] = part | {"consumed": consumed, "level": "watch" if consumed >= 0.7 else "ok"}
            parts[name] |= {"hours": round(consumed * 1234, 4), "remaining_hours": round((1 - consumed) * 1234, 4)}
        rest = {key: self._report[key] for key in ("regime", "systems", "chains", "hours_per_day")}
        topic, payload = message("state", f"bus-{number}", sequence, time=timestamp(when), parts=parts, **rest)
        return topic, payload.replace(b'": ', b'":').replace(b", ", b",")


def baseline_seconds(reports: list[Sent], folder: Path) -> float:
    start = time.process_time()
    with closing(sqlite3.connect(folder / "baseline.db")) as db, db:
        db.execute("CREATE TABLE reports (vehicle, document)")
        db.executemany("INSERT INTO reports VALUES (?, ?)", ((json.loads(p)["vehicle"], p) for _, p in reports))
    return time.process_time() - start


@contextmanager
def depots(count: int, port: int, place: str) -> Iterator[tuple[list[int], str]]:
    """Start depot processes, and yield their ids and one's address."""
    arguments = "depot", "--mqtt", url(port), "--store", place, "--listen", "127.0.0.1:0"
    with ExitStack() as stack:
        processes = [stack.enter_context(started(*arguments, stderr=subprocess.PIPE, text=True)) for _ in range(count)]
        addresses = [next(line for line in process.stderr if "http://" in line).split()[-1] for process in processes]
        yield [process.pid for process in processes], addresses[0]


def cpu_seconds(pids: list[int]) -> float:
    fields = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids]
    return sum(int(field[11]) + int(field[12]) for field in fields) / os.sysconf("SC_CLK_TCK")


def drain(messages: list[Sent], port: int, pids: list[int], place: str) -> tuple[float, float]:
    """Return the wall and CPU seconds to store a backlog. The depots are held while it is published."""
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    client = Broker("127.0.0.1", port).client("benchmark", MQTTProtocolVersion.MQTTv5)
    client.connect("127.0.0.1", port)
    client.loop_start()
    for sent in [client.publish(topic, payload, 1) for topic, payload in messages]:
        sent.wait_for_publish()
    client.disconnect()
    client.loop_stop()
    engine = create_engine(
        make_url(place).set(drivername="postgresql+psycopg") if "://" in place else f"sqlite:///{place}"
    )
    began, cpu = time.time(), cpu_seconds(pids)
    for pid in pids:
        os.kill(pid, signal.SIGCONT)
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        heard = text("SELECT count(*) FROM history WHERE sequence = :n AND slot < 0")
        while connection.scalar(heard, {"n": json.loads(messages[-1][1])["sequence"]}) < VEHICLES:
            time.sleep(0.1)
    engine.dispose()
    return time.time() - began, cpu_seconds(pids) - cpu


def load(title: str, count: int, place: str, first: list[Sent], timed: list[Sent], baseline: float) -> float:
    """Print how fast reports are stored and pages answered. Return the slowest page's seconds."""
    slowest = 0.0
    with broker(settings="allow_anonymous true\nmax_queued_messages 0") as port, depots(count, port, place) as running:
        pids, address = running
        drain(first, port, pids, place)
        wall, cpu = drain(timed, port, pids, place)
        print(f"\n{title}: {len(timed) / wall:,.0f} reports a second")
        print(f"  {len(timed) / cpu:,.0f} for each second of the depot's CPU time, {cpu / baseline:.1f} x the baseline")
        for page in PAGES:
            walls, cpu = [], cpu_seconds(pids)
            while len(walls) < 11 and sum(walls) < 3:
                began = time.perf_counter()
                fetch(address + page, seconds=600)
                walls.append(time.perf_counter() - began)
            cpu = (cpu_seconds(pids) - cpu) / len(walls)
            print(f"  /{page:18} {statistics.median(walls) * 1000:6,.0f} ms, {cpu * 1000:6,.0f} ms of CPU")
            slowest = max(slowest, statistics.median(walls))
    return slowest


def year_bytes(fleet: Fleet, place: str) -> float:
    """Return the bytes that a vehicle's second year adds. Only a day's last report is kept, so more add nothing."""
    sizes, start = [], time.time() - 731 * DAY
    with open_store(place) as store:
        for year in range(2):
            for number in range(YEAR_VEHICLES):
                days = range(365 * year, 365 * (year + 1))
                sent = [fleet.report(number, day, start + day * DAY) for day in days]
                sent += [alert(f"bus-{number}", day, "watch", message="x" * 300) for day in days[:ALERTS_A_YEAR]]
                ingest(store, [read(*one) for one in sent], time.time())
            with store.reading().execution_options(isolation_level="AUTOCOMMIT") as connection:
                if store.shared:
                    connection.execute(text("VACUUM"))
                size = "pg_database_size(current_database())" if store.shared else SQLITE_SIZE
                sizes.append(connection.scalar(text(f"SELECT {size}")))
    return (sizes[1] - sizes[0]) / YEAR_VEHICLES


SQLITE_SIZE = "page_count * page_size FROM pragma_page_count(), pragma_page_size()"


def fits_by_size(seed: int) -> Iterator[PartFit]:
    """Yield one fleet's fit as it grows to each size."""
    rng, profile = np.random.default_rng(seed), profile_of(rate={"road": RATES})
    with TemporaryDirectory() as folder, open_store(f"{folder}/fleet.db") as store:
        for low, high in pairwise((0, *LEARNING_SIZES)):
            names = [f"bus-{k}" for k in range(low, high)]
            sent = [setup(name, profile) for name in names]
            sent += [one for name in names for one in drive(name, LEARNING_HOURS, rng, TRUE_RATES)]
            ingest(store, [read(*one) for one in sent], time.time())
            with store.reading() as connection:
                yield fit_part(connection, with_vehicles(connection, outlines(connection)[0]))


def convergence() -> None:
    print(f"Learned rates over true ones, in {LEARNING_FLEETS} fleets: median (least to most)")
    for size, *fits in zip(LEARNING_SIZES, *map(fits_by_size, range(LEARNING_FLEETS)), strict=True):
        line, held = f"  {size:3} vehicles, {statistics.median(one.failures for one in fits):4.0f} failures:", 0
        for column, (regime, rate) in enumerate(TRUE_RATES.items()):
            lives = [one.figures[column].new for one in fits]
            ratios = [1 / life.value / rate for life in lives]
            held += sum(1 for life in lives if life.low <= 1 / rate <= life.high)
            line += f" {regime} {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f}),"
        print(f"{line} {held} of {len(fits) * len(TRUE_RATES)} intervals hold the truth")
    print()


def main() -> None:
    convergence()
    if not MOSQUITTO:
        print("skipped: Mosquitto is not installed")
        return
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        fleet, numbers = Fleet(folder), range(VEHICLES)
        first = [setup(f"bus-{k}", fleet.profile) for k in numbers] + [fleet.report(k, 1, time.time()) for k in numbers]
        timed = [fleet.report(k, 2, time.time()) for k in numbers]
        baseline = baseline_seconds(timed, folder)
        print(f"{VEHICLES:,} vehicles, reports of {len(timed[0][1]):,} bytes; baseline {VEHICLES / baseline:,.0f}/s")
        stores = [("One process on SQLite", 1, str(folder / "fleet.db"), str(folder / "year.db"))]
        if INITDB:
            new_database = stack.enter_context(postgres(durable=True))
            stores.append(("Two processes on PostgreSQL", 2, new_database(), new_database()))
        else:
            print("PostgreSQL is not installed, so it is left out")
        slowest = 0.0
        for title, count, place, year_place in stores:
            slowest = max(slowest, load(title, count, place, first, timed, baseline))
            print(f"  a vehicle-year adds {year_bytes(fleet, year_place) / 1000:,.0f} kB")
    sys.exit(slowest > MAX_PAGE_SECONDS)


if __name__ == "__main__":
    main()
