import pytest

from wearwatch.blocks import EXTENDED, Frame, pack
from wearwatch.profile.schema import Bus
from wearwatch.sources.live.gate import only_reads
from wearwatch.sources.live.j1939_address import ADDRESSES
from wearwatch.sources.live.polling import Poller

RUNNING, STANDING = (0x0CF00400, bytes.fromhex("FFFFFF8025FFFFFF")), (0x0CF00400, bytes(8))
WHO_IS_THERE = b"\x00\xee\x00"


class Truck:
    def __init__(self, echoes=False):
        self.poller = Poller(Bus(poll=True, decode=("j1939",), requests_per_second=20), [], identity=0x1234_5678)
        self.now, self.sent, self._echoes = 0.0, [], echoes

    def run(self, seconds, *once, always=(RUNNING,)):
        """Returns the ids sent meanwhile."""
        before = len(self.sent)
        for _ in range(round(seconds / 0.1)):
            self.now += 0.1
            frames = [Frame(self.now, EXTENDED | frame_id, data) for frame_id, data in (*once, *always)]
            sent = self.poller.step(pack(frames), self.now)
            assert all(only_reads(*frame) for frame in sent)
            self.sent += [Frame(self.now, *frame) for frame in sent]
            once = sent if self._echoes else ()
        return [frame.id & ~EXTENDED for frame in self.sent[before:]]


@pytest.mark.parametrize("echoes", [False, True])
def test_the_address_is_claimed_a_quarter_of_a_second_before_the_first_request(echoes):
    truck = Truck(echoes)
    assert truck.run(3) == [0x18EEFFFB, 0x18EAFFFB, 0x18EAFFFB]
    assert truck.sent[0].data == bytes.fromhex("7856140000820080")
    assert truck.sent[1].time - truck.sent[0].time >= 0.25


@pytest.mark.parametrize("rival", [(0x18EEFFFB, bytes(8)), (0x18EEFFFB, b"\xff" * 8), (0x18EAFFFB, b"\xe5\xfe\x00")])
def test_any_rival_gets_the_address(rival):
    truck = Truck()
    truck.run(3)
    assert truck.run(15, rival) == [0x18EEFF90, 0x18EAFF90]


def test_a_contested_claim_sends_no_request_and_an_address_in_use_is_never_claimed():
    truck = Truck()
    while not truck.run(0.1, (0x18FF0090, bytes(8))):
        pass
    assert truck.run(1, (0x18EEFFFB, bytes(8))) == [0x18EEFF91, 0x18EAFF91, 0x18EAFF91]


def test_the_claim_is_repeated_for_a_node_that_asks_but_not_in_a_flood():
    truck = Truck()
    assert truck.run(1, (0x18EAFFF9, WHO_IS_THERE), always=[STANDING]) == []  # it has no address yet
    truck.run(2)
    assert truck.run(1, (0x18EAFBF9, WHO_IS_THERE)) == [0x18EEFFFB]
    assert truck.run(1, (0x18EA00F9, WHO_IS_THERE), (0x18EAFFF9, b"\xe5\xfe\x00")) == []
    assert len(truck.run(3, always=[RUNNING, (0x18EAFFFE, WHO_IS_THERE)])) == 10


def test_with_no_address_free_it_says_so_once_and_asks_nothing_until_the_next_ignition():
    truck = Truck()
    assert truck.run(20, *((0x18EEFF00 | address, bytes(8)) for address in ADDRESSES)) == [0x18EEFFFE]
    assert "address" in truck.poller.problem().message
    truck.run(6, always=())
    assert truck.run(1)[:2] == [0x18EEFFFB, 0x18EAFFFB]


def test_a_claim_that_could_not_be_sent_is_made_again():
    truck = Truck()
    while not truck.run(0.1):
        pass
    truck.poller.back_off(truck.now)
    assert truck.run(2)[0] == 0x18EEFFFB
