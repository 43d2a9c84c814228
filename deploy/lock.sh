#!/bin/bash
# Renews the lock files in requirements/ from pyproject.toml. Needs uv and the network; `make lock` runs it.
# A pin that still fits is kept, unless an argument for uv says otherwise: --upgrade, or --upgrade-package NAME.
set -euo pipefail
cd "$(dirname "$0")/.."

# lock NAME ARGUMENT... One version of a library serves every Python, so the one that is tested is the one that ships.
lock() {
  "${UV-uv}" pip compile pyproject.toml --group build --output-file "requirements/$1.txt" "${@:2}" \
    --universal --python-version 3.11 --fork-strategy fewest --no-strip-extras --generate-hashes \
    --custom-compile-command 'make lock' --quiet
}

# The tests' versions are chosen first, and the others are held to them.
lock dev --extra dev "$@"
tested=(--constraints requirements/dev.txt)
lock vehicle "${tested[@]}"
lock depot "${tested[@]}" --extra depot
lock all "${tested[@]}" --extra all
lock mf4 "${tested[@]}" --extra mf4 --group test-mf4 "$@"
