"""The file that the page goes into. It is checked before the replay, since a state takes each log only once."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from wearwatch.errors import InputError, RunError

SIGNATURE = b'<meta name="generator" content="wearwatch">'


def check(path: Path, inputs: Iterable[Path]) -> None:
    """Raise InputError unless the page can be written to `path` without replacing an input.

    `inputs` are the files, and folders of logs, that the replay reads or writes.
    """
    target = _real(path)
    # This alone saves the first log in `--report *.log`, and the files that are kept beside a state.
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {path}: give a file name that ends in .html")
    try:
        for given in inputs:
            if _would_replace(target, _real(given)):
                raise InputError(f"--report {path}: the replay uses that file; give the report another name")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"--report {path}: that is not a file that can be written; give the report another name")
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(f"--report {path}: {error.strerror}; choose a folder that you can write to") from None


def write(path: Path, page: str) -> None:
    """Write the page whole or not at all, so that a full disk leaves the earlier one."""
    target = _real(path)
    draft = target.with_name(f".wearwatch-{os.getpid()}.tmp")
    try:
        draft.write_text(page, "utf-8", errors="replace")  # a log's name may be in any encoding
        draft.replace(target)
    except OSError as error:
        raise RunError(f"--report {path}: the replay is done, but its page was not written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # unlike `resolve`, it never raises


def _would_replace(target: Path, given: Path) -> bool:
    if not (target.is_file() and given.exists()):
        return target == given
    if given not in target.parents:
        return target.samefile(given)
    with target.open("rb") as file:  # a log is told by its content, so one in a folder may have any name
        head = file.read(500)
    return bool(head) and SIGNATURE not in head
