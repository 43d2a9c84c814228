#!/bin/bash
# Confirms that nothing has to be compiled: every locked library has a wheel with a locked hash. Needs the network.
set -euo pipefail
cd "$(dirname "$0")/.."

# check PYTHON GLIBC_MINOR MACHINE. pip does not count a wheel for an older glibc unless each one is named.
check() {
  local minor platforms=(--platform "manylinux2014_$3")
  for ((minor = 17; minor <= $2; minor++)); do
    platforms+=(--platform "manylinux_2_${minor}_$3")
  done
  "${PYTHON-python3}" -m pip install --quiet --dry-run --ignore-installed --target build/unused --only-binary :all: \
    --python-version "$1" "${platforms[@]}" --no-deps --require-hashes --requirement requirements/all.txt
  echo "Python $1, glibc 2.$2, $3: every locked library has a wheel"
}

for machine in aarch64 x86_64; do
  check 3.11 36 "$machine" # Debian and Raspberry Pi OS Bookworm
  check 3.12 39 "$machine" # Ubuntu 24.04
  check 3.13 41 "$machine" # Trixie
done
