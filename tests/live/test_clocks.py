import time

import numpy as np
import pytest

from wearwatch.sources.live.clocks import AdapterClock, WallClock

TRUE = 5000 + np.arange(0, 600, 0.05)
DELAYS = np.random.default_rng(1).uniform(0.001, 0.04, len(TRUE))


def board_times(stamps):
    clock = AdapterClock()
    return np.array([clock.to_board_time(stamp, arrival) for stamp, arrival in zip(stamps, TRUE + DELAYS, strict=True)])


@pytest.mark.parametrize("pace", [1, 1.0002, 0.9998])
def test_stamps_from_an_adapters_boot_keep_their_spacing_on_the_boards_clock(pace):
    errors = (board_times((TRUE - 4990) * pace) - TRUE)[100:]
    assert np.abs(errors).max() < 0.01
    assert np.diff(errors).std() < np.diff(DELAYS).std() / 20


@pytest.mark.parametrize(
    "stamps", [TRUE % 60, TRUE * 0, TRUE * np.nan, TRUE * 1000, TRUE + 1e9 * (TRUE > 5100), TRUE - 1e9 * (TRUE > 5100)]
)
def test_stamps_that_wrap_jump_or_mean_nothing_give_way_to_the_time_of_arrival(stamps):
    assert np.abs(board_times(stamps) - TRUE).max() <= 0.04


def test_the_wall_clocks_offset_is_steady_until_it_is_stepped(monkeypatch):
    wall, real = WallClock(), time.time
    offset = wall.offset()
    assert {wall.offset() for _ in range(100)} == {offset}
    monkeypatch.setattr(time, "time", lambda: real() - 1e8)
    assert wall.offset() == pytest.approx(offset - 1e8, abs=0.01)
