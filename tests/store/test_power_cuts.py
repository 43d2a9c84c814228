from support.power_cuts import cut_power


def test_a_kill_loses_at_most_thirty_seconds_and_no_alert(tmp_path):
    outcome = cut_power(tmp_path, kills=6, seed=1)
    assert all(-0.01 <= seconds <= 30 for seconds in outcome.lost_seconds)
    assert ["watch", "service", "overdue"] in outcome.owed.values()
    assert (outcome.heard, outcome.agent_alerts) == (outcome.owed, [])
