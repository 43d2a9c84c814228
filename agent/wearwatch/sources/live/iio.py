"""Setting up a Linux Industrial I/O device for buffered capture, through its folder in sysfs."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import Ints
from wearwatch.sources.live.status import PortError

STAMP = "in_timestamp"
AXES = "in_accel_x", "in_accel_y", "in_accel_z"
ROUNDING = 0.97  # drivers round their scales, so that 8 g may come out as 7.99
_TYPE = re.compile(r"(be|le):([su])(\d+)/(8|16|32|64)(?:>>(\d+))?")  # order, sign, bits, stored bits, shift


@dataclass(frozen=True, slots=True)
class ScanLayout:
    """Where the axes and the stamp lie in each scan that the device delivers. All axes are stored alike."""

    scan: np.dtype[np.void]
    has_stamps: bool
    signed: bool
    bits: int
    shift: int

    @property
    def axes(self) -> list[str]:
        return [name for name in self.scan.names or () if name in AXES]

    def raw(self, scans: NDArray[np.void], channel: str) -> Ints:
        """Return a channel's raw value in each scan."""
        value: Ints = scans[channel].astype(np.int64) >> self.shift
        value &= (1 << self.bits) - 1
        if self.signed:
            sign_bit = value >> (self.bits - 1)
            value -= sign_bit << self.bits
        return value


@dataclass(frozen=True, slots=True)
class IioDevice:
    """A device's folder in sysfs."""

    folder: Path

    @classmethod
    def find(cls, sysfs: Path, wanted: str) -> Self:
        """Return the device with this name. A folder name such as iio:device0 will do, but may change at a reboot."""
        devices = [cls(folder) for folder in sorted(sysfs.glob("iio:device*"))]
        for device in devices:
            if wanted in (device.folder.name, device._read("name")):
                return device
        names = ", ".join(device._read("name") or device.folder.name for device in devices)
        advice = f"there is {names}" if names else "check its wiring, and its overlay in config.txt"
        raise PortError("settings" if names else "link", f"there is no IIO device '{wanted}'; {advice}")

    def set_rate(self, channel: str, wanted: float) -> float:
        """Ask for the slowest rate on offer that is fast enough, and return the one that the driver then reports."""
        name = self._attribute(channel, "sampling_frequency")
        if not name:
            return wanted  # the trigger sets the pace
        offer = self._read(f"{name}_available") or self._read("sampling_frequency_available") or ""
        choice = f"{wanted:g}"
        if offer and not offer.startswith("["):  # brackets hold a range
            rates = sorted(offer.split(), key=float)
            choice = next((rate for rate in rates if float(rate) >= wanted), rates[-1])
        with suppress(OSError):  # some chips have one rate only
            self._write(name, choice)
        rate = float(self._read(name) or 0)
        if not rate > 0:
            raise ValueError(f"it will not take {choice} samples a second")
        return rate

    def set_range(self, channel: str, wanted: float) -> float:
        """Ask for the narrowest range on offer that reaches ± `wanted` m/s², and return the one that is then set."""
        counts = 2 ** (int(self._type(channel)[3]) - 1)
        name = self._attribute(channel, "scale")
        offer = self._read(self._attribute(channel, "scale_available") or "scale_available")
        if name and offer and not offer.startswith("["):
            scales = sorted(offer.split(), key=float)
            choice = next((scale for scale in scales if float(scale) * counts >= ROUNDING * wanted), scales[-1])
            with suppress(OSError):  # the caller hears of the range that stays
                self._write(name, choice)
        scale, _ = self.calibration(channel)
        return float(scale * counts)

    def calibration(self, channel: str) -> tuple[float, float]:
        """Return the scale and offset in m/s² = (raw + offset) × scale."""
        scale, offset = self._attribute(channel, "scale"), self._attribute(channel, "offset")
        if not scale:
            raise ValueError(f"it has no {channel}_scale; is it an accelerometer?")
        if not offset:
            return float(self._read(scale) or ""), 0.0
        return float(self._read(scale) or ""), float(self._read(offset) or "")

    def start(self, channel: str, buffer_scans: int) -> ScanLayout:
        """Begin buffered capture, and return the layout of its scans."""
        switches = (self.folder / "scan_elements").glob("*_en")
        channels = [switch.name.removesuffix("_en") for switch in switches]
        # All three axes, since many chips deliver them only together.
        enabled = [name for name in channels if name == STAMP or name in AXES]
        for name in channels:
            self._write(f"scan_elements/{name}_en", "1" if name in enabled else "0")
        self._choose_trigger()
        self._write("buffer/length", str(buffer_scans))
        self._write("buffer/enable", "1")
        return self._layout(channel, enabled)

    def stop(self) -> None:
        if self._read("buffer/enable") == "1":
            self._write("buffer/enable", "0")

    def _layout(self, channel: str, enabled: list[str]) -> ScanLayout:
        fields = []
        for name in sorted(enabled, key=lambda name: int(self._read(f"scan_elements/{name}_index") or "")):
            parts = self._type(name)
            byte_order = ">" if parts[1] == "be" else "<"
            fields.append((name, f"{byte_order}u{int(parts[4]) // 8}"))
        _, sign, bits, _, shift = self._type(channel).groups()
        return ScanLayout(_aligned(fields), STAMP in enabled, sign == "s", int(bits), int(shift or 0))

    def _type(self, channel: str) -> re.Match[str]:
        """Return how a channel is stored in the buffer."""
        written = self._read(f"scan_elements/{channel}_type")
        if written is None:
            raise ValueError(
                f"its driver has no buffer for {channel}; check the axis and the interrupt line, or use a chip whose "
                "driver has one, such as an MPU-6050 or an LSM6DS3"
            )
        parts = _TYPE.fullmatch(written)
        if not parts:
            raise ValueError(f"{channel} has the type '{written}', which wearwatch cannot read")
        return parts

    def _choose_trigger(self) -> None:
        """Use the chip's own data-ready trigger, unless one is chosen already or the chip needs none."""
        if self._read("trigger/current_trigger") == "":
            own = f"-dev{self.folder.name.removeprefix('iio:device')}", f"{self._read('name')}-trigger"
            for trigger in self.folder.parent.glob("trigger*/name"):
                name = trigger.read_text().strip()
                if name.endswith(own) and "motion" not in name:
                    self._write("trigger/current_trigger", name)

    def _attribute(self, channel: str, suffix: str) -> str | None:
        """Return an attribute's file name. It may be the channel's own, or shared by its kind or the whole device."""
        names = f"{channel}_{suffix}", f"{channel.rpartition('_')[0]}_{suffix}", suffix
        return next((name for name in names if (self.folder / name).exists()), None)

    def _read(self, name: str) -> str | None:
        path = self.folder / name
        return path.read_text().strip() if path.exists() else None

    def _write(self, name: str, value: str) -> None:
        (self.folder / name).write_text(value)


def _aligned(fields: list[tuple[str, str]]) -> np.dtype[np.void]:
    """Return a scan's dtype. The kernel aligns each field to its own size, even where C on a 32-bit board would not."""
    names, formats = zip(*fields, strict=True)
    sizes = [np.dtype(layout).itemsize for layout in formats]
    offsets, end = [], 0
    for size in sizes:
        offsets.append(end + -end % size)
        end = offsets[-1] + size
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": end + -end % max(sizes)})
