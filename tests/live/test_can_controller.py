import pytest

from wearwatch.sources.live.can_controller import CanController


def state(flags):
    return 0x04, bytes([0, flags, 0, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("error", "lost", "is_bus_off", "cause"),
    [
        (state(0x01), 1, False, None),
        (state(0x11), 1, False, "bitrate"),
        (state(0x40), 0, False, None),
        ((0x88, b"\0\0\x04" + bytes(5)), 0, False, "bitrate"),
        ((0xA8, b"\0\0\x80" + bytes(5)), 0, False, None),
        ((0x40, b"\0\x01" + bytes(6)), 0, True, None),
    ],
)
def test_each_error_frame_means_only_what_it_says(error, lost, is_bus_off, cause):
    controller = CanController()
    assert (controller.note_error(*error, 0), controller.is_bus_off) == (lost, is_bus_off)
    assert getattr(controller.silence(1), "cause", None) == cause
    assert not controller.take_unacknowledged(1)  # it has sent nothing
    controller.note_traffic(2)
    assert controller.silence(100) is None


def test_a_frame_is_unacknowledged_if_it_does_not_come_back_and_nobody_is_heard():
    controller = CanController()
    controller.note_sent(0)
    controller.note_echo()
    assert not controller.take_unacknowledged(1)
    controller.note_sent(1)
    controller.note_traffic(1.9)
    assert [controller.take_unacknowledged(now) for now in (2, 3, 4)] == [False, True, False]
    assert controller.silence(4).cause == "ignition"
