name: Test

on:
  push:
    branches: [main]
  pull_request:
  # The release workflow runs these too.
  workflow_call:

permissions:
  contents: read

concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

env:
  CARGO_INCREMENTAL: 0
  # Fixed, so that a new compiler's new lints do not fail an unrelated change.
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  linux:
    name: Linux, on lavapipe
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    # Debian, which the tests' packages are named for. Ubuntu has Chromium only as a snap.
    container:
      image: node:22-bookworm
      options: --init
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install Rust
        run: |
          curl --proto '=https' --silent --show-error --fail https://sh.rustup.rs |
            sh -s -- -y --default-toolchain "$RUSTUP_TOOLCHAIN"
          echo "$HOME/.cargo/bin" >>"$GITHUB_PATH"
      - run: scripts/test

  other-systems:
    name: ${{ matrix.name }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: "macOS, on Metal", runner: macos-15, api: metal }
          - { name: "Windows, on WARP", runner: windows-2025, api: dx12 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      WGPU_BACKEND: ${{ matrix.api }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install Rust
        run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --no-self-update
      - uses: actions/setup-go@v6
        with:
          go-version: stable
          cache: false
      - name: Install nats-server, for the tests of the job store
        run: go install github.com/nats-io/nats-server/v2@v2.10.29
      # The program's own tests watch it through /proc and GNU tools, so they run on Linux.
      - name: Test the libraries
        run: cargo test --locked --workspace --exclude polyrate-server --all-features --no-fail-fast
      - name: Try the program
        run: |
          cargo build --locked --package polyrate-server
          scripts/try-program target/debug/polyrate cpu gpu

  repository:
    name: Workflows and dependencies
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version: stable
          cache: false
      - name: Install the tools
        run: |
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --no-self-update
          cargo install --locked --debug cargo-deny@0.19.0
          go install github.com/rhysd/actionlint/cmd/actionlint@v1.7.12
      - run: scripts/check-repository workflows dependencies
