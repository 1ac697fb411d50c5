# Builds the Python package: a wheel for each system, which serves every Python from 3.11, and the
# source distribution. The release workflow puts them into its draft.
name: Wheels

on:
  workflow_call:
  workflow_dispatch:

permissions:
  contents: read

env:
  CARGO_INCREMENTAL: 0
  RUSTUP_TOOLCHAIN: "1.95"

defaults:
  run:
    shell: bash

jobs:
  wheel:
    name: ${{ matrix.target }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: x86_64-unknown-linux-gnu, runner: ubuntu-24.04, programs: bin }
          - { target: aarch64-unknown-linux-gnu, runner: ubuntu-24.04-arm, programs: bin }
          - { target: aarch64-apple-darwin, runner: macos-15, programs: bin }
          - { target: x86_64-pc-windows-msvc, runner: windows-2025, programs: Scripts }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    env:
      TARGET: ${{ matrix.target }}
      PROGRAMS: clean/${{ matrix.programs }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install Rust
        run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --no-self-update
      - run: python scripts/release.py licences "$TARGET"
      # On Linux this builds in a container, so that the wheel runs with glibc 2.28 or later.
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: "2_28"
          rust-toolchain: ${{ env.RUSTUP_TOOLCHAIN }}
          args: --release --locked --manifest-path python/Cargo.toml --out dist
      - name: Try the wheel
        run: |
          python -m venv clean
          "$PROGRAMS/python" -m pip install dist/*.whl
          scripts/try-package "$PROGRAMS" cpu
      - uses: actions/upload-artifact@v5
        with:
          name: wheel-${{ matrix.target }}
          path: dist
          if-no-files-found: error

  sdist:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          rust-toolchain: ${{ env.RUSTUP_TOOLCHAIN }}
          args: --manifest-path python/Cargo.toml --out dist
      - uses: actions/upload-artifact@v5
        with:
          name: sdist
          path: dist
          if-no-files-found: error
