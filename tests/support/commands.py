"""Running `wearwatch` as a user would."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

from click.testing import CliRunner

from wearwatch.cli import wearwatch


def run(*arguments, typed=None):
    """The command, in this process. An exception that would reach the user as a traceback fails the test."""
    return CliRunner().invoke(wearwatch, [str(argument) for argument in arguments], typed, catch_exceptions=False)


def result(*arguments):
    done = run(*arguments, "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def refusal(*arguments):
    """The message of a command that must exit 2."""
    done = run(*arguments)
    assert done.exit_code == 2, done.output
    return done.stderr


@contextmanager
def started(*arguments, **options):
    """The command as a process of its own, killed on the way out."""
    with subprocess.Popen([sys.executable, "-m", "wearwatch", *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, seconds=30):
    """The condition's first true value. The limit is generous because it only bounds a failing test."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value
