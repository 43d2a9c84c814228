"""From lives to models, and back to the vehicles."""

import json

import numpy as np
import pytest

from support.depots import (
    RATES,
    ROAD,
    drive,
    hidden_fields,
    life,
    message,
    part,
    profile_of,
    reply,
    report,
    setup,
    words,
)


def proposed(depot, group=0):
    """The model that the learning page would send, if any."""
    page = depot.get(depot.fit_addresses()[group])
    return json.loads(hidden_fields(page, "send")[1]["model"]) if "Send to" in page else None


@pytest.mark.parametrize("seed", [1, 2])
def test_rates_converge_on_a_truth_three_times_the_profiles(depot, seed):
    random, true_rates = np.random.default_rng(seed), {regime: 3 * rate for regime, rate in RATES.items()}
    errors = []
    for vehicles in range(1), range(1, 10), range(10, 200):
        fleet = [f"bus-{k}" for k in vehicles]
        depot.hear(*(setup(vehicle, profile_of(rate={"road": RATES})) for vehicle in fleet))
        depot.hear(*(sent for vehicle in fleet for sent in drive(vehicle, 1000, random, true_rates)))
        learned = proposed(depot)["rate"]["road"]
        errors.append(max(abs(learned[regime] / true_rates[regime] - 1) for regime in RATES))
    assert errors[-1] < min(0.15, errors[0])


def test_the_shape_and_the_worth_of_a_repair_are_learned(depot):
    random = np.random.default_rng(3)
    for vehicle in (f"bus-{k}" for k in range(40)):
        lives = drive(vehicle, 4000, random, RATES, shape=3, repair=0.6)
        depot.hear(setup(vehicle, profile_of(rate={"road": RATES}, restoration=0.9)), *lives)
    model = proposed(depot)
    assert model["weibull_shape"] == pytest.approx(3, rel=0.15)
    assert model["restoration"] == pytest.approx(0.6, abs=0.07)


def test_lives_of_unknown_age_stay_out_of_an_ageing_fit(depot):
    depot.hear(setup("bus", profile_of(life_hours=1000, weibull_shape=3)))
    depot.hear(*(life("bus", k, 500 + 20 * k) for k in range(10)))
    before = proposed(depot)
    depot.hear(*(life("bus", k, 5, age_known=False) for k in range(10, 40)))
    assert proposed(depot) == before


def test_factors_and_kilometres_are_allowed_for(depot):
    depot.hear(setup("bus", profile_of(life_km=10_000, factor={"road": {"critical": 4}})))
    exposure = [{"regimes": {"road": "critical"}, "hours": 1, "km": 2500}]
    depot.hear(*(life("bus", k, 0, exposure=exposure) for k in range(4)))
    assert proposed(depot) == {"life_km": pytest.approx(10_000)}


def test_vehicles_whose_profiles_model_a_part_differently_learn_apart(depot):
    rougher = {"road": ROAD["road"] | {"when": {"critical": "road_roughness > 2"}}}
    depot.hear(
        setup("a", profile_of(rate={"road": RATES})),
        setup("b", profile_of(rate={"road": RATES}, age_hours=5, alerts={"watch": "consumed > 0.5"})),
        setup("c", profile_of(rate={"road": RATES}) | {"regimes": rougher}),
        setup("d", profile_of(life_hours=50)),
        *(life("a", k, 100) for k in range(1, 4)),
    )
    assert [bool(proposed(depot, group)) for group in range(len(depot.fit_addresses()))] == [True, False, False]
    assert "Send to 2 vehicles" in depot.text(depot.fit_addresses()[0])


def test_a_guess_is_not_replaced_on_little_evidence(depot):
    depot.hear(setup("bus", profile_of(life_hours=1000, placeholder=True)), *(life("bus", k, 90) for k in range(4)))
    assert proposed(depot) is None
    depot.hear(life("bus", 4, 90))
    assert proposed(depot)["life_hours"] < 1000


def test_no_life_is_lengthened_on_preventive_changes(depot):
    depot.hear(setup("bus", profile_of(life_hours=400)), *(life("bus", k, 450, failed=False) for k in range(60)))
    assert proposed(depot) is None
    depot.hear(life("bus", 60, 300))
    assert proposed(depot) == {"life_hours": 400}
    depot.hear(*(life("bus", k, 20, age_known=False) for k in range(61, 66)))
    assert proposed(depot) == {"life_hours": 450}  # no part has been seen to run longer
    assert "too few failures bear that out" in depot.text(depot.fit_addresses()[0])


