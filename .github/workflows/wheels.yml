# Builds and tests the wheels and the sdist, and keeps them as artifacts. It publishes nothing.
name: Wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  wheels:
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, platform: manylinux }
          - { runner: ubuntu-24.04, platform: musllinux }
          - { runner: ubuntu-24.04-arm, platform: manylinux }
          - { runner: ubuntu-24.04-arm, platform: musllinux }
          - { runner: macos-15-intel, platform: macosx }
          - { runner: macos-15, platform: macosx }
          - { runner: windows-2022, platform: win }
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: pip install "cibuildwheel>=4.3,<5"
      - run: cibuildwheel --output-dir wheelhouse
        env:
          CIBW_BUILD: cp3*-${{ matrix.platform }}_*
      - uses: actions/upload-artifact@v6
        with:
          name: wheels-${{ matrix.runner }}-${{ matrix.platform }}
          path: wheelhouse/*.whl

  sdist:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install build && python -m build --sdist
      - run: pip install dist/*.tar.gz && oprisk demo
      - uses: actions/upload-artifact@v6
        with:
          name: sdist
          path: dist/*.tar.gz
