"""A disk that takes no more, and a file that two programs want."""

import pytest
from pytest import approx

from support.agents import stepped_agent
from support.candump import running, write
from support.commands import refusal, result
from support.rig import DAY, MIDNIGHT
from wearwatch.store import outbox

PUMP = "parts.pump.rate = 1"


@pytest.mark.parametrize("pragma", ["PRAGMA query_only = ON", "PRAGMA max_page_count = 1"], ids=["read-only", "full"])
def test_monitoring_goes_on_with_an_alert_and_is_saved_once_the_disk_is_back(state, pragma):
    with stepped_agent("parts.pump.rate = 8", state, MIDNIGHT + DAY) as bench:
        bench.state.db.execute("VACUUM")  # leaves no free page
        bench.state.db.execute(pragma)
        bench.run(100, engine_speed=1200)
        assert (bench.levels("disk"), bench.levels("pump")) == (["service"], ["watch", "service", "overdue"])
        result("service", "pump", "--state", state, "--at", "2025-12-31 20:00")
        bench.run(100, engine_speed=1200)
        bench.run(10)
        assert bench.levels("disk") == ["service", "ok"]
        assert (bench.state.on_disk, outbox.count_alerts(bench.state.db)) == (True, 5)
    pump = result("status", "--state", state)["parts"]["pump"]
    assert (pump["hours"] * 3600, pump["age_known"]) == (approx(560, abs=2), True)


def test_two_monitors_cannot_share_a_state_file_even_through_a_link(state):
    log, link = write(state.with_name("next.log"), running(9, MIDNIGHT + DAY)), state.with_name("link.db")
    link.symlink_to(state)
    with stepped_agent(PUMP, state):
        assert "in use by another agent" in refusal("replay", log, "--state", link)
    assert result("replay", log, "--state", state)["parts"]["pump"]["hours"] * 3600 == approx(369)


@pytest.mark.parametrize("name", ["absent/bus.db", "."])
def test_a_state_needs_a_file_name_in_a_folder_that_exists(state, name):
    assert "folder that exists" in refusal("replay", state.with_name("first.log"), "--state", state.parent / name)
