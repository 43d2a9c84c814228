"""Which messages are believed."""

import json
import time

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from support.depots import alert, life, message, part, report, setup, status
from wearwatch.depot.message_validation import InvalidMessage, plausible_time, read


@pytest.mark.parametrize(
    ("sent", "reason"),
    [
        *((("wearwatch/bus/state", payload), "rubbish") for payload in (b"\xff", b"[]", b"{}", b'{"parts": {}}')),
        (("wearwatch/bus/state", b'{"format": 1, "parts": {}, "x": NaN}'), "rubbish"),
        (("wearwatch/bus/state", b'{"format": 1, "parts": {}, "x": ' + b"[" * 50_000), "rubbish"),
        (report("", 1), "rubbish"),
        (report("bus\u202e", 1), "rubbish"),
        (report("bus", -1), "rubbish"),
        (report("bus", 2**63), "rubbish"),
        (report("bus", 1, stream="a\0"), "rubbish"),
        (report("bus", 1, consumed=-0.5), "rubbish"),
        (report("bus", 1, consumed=1e200), "rubbish"),
        (alert("bus", 1, "panic"), "rubbish"),
        (alert("bus", 1, "watch", id=""), "rubbish"),
        (life("bus", 1, -5), "rubbish"),
        (life("bus", 1, 5, restoration=0), "rubbish"),
        (setup("bus", {"parts": {"pump": {"rate": "__import__('os')"}}}), "rubbish"),
        (status("bus", "asleep"), "rubbish"),
        (report("bus", 1, parts={f"p{k}": part(0) for k in range(501)}), "oversized"),
        (message("state", "bus", 1, format=2, parts="in some new way"), "future_format"),
        (("wearwatch/bus/alert", alert("other", 1, "overdue")[1]), "wrong_vehicle"),
    ],
)
def test_a_bad_message_is_dropped_with_its_reason(sent, reason):
    with pytest.raises(InvalidMessage) as dropped:
        read(*sent)
    assert dropped.value.reason == reason


def test_a_message_that_names_no_vehicle_is_its_topics():
    assert json.loads(read("wearwatch/bus/state", report(None, 1)[1]).document)["vehicle"] == "bus"


def test_vehicles_that_differ_only_in_id_and_age_share_a_profile():
    profiles = [{"vehicle": {"id": f"bus-{k}"}, "parts": {"pump": {"rate": 1, "age_hours": k}}} for k in (1, 2)]
    assert len({read(*setup("bus", profile)).document for profile in profiles}) == 1


@pytest.mark.parametrize("stamp", [None, "soon", "1970-01-01T00:10:00Z", "2999-01-01T00:00:00Z", "0001-01-01"])
def test_a_wrong_clock_gives_way_to_ours(stamp):
    assert plausible_time(read(*report("bus", 1, time=stamp)).message, now := time.time()) == now


FIGURES = st.sampled_from([0, 5e-324, 1e-9, 0.5, 1, 300, 1e15, 1e100])
PARTS = st.fixed_dictionaries(
    {"level": st.sampled_from(["unknown", "ok", "overdue"])},
    optional={
        **dict.fromkeys(["consumed", "hours", "km", "remaining_hours", "risk"], FIGURES),
        "restoration": st.sampled_from([0.001, 1]),
        "basis": st.sampled_from(["usage", "measured"]),
        "age_known": st.booleans(),
        "learned": st.booleans(),
        "remaining_interval": st.tuples(FIGURES, st.none() | FIGURES),
        "hours_by_regime": st.fixed_dictionaries({"road": st.dictionaries(st.sampled_from(["bad", "odd"]), FIGURES)}),
    },
)
MODELS = [
    {"rate": 0},
    {"rate": {"road": {"good": 0, "bad": 1e15}}},
    {"life_km": 1e15, "weibull_shape": 20},
    {"life_hours": 100, "normal_variation": 0.2, "wear": {"new": 0, "limit": 1}},
    {"wear": {"new": 0, "limit": 1}},
]


@settings(max_examples=40, phases=[Phase.generate])  # the store keeps earlier examples, so shrinking would mislead
@given(reported=PARTS, model=st.sampled_from(MODELS), hours=FIGURES, daily=st.none() | FIGURES)
def test_no_figures_that_are_believed_can_break_a_page(depot, reported, model, hours, daily):
    sequence = time.monotonic_ns()
    profile = {"regimes": {"road": {"default": "good", "when": {"bad": "road_roughness > 1"}}}}
    depot.hear(
        setup("bus", profile | {"parts": {"pump": model}}, sequence=sequence),
        report("bus", sequence, parts={"pump": {"consumed": 0.5} | reported}, hours_per_day=daily),
        life("bus", sequence, hours, id="only", regimes={"road": "bad"}, curve=[[0, 0], [1, hours], [hours, 1]]),
    )
    for path in "/", "/vehicle?id=bus", "/workshop", "/workshop/due.csv", "/metrics":
        assert "bus" in depot.get(path) or path.startswith("/workshop")
    assert depot.client.get(depot.fit_addresses()[0]).status_code in (200, 409)
