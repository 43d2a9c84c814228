"""What the indicators cost: CPU time as a share of the time driven, and memory over a long drive."""

import sys
import time
import tracemalloc
from collections.abc import Iterator

import numpy as np

from wearwatch.blocks import Series
from wearwatch.measure import Indicators
from wearwatch.signals import CRANKING, RIDE

LOOP_SECONDS = 600
MAX_CPU_SHARE = 0.02  # of a core
MAX_MEMORY_GROWTH = 1.1


def driving(accelerometer_rate: int) -> dict[str, Series]:
    """Return the signals of ten minutes at 50 km/h, on a body that bounces at 1.4 Hz."""
    rng = np.random.default_rng(0)

    def signal(rate: int, mean: float, scatter: float) -> Series:
        return Series(np.arange(LOOP_SECONDS * rate) / rate, rng.normal(mean, scatter, LOOP_SECONDS * rate))

    signals = {"engine_speed": signal(100, 1400, 5), "vehicle_speed": signal(10, 50, 0.2)}
    if accelerometer_rate:
        road = signal(accelerometer_rate, 0, 1)
        r = np.fft.rfftfreq(len(road.time), 1 / accelerometer_rate) / 1.4
        body = np.fft.irfft(np.fft.rfft(road.value) * r * (1 + 0.5j * r) / (1 - r**2 + 0.5j * r))
        signals["vertical_acceleration"] = Series(road.time, 9.81 + body)
    return signals


def blocks(signals: dict[str, Series], seconds: float, loops: int = 1) -> Iterator[tuple[dict[str, Series], float]]:
    for offset in range(0, loops * LOOP_SECONDS, LOOP_SECONDS):
        for begin in np.arange(0, LOOP_SECONDS, seconds):
            block = {}
            for name, series in signals.items():
                rows = slice(*series.time.searchsorted((begin, begin + seconds)))
                block[name] = Series(series.time[rows] + offset, series.value[rows])
            yield block, float(offset + begin + seconds - 1e-6)


def share_of_a_core(accelerometer_rate: int, block_seconds: float) -> float:
    prepared = list(blocks(driving(accelerometer_rate), block_seconds))
    indicators = Indicators(6, RIDE | CRANKING if accelerometer_rate else CRANKING)
    began = time.process_time()
    given = {name for block, until in prepared for name in indicators.measure(block, until).signals}
    used = time.process_time() - began
    if given != (RIDE.keys() if accelerometer_rate else set()):
        raise SystemExit(f"the drive gave {sorted(given)}, so its cost means nothing")
    return used / LOOP_SECONDS


def peak_bytes(loops: int) -> int:
    signals, indicators = driving(200), Indicators(6, RIDE | CRANKING)
    tracemalloc.start()
    for block, until in blocks(signals, 10, loops):
        indicators.measure(block, until)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def main() -> None:
    shares = []
    for label, rate in ("accelerometer at 200 Hz", 200), ("at 1,000 Hz", 1000), ("watching for starts only", 0):
        live, replay = share_of_a_core(rate, 0.25), share_of_a_core(rate, 60)
        shares.append(live)
        print(f"{label:25} {live:.3%} of a core in blocks of 0.25 s, {replay:.4%} in blocks of 60 s")
    short, long = peak_bytes(1), peak_bytes(18)
    print(f"peak memory {short / 1e6:.1f} MB over 10 min, and {long / short:.2f} times that over 3 h")
    sys.exit(shares[0] > MAX_CPU_SHARE or long > MAX_MEMORY_GROWTH * short)


if __name__ == "__main__":
    main()
