"""The vehicle's own fault codes, as alerts that do not repeat at each ignition."""

import math
from collections.abc import Callable, Collection, Iterator

from wearwatch.blocks import FaultList
from wearwatch.formatting import timestamp
from wearwatch.messages import Alert, Fault
from wearwatch.monitor.context import RecentTicks
from wearwatch.monitor.records import OpenFault

CLEAR_SECONDS = 3600  # of running, with the code left out
MAX_OPEN = 500  # a bus with more than this is sending nonsense


def normalised(code: str) -> str:
    return "".join(code.upper().split())


def reported_fault(code: str, source: int, in_doubt: bool) -> Fault:
    """Return a code as reports list it."""
    return Fault(code=code, source=source, doubt=_conversion_doubt(code) if in_doubt else None)


def _conversion_doubt(code: str) -> str:
    """Return the doubt about a code such as "SPN 102 FMI 3", with the SPNs that J1939-73's older layouts would give."""
    spn = int(code.split()[1])
    first, second, low_bits = spn & 0xFF, spn >> 8 & 0xFF, spn >> 16
    others = dict.fromkeys([first << 11 | second << 3 | low_bits, second << 11 | first << 3 | low_bits])
    return (
        f"This code is in doubt: it is marked with an old conversion method, so it may be SPN "
        f"{' or '.join(map(str, others))}. Confirm it with the maker's tool."
    )


class FaultTracker:
    """The fault codes that are open. One clears once its sender has left it out for a running hour."""

    def __init__(
        self,
        open_faults: list[OpenFault],
        ignored: Collection[str],
        describe: Callable[[str], str],
        recent: RecentTicks,
    ) -> None:
        self._recent = recent
        self._open = open_faults
        self._describe = describe
        self._ignored = {normalised(code) for code in ignored}

    def active(self) -> list[Fault]:
        """Return the codes that their senders list now."""
        return [reported_fault(fault.code, fault.source, fault.in_doubt) for fault in self._open if fault.listed_in]

    def update(self, listing: FaultList, running_seconds: float) -> Iterator[Alert]:
        """Take in one sender's list, and yield an alert for each code whose level it changes."""
        own = {fault.code: fault for fault in self._open if fault.source == listing.source}
        for code in listing.codes:
            if code not in own and len(self._open) < MAX_OPEN:
                own[code] = OpenFault(code, listing.source, "ok", [])
                self._open.append(own[code])
        for code, fault in own.items():
            before = fault.level
            if code in listing.codes:
                self._note_listed(fault, listing)
            else:
                self._note_left_out(fault, listing, running_seconds)
            if fault.level != before:
                yield self._alert(fault, listing.time)

    def _note_listed(self, fault: OpenFault, listing: FaultList) -> None:
        fault.left_out_at = None
        fault.in_doubt = fault.code in listing.in_doubt
        if listing.kind not in fault.listed_in:
            fault.listed_in.append(listing.kind)
        if listing.red_lamp:
            fault.level = "service"
        elif fault.level == "ok":
            fault.level = "watch"
        if self._ignored and normalised(fault.code) in self._ignored:
            fault.level = "ok"

    def _note_left_out(self, fault: OpenFault, listing: FaultList, running_seconds: float) -> None:
        if listing.kind in fault.listed_in:
            fault.listed_in.remove(listing.kind)
        if fault.listed_in:
            return
        if fault.left_out_at is None:
            fault.left_out_at = running_seconds
        if running_seconds - fault.left_out_at >= CLEAR_SECONDS:
            fault.level = "ok"
            self._open.remove(fault)

    def _alert(self, fault: OpenFault, time: float) -> Alert:
        if fault.level == "service":
            ending = "The red stop lamp is on."
        elif fault.level == "watch":
            ending = "Have it checked."
        elif fault.listed_in:
            ending = "It is now ignored."
        else:
            ending = "It has not been reported for a running hour."
        message = f"Fault {fault.code}: {self._describe(fault.code).rstrip('.')}. {ending}"
        if fault.in_doubt and fault.level != "ok":
            message += f" {_conversion_doubt(fault.code)}"
        # The tick at a whole second is not there yet when that second's own frame is judged.
        context = None if fault.level == "ok" else self._recent.context(math.ceil(time) - 1)
        return Alert(
            kind="fault",
            subject=fault.code,
            source=fault.source,
            level=fault.level,
            message=message,
            time=timestamp(time),
            context=context,
        )
