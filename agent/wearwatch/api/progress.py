"""How a caller follows the reading of logs."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from wearwatch.sources.logs import Log

# Entered only while logs are read, so that a bar is gone before anything else is said. It gives the function to call
# after each block.
Progress = AbstractContextManager[Callable[[Log], None]]

NO_PROGRESS: Progress = nullcontext(lambda _: None)
