"""A simulated city bus with known true wear. docs/simulator.md describes it.

scenario = Scenario(hours=500, seed=7, period_seconds=10)
write_log(frames(scenario), Path("bus.log.gz"))
print(truth(scenario).consumed["dampers"])
"""

from sim_bus.encoding import Chunk
from sim_bus.output import play, write_log
from sim_bus.scenario import Defect, Fault, Part, Scenario
from sim_bus.shifts import Truth, truth
from sim_bus.traffic import frames

__all__ = ["Chunk", "Defect", "Fault", "Part", "Scenario", "Truth", "frames", "play", "truth", "write_log"]
