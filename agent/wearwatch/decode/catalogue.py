"""Which signals of which DBCs answer to each name."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from wearwatch.decode.dbc_model import Dbc, DbcMessage, DbcSignal
from wearwatch.signals import UNITS

J1939, OBD, SENSOR_NODE = "j1939", "obd", "sensor_node"
_TIERS = {SENSOR_NODE: 1, J1939: 2, OBD: 3}  # a user's own DBC is tier 0, the most trusted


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
            if not (entry == OBD and signal.is_multiplexer)
        ]
        users_messages = defaultdict(set)
        for entry, message, signal in signals:
            if entry not in _TIERS:
                users_messages[signal.name].add(message.name)

        self.bindings: dict[str, list[Binding]] = {}
        self.best: list[Binding] = []  # each signal once
        ranks: Counter[tuple[str, int]] = Counter()
        for entry, message, signal in signals:
            tier = _TIERS.get(entry, 0)
            # The built-in DBCs use a name twice only for the same quantity. In a user's DBC that cannot be known.
            allowed_uses = 0 if entry in _TIERS else 1
            names = [f"{message.name}.{signal.name}"]
            if signal.name in UNITS or len(users_messages[signal.name]) == allowed_uses:
                names.append(signal.name)
            for name in names:
                binding = Binding(name, entry, message, signal, tier, ranks[name, tier])
                ranks[name, tier] += 1
                self.bindings.setdefault(name, []).append(binding)
            self.best.append(binding)
        self.units = {name: UNITS.get(name, bindings[0].signal.unit) for name, bindings in self.bindings.items()}
