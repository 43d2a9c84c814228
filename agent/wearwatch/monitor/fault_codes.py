"""Fault codes into alerts that do not repeat at each ignition."""

from collections.abc import Callable, Collection, Iterator

from wearwatch.blocks import FaultList
from wearwatch.formatting import timestamp
from wearwatch.messages import Alert, Fault
from wearwatch.monitor.records import OpenFault

CLEAR_SECONDS = 3600  # of running, with the code left out
MAX_OPEN = 500  # a bus with more than this is sending nonsense


def _plain(code: str) -> str:
    return "".join(code.upper().split())


class Faults:
    def __init__(self, open_faults: list[OpenFault], ignored: Collection[str], describe: Callable[[str], str]) -> None:
        self._open, self._describe = open_faults, describe
        self._ignored = {_plain(code) for code in ignored}

    def active(self) -> list[Fault]:
        return [Fault(code=fault.code, source=fault.source) for fault in self._open if fault.listed_in]

    def hear(self, said: FaultList, running_seconds: float) -> Iterator[Alert]:
        own = {fault.code: fault for fault in self._open if fault.source == said.source}
        for code in said.codes:
            if code not in own and len(self._open) < MAX_OPEN:
                own[code] = OpenFault(code, said.source, "ok", [])
                self._open.append(own[code])
        for code, fault in own.items():
            before = fault.level
            if code in said.codes:
                self._listed(fault, said)
            else:
                self._left_out(fault, said, running_seconds)
            if fault.level != before:
                yield self._alert(fault, said.time)

    def _listed(self, fault: OpenFault, said: FaultList) -> None:
        fault.left_out_at = None
        if said.kind not in fault.listed_in:
            fault.listed_in.append(said.kind)
        if fault.level == "ok" or (said.red_lamp and fault.level == "watch"):
            fault.level = "service" if said.red_lamp else "watch"
        if self._ignored and _plain(fault.code) in self._ignored:
            fault.level = "ok"

    def _left_out(self, fault: OpenFault, said: FaultList, running_seconds: float) -> None:
        if said.kind in fault.listed_in:
            fault.listed_in.remove(said.kind)
        if fault.listed_in:
            return
        if fault.left_out_at is None:
            fault.left_out_at = running_seconds
        if running_seconds - fault.left_out_at >= CLEAR_SECONDS:
            fault.level = "ok"
            self._open.remove(fault)

    def _alert(self, fault: OpenFault, time: float) -> Alert:
        ending = {
            "service": "The red stop lamp is on.",
            "watch": "Have it checked.",
            "ok": "It is now ignored." if fault.listed_in else "It has not been reported for a running hour.",
        }[fault.level]
        message = f"Fault {fault.code}: {self._describe(fault.code).rstrip('.')}. {ending}"
        return Alert(
            kind="fault",
            subject=fault.code,
            source=fault.source,
            level=fault.level,
            message=message,
            time=timestamp(time),
        )
