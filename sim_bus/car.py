"""A petrol car whose engine and gearbox ECUs answer OBD-II requests. Change its fields to drive it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

ENGINE, GEARBOX = 0, 1
FIRST_CYLINDER_MONITOR = 0xA2


@dataclass
class Car:
    ignition: bool = True
    engine_rpm: float = 2000.0
    speed_kmh: float = 60.0
    load_percent: float = 40.0
    coolant_celsius: float = 88.0
    intake_celsius: float = 30.0
    ambient_celsius: float = 15.0
    odometer_km: float = 123_456.7
    vin: str = "SMBUS00000CAR0001"
    stored_codes: tuple[str, ...] = ()
    pending_codes: tuple[str, ...] = ()
    misfires: tuple[int, ...] = (0, 0, 0, 0)  # on this trip, for each cylinder
    long_ids: bool = False  # 29 bits
    uds_only: bool = False  # as under SAE J1979-2, it answers none of the OBD-II modes
    requests: list[bytes] = field(default_factory=list)  # all that reached it, answered or not

    @property
    def battery_volts(self) -> float:
        return 14.1 if self.engine_rpm else 12.5

    def answer_id(self, ecu: int) -> int:
        return 0x18DAF110 + 8 * ecu if self.long_ids else 0x7E8 + ecu

    def answers(self, request: bytes) -> dict[int, bytes]:
        """Return each ECU's answer to a functional request. One with nothing to say stays silent."""
        self.requests.append(request)
        if not self.ignition or not request:
            return {}
        if request == b"\x04":  # as in a real car, so that a tester that sends it is caught
            self.stored_codes = self.pending_codes = ()
        answer_of = self._uds_answer if self.uds_only else self._answer
        answers = {ecu: answer_of(ecu, request[0], request[1:]) for ecu in (ENGINE, GEARBOX)}
        return {ecu: bytes([request[0] + 0x40]) + answer for ecu, answer in answers.items() if answer}

    def _answer(self, ecu: int, mode: int, asked: bytes) -> bytes:
        if mode == 0x01 and len(asked) <= 6:
            values = self._pid_values(ecu)
            values |= _supported_bitmaps(values)
            return b"".join(bytes([pid]) + values[pid] for pid in asked if pid in values)
        if mode in (0x03, 0x07):
            codes = self._fault_codes(ecu, mode)
            return bytes([len(codes)]) + b"".join(map(_dtc_bytes, codes))
        if ecu == ENGINE and mode == 0x06 and len(asked) == 1:
            return self._test_results(asked[0])
        if ecu == ENGINE and mode == 0x09 and asked == b"\x02":
            return b"\x02\x01" + self.vin.encode()
        return b""

    def _uds_answer(self, ecu: int, service: int, asked: bytes) -> bytes:
        if service == 0x22 and set(asked[::2]) == {0xF4}:
            values = [self._answer(ecu, 0x01, bytes([pid])) for pid in asked[1::2]]
            return b"".join(b"\xf4" + value for value in values if value)
        if service == 0x22 and asked == b"\xf8\x02" and ecu == ENGINE:
            return asked + self.vin.encode()
        if service == 0x19 and len(asked) == 4 and asked.startswith(b"\x42\x33"):
            stored, pending = self._fault_codes(ecu, 0x03), self._fault_codes(ecu, 0x07)
            statuses = {code: 0x08 * (code in stored) | 0x04 * (code in pending) for code in stored + pending}
            faults = [
                b"\x02" + _dtc_bytes(code) + bytes([0, bits]) for code, bits in statuses.items() if bits & asked[2]
            ]
            return b"\x42\x33\xff\x1e\x04" + b"".join(faults)
        return b""

    def _fault_codes(self, ecu: int, mode: int) -> tuple[str, ...]:
        if ecu == GEARBOX:
            return ()
        return self.stored_codes if mode == 0x03 else self.pending_codes

    def _pid_values(self, ecu: int) -> dict[int, bytes]:
        shared = {0x0C: _uint_bytes(self.engine_rpm * 4, 2), 0x0D: _uint_bytes(self.speed_kmh)}
        if ecu == GEARBOX:
            return shared
        return shared | {
            0x04: _uint_bytes(self.load_percent * 2.55),
            0x05: _uint_bytes(self.coolant_celsius + 40),
            0x0F: _uint_bytes(self.intake_celsius + 40),
            0x42: _uint_bytes(self.battery_volts * 1000, 2),
            0x46: _uint_bytes(self.ambient_celsius + 40),
            0xA6: _uint_bytes(self.odometer_km * 10, 4),
        }

    def _test_results(self, monitor: int) -> bytes:
        """Return the mode 06 answer for one monitor: a cylinder's misfires, or a bitmap of the monitors."""
        counts = dict(enumerate(self.misfires, FIRST_CYLINDER_MONITOR))
        bitmaps = _supported_bitmaps(counts)
        if monitor in bitmaps:
            return bytes([monitor]) + bitmaps[monitor]
        if monitor not in counts:
            return b""
        tests = {0x0B: counts[monitor] / 10, 0x0C: counts[monitor]}  # the mean of ten trips, and this one
        return b"".join(bytes([monitor, test, 0x24]) + _uint_bytes(n, 2) + b"\0\0\xff\xff" for test, n in tests.items())


def isotp_frames(answer: bytes) -> list[bytes]:
    """Return an answer's ISO-TP frames, padded to eight bytes."""
    if len(answer) < 8:
        frames = [bytes([len(answer)]) + answer]
    else:
        frames = [(0x1000 + len(answer)).to_bytes(2) + answer[:6]]
        frames += [bytes([0x20 + n % 16]) + answer[at : at + 7] for n, at in enumerate(range(6, len(answer), 7), 1)]
    return [frame.ljust(8, b"\xaa") for frame in frames]


def _uint_bytes(value: float, size: int = 1) -> bytes:
    return round(value).to_bytes(size)


def _dtc_bytes(code: str) -> bytes:
    return ("PCBU".index(code[0]) << 14 | int(code[1:], 16)).to_bytes(2)


def _supported_bitmaps(numbers: Iterable[int]) -> dict[int, bytes]:
    """Return the values of PIDs 00, 20 and so on: a bit for each of the next 32, the last being the next bitmap."""
    present = set(numbers)
    bases = range(0, max(present, default=0), 32)
    present.update(bases)
    return {base: sum(1 << 32 - n for n in range(1, 33) if base + n in present).to_bytes(4) for base in bases}
