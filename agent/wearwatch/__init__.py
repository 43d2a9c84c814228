"""On-board wear and failure-risk monitoring, from a vehicle's CAN and OBD-II data.

`scan`, `replay`, `forecast`, `fit` and `plan` take the arguments of the commands of the same names, and return the
documents that those print with `--json`. The names in `__all__` are public; the modules of this package are not.
"""

import importlib
from typing import TYPE_CHECKING

from wearwatch.errors import InputError, RunError

__all__ = ["InputError", "RunError", "__version__", "fit", "forecast", "plan", "replay", "scan"]

if TYPE_CHECKING:
    from wearwatch.api.fit import fit
    from wearwatch.api.forecast import forecast
    from wearwatch.api.plan import plan
    from wearwatch.api.replay import replay
    from wearwatch.api.scan import scan

    __version__: str
else:

    def __getattr__(name: str) -> object:
        """Return a public name, loading it only now: the agent on board imports this package, and uses none of them."""
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("wearwatch")
        if name in __all__:
            return getattr(importlib.import_module(f"wearwatch.api.{name}"), name)
        raise AttributeError(f"module 'wearwatch' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