def test_a_regime_in_which_nothing_failed_is_not_lengthened(depot):
    depot.hear(setup("bus", profile_of(rate={"road": RATES})))
    depot.hear(*(life("bus", k, 100, regimes={"road": "critical"}, age_known=False) for k in range(10)))
    depot.hear(*(life("bus", k, 900, failed=False, regimes={"road": "average"}) for k in range(10, 40)))
    rates = proposed(depot)["rate"]["road"]
    assert (rates["average"], rates["critical"] > RATES["critical"]) == (RATES["average"], True)


def test_an_interval_is_never_learned(depot):
    depot.hear(setup("bus", profile_of(interval={"hours": 400})), *(life("bus", k, 3000) for k in range(10)))
    assert proposed(depot) is None
    assert "never learned" in depot.text(depot.fit_addresses()[0])


def test_parts_that_were_old_when_first_seen_prove_nothing_of_younger_ages(depot):
    random, messages = np.random.default_rng(4), []
    for k, (hours, age) in enumerate(zip(3360 * random.weibull(3, 400), random.uniform(0, 4500, 400), strict=True)):
        if hours > age:
            messages.append(setup(f"bus-{k}", profile_of(life_hours=3300, weibull_shape=3, age_hours=age)))
            messages.append(life(f"bus-{k}", 1, hours))
    depot.hear(*messages)
    assert len(depot.fit_addresses()) == 1
    assert proposed(depot)["life_hours"] == pytest.approx(3000, rel=0.05)


def test_a_renamed_part_keeps_its_lives(depot):
    depot.hear(setup("bus", profile_of(life_hours=1000, was="old_pump")), life("bus", 1, 100, part="old_pump"))
    assert proposed(depot)["life_hours"] < 1000


def test_curves_come_from_finished_and_running_lives_whose_start_is_known(depot):
    finished = [[0, 0], [100, 0.4], [200, 1.0]]
    depot.hear(setup("bus", profile_of(wear={"new": 3, "limit": 2})))
    depot.hear(
        life("bus", 1, 200, curve=finished), life("bus", 2, 90, curve=[[0, 0.5], [5, 0.6], [9, 1]], age_known=False)
    )
    for sequence, consumed in enumerate([0.8, 0.9, 0.1, 0.2, 0.3], 3):  # serviced after the second
        depot.hear(report("bus", sequence, parts={"pump": part(consumed, basis="measured")}))
    assert proposed(depot) == {"curves": [finished, [[100, 0.1], [200, 0.2], [300, 0.3]]]}


def test_what_was_shown_is_sent_to_those_that_listen_and_can_be_withdrawn(either):
    strict = {"parts": {"pump": {"life_hours": 1000}}, "alerts": {"overdue": "consumed > 0.25"}}
    either.hear(setup("a"), setup("b", strict), setup("deaf", takes_commands=False), setup("new"))
    either.hear(*(life("a", k, 300 * k / 6) for k in range(1, 4)))
    either.hear(report("a", 9, 0.5), report("b", 9, 0.2), report("new", 9, 0.01))
    [address] = either.fit_addresses()
    page, shown = either.get(address), proposed(either)
    changes = words(page).partition("With this model")[2].partition("On the vehicles")[0]
    assert changes.split()[:6] == ["b", "OK", "20", "%", "used", "Overdue"]
    assert " a OK 50 % used Watch" in changes
    assert "new" not in changes
    assert either.sent() == []

    either.hear(life("a", 4, 1))
    either.submit(page, "send")
    sent = either.sent()
    assert [(vehicle, command["model"]) for vehicle, command in sent] == [("a", shown), ("b", shown), ("new", shown)]
    either.hear(reply("a", sent[0][1]), reply("new", sent[2][1], applied=False, text="too new"))
    either.hear(message("state", "a", 10, parts={"pump": part(0.8, learned=True)}))
    assert "1 of 4 . 1 command pending 1 vehicle takes no commands. Refused by 1 vehicle: too new" in either.text(
        address
    )
    assert "learned" in either.text("/vehicle", id="a")

    either.submit(either.get(address), "withdraw")
    assert [vehicle for vehicle, command in either.sent() if command.get("undo")] == ["a", "b"]
    assert "Withdraw" not in either.text(address)


def test_a_model_that_does_not_fit_is_not_sent(depot):
    depot.hear(setup("bus"), life("bus", 1, 100))
    page = depot.get(depot.fit_addresses()[0])
    for model in '{"rate": -1}', '{"runs": "1"}', "[":
        assert depot.submit(page, "send", model=model).status_code == 400
    assert depot.sent() == []
