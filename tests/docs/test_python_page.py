"""docs/python.md: its examples run, and it gives the functions as they are."""

import doctest
import inspect
import re
from pathlib import Path

import wearwatch

PAGE = Path(__file__).parents[2] / "docs" / "python.md"


def test_the_examples_print_what_the_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8", verbose=False)
    assert attempted
    assert not failed


def test_the_page_names_every_public_name_and_argument():
    text = PAGE.read_text("utf-8")
    signatures = dict(re.findall(r"^\| `(\w+)\((.*?)\)`", text, re.MULTILINE))
    for name in wearwatch.__all__:
        value = getattr(wearwatch, name)
        if inspect.isfunction(value):
            assert re.findall(r"\w+", signatures[name]) == list(inspect.signature(value).parameters)
        else:
            assert f"`{name}`" in text
