"""A workshop reading that the part cannot give is refused, and an unusual one is taken with a warning."""

import pytest

from support.commands import run
from support.rig import Rig
from wearwatch.errors import InputError
from wearwatch.store.state import owned_state


@pytest.mark.parametrize("limit", ["limit = 2", "limit_ratio = 0.5"])
@pytest.mark.parametrize(("value", "is_unusual"), [(5.1, True), (4.9, False), (0.1, False)])
def test_half_a_life_better_than_new_is_pointed_out(tmp_path, limit, value, is_unusual):
    with owned_state(tmp_path / "bus.db") as state:
        Rig(f"parts.pump.wear = {{ new = 4, {limit} }}", state)
    done = run("record", "--state", tmp_path / "bus.db", "--", "pump", value)
    assert (done.exit_code, "far outside" in done.output) == (0, is_unusual)


@pytest.mark.parametrize(
    ("wear", "taken", "refused", "words"),
    [
        ("signal = 'compression', new = 3.2, limit = 2.2", 0, 23, "cannot read 23 MPa: expected 0 to 4.2 MPa"),
        ("new = 20, limit = 3, unit = 'mm'", 25, 800, "expected 0 to 37 mm"),
        ("new = 1.5, limit = 6.2", 15, 45, "expected -3.2 to 29.7"),
        ("new = 12.7, limit = 12.2", 9.5, 25.4, "expected 0 to 15.9"),
        ("new = 0, limit = -0.4", -1, 0.9, "expected -2.4 to 0.4"),
    ],
)
def test_a_reading_in_the_wrong_unit_is_refused_and_a_very_bad_one_is_not(wear, taken, refused, words):
    rig = Rig(f"parts.pump.wear = {{ {wear} }}")
    rig.command("record", "pump", value=taken)
    with pytest.raises(InputError, match=words):
        rig.command("record", "pump", value=refused)
    assert rig.part().wear.value == taken


def test_the_range_follows_a_learned_new():
    rig = Rig("parts.pump.wear = { new = 'learn', limit_ratio = 0.7 }")
    rig.command("record", "pump", value=3)
    with pytest.raises(InputError, match=r"expected 0 to 3\.9"):
        rig.command("record", "pump", value=30)
