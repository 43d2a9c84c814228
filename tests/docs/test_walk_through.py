"""docs/walk-through.md: its commands run as written, and print what its text says."""

import re
import shlex
import subprocess
from contextlib import chdir
from pathlib import Path

import pytest

from support.commands import run

PAGE = (Path(__file__).parents[2] / "docs" / "walk-through.md").read_text("utf-8")
COMMAND = re.compile(r"^.*<<'(\w+)'\n(?s:.*?)^\1$|^.+$", re.MULTILINE)  # one with a here-document, or one line


def code_blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def output_of(command):
    if not command.startswith("wearwatch "):
        return subprocess.check_output(["sh", "-ec", command], text=True)
    done = run(*shlex.split(command)[1:])
    assert done.exit_code == 0, f"{command}\n{done.output}"
    return done.stdout


def row(table, first_cell):
    """Return the first row of `table` that starts with `first_cell`, with single spaces."""
    return next(" ".join(line.split()) for line in table.splitlines() if line.startswith(f"{first_cell}  "))


@pytest.fixture
def printed(tmp_path):
    """What the last command of each numbered step printed, once all have been run in an empty folder."""
    outputs = {}
    with chdir(tmp_path):
        for number, step in enumerate(PAGE.split("\n## ")[1:], start=1):
            for block in code_blocks(step, "sh"):
                for command in COMMAND.finditer(block):
                    outputs[number] = output_of(command.group())
    return outputs


def test_each_step_prints_what_the_page_says(printed):
    [excerpt] = code_blocks(PAGE, "text")
    assert set(excerpt.splitlines()) <= {line.rstrip() for line in printed[2].splitlines()}

    said = {step: " ".join(text.split()) for step, text in printed.items()}
    assert re.search("found sound .*Cooling system .*Charging system .*Oil pump .*Could not be checked", said[3])
    assert "Starter and battery: no reading" in said[3]
    assert re.search("guessed life: .*engine oil.*drive belt", said[3])

    assert "drive belt" not in said[4]
    assert "age unknown" in row(printed[4], "Engine oil")

    assert re.search(r"SERVICE Engine oil 9\d % .* 8,89\d km", said[5])
    assert re.search("WATCH Coolant .* Due on 14 Aug 2026", said[5])

    assert row(printed[6], "Engine oil").startswith("Engine oil 0 %")
    assert "47 %" in row(printed[6], "Brake pads")
