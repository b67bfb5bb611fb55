# What the scripts that make environments share.

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
  echo "${0##*/}: $*" >&2
  exit 2
}

# Runs a step, and shows its output only if it fails.
step() {
  echo "${0##*/}: $1"
  shift
  "$@" >"$scratch/log" 2>&1 || {
    tail -n 40 "$scratch/log" >&2
    fail "that step failed"
  }
}
