"""From the error with which a device failed to what should be done about it."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager

from wearwatch.errors import InputError
from wearwatch.sources.live.status import Cause, PortError, Problem

_ADVICE: dict[int, tuple[Cause, str]] = {
    errno.ENOENT: ("link", "plug it in, and check its name in the profile"),
    errno.ENODEV: ("link", "check the adapter's cable, or a HAT's overlay in config.txt"),
    errno.ENETDOWN: ("link", "bring it up with `sudo systemctl restart wearwatch-can`, or with `ip link`"),
    errno.EAFNOSUPPORT: ("link", "the kernel has no driver for this kind of link, or the service may not use it"),
    errno.EACCES: ("settings", "add the user to the device's group, which is `dialout` for a serial line"),
    errno.EAGAIN: ("busy", "another program has it, such as a running agent"),
    errno.EBUSY: ("busy", "another program has it, such as a running agent"),
}


def problem_of(error: Exception) -> Problem:
    """Return the problem that an error in opening or reading a device stands for."""
    if isinstance(error, PortError):
        return error.problem
    if isinstance(error, InputError):
        return Problem("settings", str(error))
    code = getattr(error, "errno", None)
    if code not in _ADVICE:
        return Problem("link", f"{_words(error)}; check its power and its cable")
    cause, advice = _ADVICE[code]
    return Problem(cause, advice if cause == "busy" else f"{os.strerror(code)}; {advice}")


def os_error(error: BaseException) -> OSError:
    """Return a library's error as an OSError, with the system's error number if it has one."""
    return OSError(getattr(error, "errno", None), _words(error))


@contextmanager
def as_os_error() -> Iterator[None]:
    """Turn any error into OSError. Drivers have errors of their own, and pyserial lets termios.error through."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise os_error(error.__cause__ or error) from error


def _words(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error)
