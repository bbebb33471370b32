# shellcheck shell=bash
# Sourced by the checks that `make` starts. Each works on a copy, and leaves the checkout alone.
set -euo pipefail
TOP="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
PY="${PY:-$TOP/.venv/bin/python}"
WORK="$(mktemp -d)"
trap 'rm -rf "$WORK"' EXIT
export PIP_DISABLE_PIP_VERSION_CHECK=1
# Without bytecode on disk, every process of the tests would compile SciPy again.
unset PYTHONDONTWRITEBYTECODE
# Interpreters that were fetched or built stay here between runs. It is safe to delete.
CACHE="${XDG_CACHE_HOME:-$HOME/.cache}/kmedian-checks"
mkdir -p "$CACHE"
# Where ccache is installed, a kernel that has not changed is compiled once for all runs.
export PATH="/usr/lib/ccache:$PATH" CCACHE_NOHASHDIR=1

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

# run_parts ALL_PARTS... -- CHOSEN_PARTS...: call check_PART for each chosen part, or else for all.
# A part that fails does not stop the others.
run_parts() {
    local part status started all=() failed=()
    while [[ $1 != -- ]]; do
        all+=("$1")
        shift
    done
    shift
    (($#)) || set -- "${all[@]}"
    for part; do
        [[ " ${all[*]} " == *" $part "* ]] || fail "no part is called $part; choose from: ${all[*]}"
    done
    for part; do
        step "$part"
        started=$SECONDS
        # With `||` after the subshell, bash would ignore the errors inside it.
        set +e
        (
            set -e
            "check_$part"
        )
        status=$?
        set -e
        ((status == 0)) || failed+=("$part")
        echo "$part took $((SECONDS - started)) s"
    done
    ((${#failed[@]} == 0)) || fail "${failed[*]}"
}
