name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  python:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0  # .ci/released reads the commits of earlier releases
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: .ci/run

  oldest:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install -c .ci/oldest.txt ".[test]"
      - run: pytest

  native:
    runs-on: ubuntu-24.04
    strategy:
      fail-fast: false
      matrix:
        variant: [gcc, clang, mingw, aarch64, address, thread]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: >
          sudo apt-get update && sudo apt-get install -y
          clang g++-aarch64-linux-gnu g++-mingw-w64-x86-64-posix qemu-user-static
      - run: pip install pythran==0.19.0 boost-headers==1.85.0.post1
      - run: .ci/native ${{ matrix.variant }}
