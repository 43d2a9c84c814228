"""What `import wearwatch` gives, and what it costs."""

import inspect
import subprocess
import sys

import click
import pytest

import wearwatch
from support.commands import run
from wearwatch import cli

FUNCTIONS = ["fit", "forecast", "plan", "replay", "scan"]


def test_importing_it_loads_no_library():
    script = (
        "import sys; before = set(sys.modules); import wearwatch; dir(wearwatch); print(*set(sys.modules) - before)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    ours_or_libraries = {name for name in loaded if name.partition(".")[0] not in sys.stdlib_module_names}
    assert ours_or_libraries == {"wearwatch", "wearwatch.errors"}


def test_the_public_names_are_listed():
    assert set(wearwatch.__all__) == {*FUNCTIONS, "InputError", "RunError", "__version__"}
    assert set(wearwatch.__all__) <= set(dir(wearwatch))
    assert not hasattr(wearwatch, "repaly")


def test_the_version_is_the_commands():
    assert run("--version").stdout.split()[-1] == wearwatch.__version__


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_flag_is_a_keyword_of_the_same_name(name):
    command = cli.wearwatch.get_command(None, name)
    flags = {option.opts[0] for option in command.params if isinstance(option, click.Option)} - {"--json"}
    parameters = inspect.signature(getattr(wearwatch, name)).parameters.values()
    assert {"--" + each.name.replace("_", "-") for each in parameters if each.kind == each.KEYWORD_ONLY} == flags
