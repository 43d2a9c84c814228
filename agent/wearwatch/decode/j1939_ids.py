"""What J1939 packs into a 29-bit id: priority, PGN, and the addresses of receiver and sender."""

from wearwatch.blocks import EXTENDED

GLOBAL_ADDRESS = 0xFF  # as a receiver; nothing is sent from this address
SENDER_BITS = 0xFF  # of an id
NULL_ADDRESS = 0xFE  # what a DBC names as the sender when it means any


def pgn_mask(id: int) -> int:
    """Return the bits of this id that are its PGN. Below PDU format 240, the PGN's low byte is the receiver."""
    return EXTENDED | (0x3FF_FF00 if id >> 16 & 0xFF >= 240 else 0x3FF_0000)


def pgn_of(id: int) -> int:
    return (id & pgn_mask(id) & ~EXTENDED) >> 8


def is_proprietary(id: int) -> bool:
    """Return whether this id's PGN is one whose layout each maker chooses: proprietary A, A2 or B."""
    return bool(id & EXTENDED) and id >> 16 & 0x2FF in (0xEF, 0xFF)


def id_of(pgn: int, sender: int = 0, receiver: int = 0) -> int:
    """Return the id, with priority 0, of this PGN between these addresses. A broadcast PGN has no receiver."""
    id = EXTENDED | pgn << 8 | sender
    is_addressed = pgn >> 8 & 0xFF < 240
    return id | receiver << 8 if is_addressed else id
