# The checks that are too slow for every change, or whose result changes without one.
name: Weekly

on:
  schedule:
    - cron: "17 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

env:
  CARGO_INCREMENTAL: 0
  RUSTUP_TOOLCHAIN: stable

jobs:
  check:
    name: ${{ matrix.name }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: Other platforms
            run: scripts/check-platforms
          - name: Memory errors
            run: scripts/check-memory
          - name: Packages
            run: scripts/check-packages git crates wheel sdist python_git
          - name: Service
            run: |
              sudo apt-get update
              sudo apt-get install --yes nginx prometheus
              GOBIN=$PWD/target go install github.com/nats-io/nats-server/v2@latest
              POLYRATE_TEST_NATS=$PWD/target/nats-server scripts/check-service
          - name: Advisories
            run: |
              cargo install --locked --debug cargo-deny
              scripts/check-repository advisories
          - name: Fuzzing
            run: |
              sudo apt-get update
              sudo apt-get install --yes python3-numpy sox ffmpeg
              fuzz/run
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install Rust
        run: rustup toolchain install stable --profile minimal --no-self-update
      - name: ${{ matrix.name }}
        env:
          COMMANDS: ${{ matrix.run }}
        run: bash -euo pipefail -c "$COMMANDS"
      - name: Keep the inputs on which the fuzzer failed
        if: failure()
        uses: actions/upload-artifact@v5
        with:
          name: fuzz-artifacts
          path: fuzz/artifacts
          if-no-files-found: ignore
