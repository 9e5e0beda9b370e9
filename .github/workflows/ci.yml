name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: bash .ci/run

  oldest:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      # Every minimum of pyproject.toml; tests/test_packaging.py keeps the two in step.
      # A newer pyparsing warns about the calls of so old a Matplotlib.
      - run: python -m pip install setuptools==77.0.1 Cython==3.2.0
      - run: >
          python -m pip install --no-build-isolation -e ".[test]"
          numpy==1.26.0 scipy==1.13.0 tqdm==4.66.0 distributed==2024.1.0 matplotlib==3.8.0
          pytest==8.0.0 pytest-xdist==3.2.0 qmcpy==2.4 "pyparsing<3.3"
      - run: python -m pytest -n 2 --dist worksteal

  wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-15-intel, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: python -m pip install "cibuildwheel>=4.2"
      - run: python -m cibuildwheel --output-dir wheelhouse
      - uses: actions/upload-artifact@v7
        with:
          name: wheels-${{ matrix.os }}
          path: wheelhouse/*.whl

  sdist-and-site:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: pipx run build --sdist
      - run: python -m pip install "$(echo dist/*.tar.gz)[docs]"
      - run: vandernet cbc --m 10 --s 5
      - run: sphinx-build -W docs build/site
      - uses: actions/upload-artifact@v7
        with:
          name: sdist
          path: dist/*.tar.gz
      - uses: actions/upload-artifact@v7
        with:
          name: site
          path: build/site
