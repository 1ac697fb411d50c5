# What the scripts in this folder share. Sourcing it changes to the project's root.
# shellcheck shell=bash

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

# Cargo's target folder. Everything that the scripts build or download goes under it.
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")

# Arguments for a test program under an emulator or valgrind. These tests would take minutes each,
# and run no kernel that the others do not.
# shellcheck disable=SC2034
skip_slowest_tests=(
  --skip a_warm_stream_allocates_nothing
  --skip band_filters_have_no_seams_between_tiles
  --skip every_filter_meets_its_band
  --skip minimum_phase_meets_the_narrowest
)

fail() {
  echo "error: $*" >&2
  exit 1
}

has_command() {
  command -v "$1" >/dev/null
}

# step COMMAND...
# Runs the command under a heading.
step() {
  echo "== $* (at $SECONDS s)"
  "$@"
}

# run_checks "NAME..." [CHOSEN...]
# Runs the function check_NAME for each chosen name, or for all of them if none is chosen.
run_checks() {
  local names=$1 name
  shift
  for name in "$@"; do
    [[ " $names " == *" $name "* ]] || fail "there is no check $name: choose from $names"
  done
  local chosen=("$@")
  [ $# -gt 0 ] || read -ra chosen <<<"$names"

  for name in "${chosen[@]}"; do
    echo "== $name (at $SECONDS s)"
    # In a subshell, so that what one check exports does not reach the next.
    ("check_$name")
  done
  echo "== All passed in $SECONDS s"
}

# install_debian PACKAGE...
# Installs those that are missing. On other systems it only says what is needed.
install_debian() {
  if ! has_command apt-get; then
    echo "This is not Debian or Ubuntu. The checks fail without the like of: $*" >&2
    return
  fi

  local missing=() package status
  for package in "$@"; do
    status=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
    [ "$status" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0

  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  [ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" apt-get install -qq --yes --no-install-recommends "${missing[@]}"
}

# use_conda NAME PACKAGE...
# Installs packages from conda-forge, once, into the folder NAME, and puts their programs on PATH.
use_conda() {
  local folder=$target/tools/$1
  shift
  if [ "$(cat "$folder/installed" 2>/dev/null)" != "$*" ]; then
    has_command micromamba || fail "install $* yourself, or micromamba, which can fetch it"
    rm -rf "$folder"
    micromamba create --quiet --yes --prefix "$folder" \
      --override-channels --channel conda-forge "$@"
    echo "$*" >"$folder/installed"
  fi
  PATH=$folder/bin:$PATH
}

# use_s3_server VENV
# Provides what tests/objects needs: Python packages in VENV, and MinIO on PATH. Debian has no S3
# server, so without micromamba moto stands in.
use_s3_server() {
  [ -x "$1/bin/pip" ] || python3 -m venv "$1"
  "$1/bin/pip" install --quiet boto3 numpy
  if has_command minio; then
    return
  elif has_command micromamba; then
    use_conda minio minio-server
  else
    "$1/bin/pip" install --quiet 'moto[server]'
  fi
}
