# This workflow has been checked against GitHub's schema, but has not yet run on GitHub.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  lint:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
      - run: python -m pip install -e ".[dev]"
      - run: pre-commit run --all-files --show-diff-on-failure

  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.versions }} versions
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, python: "3.14", versions: newest }
          - { os: macos-latest, python: "3.12", versions: newest }
          - { os: ubuntu-latest, python: "3.13", versions: newest }
          - { os: ubuntu-latest, python: "3.15", versions: newest }
          - { os: ubuntu-latest, python: "3.11", versions: lowest }
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install LibreOffice
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends \
            libreoffice-calc python3-uno libreoffice-script-provider-python
      - name: Hold pip to the lowest versions that pyproject.toml allows
        if: matrix.versions == 'lowest'
        run: |
          pipx run uv pip compile pyproject.toml --extra plot --extra cluster --resolution lowest-direct \
            --python-version ${{ matrix.python }} --output-file "$RUNNER_TEMP/lowest.txt"
          echo "PIP_CONSTRAINT=$RUNNER_TEMP/lowest.txt" >> "$GITHUB_ENV"
      - name: The README's test command
        run: python -m pip install -e ".[test]" && python -m pytest -n auto
        env:
          # With CI set, the tests that need LibreOffice fail where it is missing. Without it they skip.
          CI: ${{ runner.os == 'Linux' && 'true' || '' }}
