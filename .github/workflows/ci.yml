name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        # The Python and Debian of the last two Raspberry Pi OS releases. .ci/run needs Debian's packages, and root.
        image: ["python:3.11-bookworm", "python:3.13-trixie"]
    container:
      image: ${{ matrix.image }}
      options: --init # reaps the servers that the tests end
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: .ci/run
