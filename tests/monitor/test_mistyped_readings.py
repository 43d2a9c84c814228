"""A workshop reading that is far from anything that the part could read is taken, with a warning."""

import pytest

from support.commands import run
from support.rig import Rig
from wearwatch.store.state import owned_state


@pytest.mark.parametrize("limit", ["limit = 2", "limit_ratio = 0.5"])
@pytest.mark.parametrize(("value", "doubted"), [(5.1, True), (4.9, False), (0.1, False), (-0.1, True)])
def test_half_a_life_better_than_new_or_a_whole_life_past_the_limit_is_doubted(tmp_path, limit, value, doubted):
    with owned_state(tmp_path / "bus.db") as state:
        Rig(f"parts.pump.wear = {{ new = 4, {limit} }}", state)
    done = run("record", "--state", tmp_path / "bus.db", "--", "pump", value)
    assert (done.exit_code, "far outside" in done.output) == (0, doubted)
