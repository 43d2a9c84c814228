"""docs/commands.md is what the commands' own help says."""

import runpy
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_the_page_is_up_to_date():
    render = runpy.run_path(str(DOCS / "make_commands.py"))["render"]
    stale = "docs/commands.md is stale; renew it with `make docs`, or `python docs/make_commands.py`"
    assert (DOCS / "commands.md").read_text("utf-8") == render(), stale
