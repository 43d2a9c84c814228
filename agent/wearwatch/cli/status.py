"""`wearwatch status`: the current report and the agent's own condition, from a state file."""

from pathlib import Path

import click
import msgspec

from wearwatch.cli.options import state_option
from wearwatch.cli.output import json_option, print_json, print_list
from wearwatch.cli.report import print_report
from wearwatch.formatting import counted
from wearwatch.runtime.agent_status import AgentStatus
from wearwatch.runtime.state_access import read_status


@click.command("status")
@state_option()
@json_option
def command(state: Path, as_json: bool) -> None:
    """Print the current report, and whether the agent is running and connected. It works while the agent runs."""
    report, profile, agent = read_status(state)
    if as_json:
        print_json(msgspec.structs.asdict(report) | {"agent": agent})
        return
    print_report(report, profile)
    click.echo()
    alerts = [f"{alert.level.upper()} {alert.subject}: {alert.message or 'see its log.'}" for alert in agent.alerts]
    print_list("The agent", [_connection_sentence(agent), _outbox_sentence(agent), *alerts])


def _connection_sentence(agent: AgentStatus) -> str:
    if agent.running is None:
        return "Only on Linux can it be told whether it is running."
    if not agent.running:
        return "It is not running."
    if agent.connected is None:
        return "It is running, but does not answer: it is still starting, or has hung."
    if agent.broker is None:
        return "It is running, with no broker to send alerts to."
    if agent.connected:
        return f"It is running, and connected to the broker at {agent.broker}."
    return f"It is running, but not connected to the broker at {agent.broker}: {agent.error or 'it is still trying'}."


def _outbox_sentence(agent: AgentStatus) -> str:
    if not agent.alerts_waiting:
        return "No alert waits to be sent."
    return f"{counted(agent.alerts_waiting, 'alert waits', 'alerts wait')} to be sent."
