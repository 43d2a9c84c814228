"""An agent that is killed again and again at seeded moments, with a real state file and a real broker.

Its clock runs as fast as the machine allows, so that far more kills land inside a write than would on a vehicle.
"""

import multiprocessing
import random
import time
from dataclasses import dataclass

from support.agents import stepped_agent
from support.brokers import broker, subscriber, url
from support.commands import wait_for
from support.rig import DAY, MIDNIGHT
from wearwatch.runtime.state_access import read_report

LEVELS = {"watch": 0.7, "service": 0.9, "overdue": 1.0}
MEAN_SECONDS = 60  # of driving between two kills
PARTS = 20
SHORTEST_LIFE = 30  # seconds; in a shorter one, two levels could be reached in the same step


@dataclass
class Outcome:
    lost_seconds: list[float]  # at each kill
    owed: dict[str, list[str]]  # the levels that each part's hours call for
    heard: dict[str, list[str]]  # those that a subscriber got, each id once
    agent_alerts: list[str]  # such as one for a damaged file


def cut_power(folder, kills, seed):
    """Kill an agent so many times, and return what was lost and what was delivered."""
    rng, state = random.Random(seed), folder / "bus.db"
    # Lives that end one after another, so that alerts are being raised throughout.
    seconds = [SHORTEST_LIFE + (k + rng.random()) * kills * MEAN_SECONDS / PARTS for k in range(PARTS)]
    lives = {f"part{k}": life / 3600 for k, life in enumerate(seconds)}
    profile = 'vehicle.id = "bus"\n' + "".join(f"parts.{name}.life_hours = {life}\n" for name, life in lives.items())
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["pytest", "cantools", "wearwatch.runtime.live"])  # so that a boot is quick
    with stepped_agent(profile, state):
        lost, saved = [], 0.0
    with broker() as port, subscriber(port) as client:
        for _ in range(kills):
            driven = processes.RawValue("i", -1)
            start = MIDNIGHT + rng.randrange(-5000, 5000) * DAY  # the board has no clock
            child = processes.Process(target=_drive, args=(profile, state, start, url(port), driven))
            child.start()
            goal = -1 if rng.random() < 0.15 else rng.randrange(2 * MEAN_SECONDS)  # some die while they start
            while driven.value < goal and child.is_alive():
                time.sleep(0.001)
            time.sleep(rng.random() * 0.03)
            assert child.is_alive()
            child.kill()
            child.join()
            before, saved = saved, read_report(state).parts["part0"].hours * 3600
            lost.append(max(driven.value - 1, 0) - (saved - before))
        with stepped_agent(profile, state, url=url(port)) as bench:
            wait_for(lambda: bench.relay.connections)
            bench.relay.deliver_all()
            sequence = read_report(state).sequence
        wait_for(lambda: any(report["sequence"] == sequence for report in client.heard("state")))
    owed = {name: [level for level, at in LEVELS.items() if saved / 3600 >= at * life] for name, life in lives.items()}
    heard = {name: [alert["level"] for alert in client.alerts() if alert["subject"] == name] for name in lives}
    return Outcome(lost, owed, heard, [alert["message"] for alert in client.alerts("agent")])


def _drive(profile, state, start, broker_url, driven):
    with stepped_agent(profile, state, start, broker_url) as bench:
        driven.value = 0
        while True:
            driven.value += 1
            bench.run(1, engine_speed=1200)
