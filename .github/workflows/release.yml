# A tag such as v0.2.0 drafts a release with the program and the Python package for each system.
# A person publishes it.
name: Release

on:
  push:
    tags: ["v[0-9]*"]

permissions:
  contents: read

env:
  CARGO_INCREMENTAL: 0
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  test:
    uses: ./.github/workflows/test.yml

  wheels:
    uses: ./.github/workflows/wheels.yml

  build:
    name: ${{ matrix.target }}
    strategy:
      matrix:
        include:
          # Built on Debian 12, so that the program runs with glibc 2.36 or later.
          - target: x86_64-unknown-linux-gnu
            runner: ubuntu-24.04
            container: rust:1-bookworm
          - target: aarch64-unknown-linux-gnu
            runner: ubuntu-24.04-arm
            container: rust:1-bookworm
          - target: aarch64-apple-darwin
            runner: macos-15
          - target: x86_64-pc-windows-msvc
            runner: windows-2025
            suffix: .exe
            # So that users need no Visual C++ runtime.
            rustflags: -C target-feature=+crt-static
    runs-on: ${{ matrix.runner }}
    container: ${{ matrix.container }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      TARGET: ${{ matrix.target }}
      PROGRAM: target/${{ matrix.target }}/release/polyrate${{ matrix.suffix }}
      RUSTFLAGS: ${{ matrix.rustflags }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install Rust
        run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --no-self-update
      - run: cargo build --locked --release --package polyrate-server --target "$TARGET"
      - run: scripts/try-program "$PROGRAM" cpu
      - run: python3 scripts/release.py archive "$TARGET" "$PROGRAM" dist
      - uses: actions/upload-artifact@v5
        with:
          name: ${{ matrix.target }}
          path: dist
          if-no-files-found: error

  # The only job that may write. It builds nothing, so no dependency's code runs beside its token.
  draft:
    needs: [test, wheels, build]
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v6
        with:
          path: dist
          merge-multiple: true
      - run: sha256sum polyrate-* >SHA256SUMS
        working-directory: dist
      - run: python3 scripts/release.py notes "$GITHUB_REF_NAME" >notes.md
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --notes-file notes.md
        env:
          GH_TOKEN: ${{ github.token }}
