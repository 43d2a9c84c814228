"""Which signals of which DBCs answer to each name."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from wearwatch.decode.dbc_model import Dbc, DbcMessage, DbcSignal
from wearwatch.signals import FIRST_STANDARD_NAMES, STAND_INS, UNITS

J1939, OBD, SENSOR_NODE = "j1939", "obd", "sensor_node"
_TIERS = {SENSOR_NODE: 1, J1939: 2, OBD: 3}  # a user's own DBC is tier 0, the most trusted
_STAND_IN_TIER = 4


@dataclass(frozen=True, slots=True)
class Binding:
    """A name bound to one signal of one DBC: one way in which its value can arrive."""

    name: str
    entry: str  # its DBC, as in `Bus.decode`
    message: DbcMessage
    signal: DbcSignal
    tier: int
    rank: int  # among the name's bindings in that tier


class Catalogue:
    """Indexes the signals of some DBCs by name: each as MESSAGE.SIGNAL, and as SIGNAL where that is unambiguous."""

    def __init__(self, dbcs: Mapping[str, Dbc]) -> None:
        signals = [
            (entry, message, signal)
            for entry, dbc in dbcs.items()
            for message in dbc.messages
            for signal in message.signals
            if not (entry in _TIERS and signal.is_multiplexer)
        ]
        users_messages = defaultdict(set)
        for entry, message, signal in signals:
            if entry not in _TIERS:
                users_messages[signal.name].add(message.name)

        self.bindings: dict[str, list[Binding]] = {}
        self.best: list[Binding] = []  # each signal once, and a stand-in twice
        for entry, message, signal in signals:
            tier = _TIERS.get(entry, 0)
            # The built-in DBCs use a name twice only for the same quantity. In a user's DBC that cannot be known.
            allowed_uses = 0 if entry in _TIERS else 1
            names = [f"{message.name}.{signal.name}"]
            if signal.name in FIRST_STANDARD_NAMES or len(users_messages[signal.name]) == allowed_uses:
                names.append(signal.name)
            for name in names:
                binding = self._bind(name, entry, message, signal, tier)
            self.best.append(binding)
            if entry in _TIERS and signal.name in STAND_INS:
                self.best.append(self._bind(STAND_INS[signal.name], entry, message, signal, _STAND_IN_TIER))
        self.units = {name: bindings[0].signal.unit for name, bindings in self.bindings.items()}
        self.units |= {name: UNITS[name] for name in FIRST_STANDARD_NAMES & self.bindings.keys()}

    def _bind(self, name: str, entry: str, message: DbcMessage, signal: DbcSignal, tier: int) -> Binding:
        bindings = self.bindings.setdefault(name, [])
        rank = sum(earlier.tier == tier for earlier in bindings)
        bindings.append(Binding(name, entry, message, signal, tier, rank))
        return bindings[-1]
