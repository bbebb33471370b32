# shellcheck shell=bash
# Sourced by the checks that `make` starts. Each works on a copy, and leaves the checkout alone.
set -euo pipefail
TOP="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
PY="${PY:-$TOP/.venv/bin/python}"
WORK="$(mktemp -d)"
trap 'rm -rf "$WORK"' EXIT
export PIP_DISABLE_PIP_VERSION_CHECK=1

step() { printf '\n== %s\n' "$*"; }

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Copy the sources, with any uncommitted changes, to $WORK/source and go there.
enter_copy() {
    mkdir "$WORK/source"
    git -C "$TOP" ls-files -z --cached --others --exclude-standard |
        tar -C "$TOP" --null --ignore-failed-read -T - -cf - | tar -C "$WORK/source" -xf -
    cd "$WORK/source"
    export PYTHONPATH="$PWD"
}

# Run a command, and show its output only if it fails.
quietly() {
    "$@" >"$WORK/log" 2>&1 || {
        tail -n 60 "$WORK/log" >&2
        fail "$*"
    }
}

build_in_place() { quietly "$PY" setup.py build_ext --inplace; }
