# The original AddInf is not installed here, so comparisons with it use its recorded answers.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make lint docs dist

  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.13"]
        include:
          - os: ubuntu-latest
            python: "3.10"
            pins: -c tests/oldest.txt
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - name: Keep the line endings of the recorded files
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - name: Install the R packages that the tests use
        shell: Rscript {0}
        run: |
          install.packages(c(
            "broom", "callr", "data.table", "dplyr", "fitdistrplus", "generics", "Hmisc", "knitr",
            "metafor", "rmarkdown", "survey", "testthat", "tibble"
          ))
      - name: Install addinf-py
        run: python -m pip install ${{ matrix.pins }} -e ".[test]"
      - name: Install rpy2, without which the tests that run live in R are skipped
        continue-on-error: true
        run: python -m pip install ${{ matrix.pins }} -e ".[parity]"
      - name: Use it as an R user would
        env:
          R_LIBS: ${{ runner.temp }}/library
        run: |
          addinf install --library "$R_LIBS"
          Rscript examples/trial.R | grep "2.630586"
          addinf install --library "$R_LIBS"
          addinf check examples/trial.R --against examples/trial.json
          addinf port examples/trial.R --out "$RUNNER_TEMP/ported"
      - run: python -m pytest -q -n auto
