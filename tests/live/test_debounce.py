from wearwatch.sources.live.debounce import Debouncer


def changes(is_down):
    debouncer, found = Debouncer(limit=120, quiet_seconds=60, quiet_since=0), []
    for now in range(3600):
        if is_down(now):
            debouncer.add(1, now)
        if level := debouncer.update(now):
            found.append((now, level))
    return found


def test_an_adapter_that_is_away_for_a_moment_at_every_start_raises_nothing():
    assert changes(lambda now: now % 300 > 270) == [(60, "ok")]


def test_a_loose_plug_raises_one_alert_which_clears_once():
    assert changes(lambda now: 100 <= now < 2000 and now % 40 < 20) == [(60, "ok"), (339, "watch"), (2039, "ok")]
