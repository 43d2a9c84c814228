"""A progress bar for long logs, on standard error, and only on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from wearwatch.sources.logs import Log

QUIET_SECONDS = 1.0  # a short job needs no bar


@contextmanager
def progress_bar() -> Iterator[Callable[[Log], None]]:
    """Yield a function to call after each block of a log. The bar appears only once the job has proved long."""
    began = time.monotonic()
    bar: Any = None

    def show(log: Log) -> None:
        nonlocal bar
        if bar is None:
            if time.monotonic() - began < QUIET_SECONDS or not sys.stderr.isatty():
                return
            bar = stack.enter_context(_bar())
        bar.update(bar.task_ids[0], description=log.path.name, completed=log.progress)

    with ExitStack() as stack:
        yield show


def _bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    bar.add_task("", total=1)
    return bar
