"""The lock files in requirements/, against pyproject.toml and one another. `make lock` mends any failure here."""

import re
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from support.certificates import DEPLOY

ROOT = DEPLOY.parent
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
LOCKS = ["vehicle", "depot", "all", "dev", "mf4"]  # each but the first is named after its extra
RENEW = "run `make lock`"


def of_extra(extra):
    """Yield an extra's requirements, with those of the other extras that it names."""
    for requirement in map(Requirement, PYPROJECT["project"]["optional-dependencies"][extra]):
        if requirement.name == "wearwatch":
            for other in requirement.extras:
                yield from of_extra(other)
        else:
            yield requirement


def declared(lock):
    """Return what pyproject.toml asks of a lock file."""
    lines = PYPROJECT["project"]["dependencies"] + PYPROJECT["build-system"]["requires"]
    if lock == "mf4":
        lines += PYPROJECT["dependency-groups"]["test-mf4"]
    requirements = list(map(Requirement, lines))
    if lock != "vehicle":
        requirements += of_extra(lock)
    return requirements


def entries(lock):
    """Return each pin of a lock file, with the lines under it: its hashes, and what asked for it."""
    text = (ROOT / "requirements" / f"{lock}.txt").read_text()
    found = re.findall(r"^([^#\s].*?)(?: \\)?\n((?: .*\n)*)", text, re.MULTILINE)
    assert found
    return [(Requirement(line), details) for line, details in found]


def version(pin):
    [specifier] = pin.specifier
    assert specifier.operator == "=="
    return specifier.version


def meets(pin, wanted):
    return (
        pin.name == canonicalize_name(wanted.name) and version(pin) in wanted.specifier and wanted.extras <= pin.extras
    )


@pytest.mark.parametrize("lock", LOCKS)
def test_it_covers_what_pyproject_asks_for(lock):
    pins = [pin for pin, _ in entries(lock)]
    unmet = [str(wanted) for wanted in declared(lock) if not any(meets(pin, wanted) for pin in pins)]
    assert unmet == [], RENEW


@pytest.mark.parametrize("lock", LOCKS)
def test_it_keeps_no_library_that_pyproject_has_dropped(lock):
    direct = {pin.name for pin, details in entries(lock) if "pyproject.toml" in details}
    assert direct == {canonicalize_name(wanted.name) for wanted in declared(lock)}, RENEW


@pytest.mark.parametrize("lock", ["vehicle", "depot", "all"])
def test_what_ships_has_the_versions_that_are_tested(lock):
    tested = {(pin.name, version(pin)) for pin, _ in entries("dev")}
    assert len(dict(tested)) == len(tested), "a library's version depends on the Python, so only one of them is tested"
    assert {(pin.name, version(pin)) for pin, _ in entries(lock)} <= tested, RENEW


@pytest.mark.parametrize("lock", LOCKS)
def test_every_pin_has_hashes_and_names_no_host_or_folder(lock):
    for pin, details in entries(lock):
        assert "--hash=sha256:" in details and pin.url is None, pin
        assert not re.search(r"://|\s/", details), pin
