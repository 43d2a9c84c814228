import numpy as np

from wearwatch import blocks
from wearwatch.blocks import Frame, Rows, joined, pack


def frames_at(*times, size=8, channels=("can0",)):
    return pack([Frame(time, time, bytes([time]) * size, len(channels) - 1) for time in times], channels)


def test_frames_are_gathered_until_there_are_enough(monkeypatch):
    monkeypatch.setattr(blocks, "MIN_JOINED_BYTES", 24)
    first, rest = joined([frames_at(1, 2), frames_at(3, channels=("can0", "can1")), frames_at(4)])
    assert first.time.tolist() == first.id.tolist() == first.data[:, 7].tolist() == [1, 2, 3]
    assert [first.channels[k] for k in first.channel] == ["can0", "can0", "can1"]
    assert rest.time.tolist() == [4]


def test_what_cannot_be_joined_keeps_its_place():
    given = [frames_at(1), frames_at(2, size=12), frames_at(3, size=16), Rows(np.array([4.0]), {}), frames_at(5)]
    assert [block.time.tolist() for block in joined(given)] == [[1], [2, 3], [4], [5]]
