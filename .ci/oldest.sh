#!/usr/bin/env bash
# Run tests, by default all but the R ones, on the lowest versions that pyproject.toml allows.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

export PIP_COMPILE=false
unset PYTHONDONTWRITEBYTECODE
# Two versions of numba would keep overwriting each other's cache in the clone.
export NUMBA_CACHE_DIR=$work/numba
"${PYTHON:-python3}" -m venv "$work/venv"
pip=(bash .ci/pip.sh "$work/venv/bin/python")
sed -n '/^dependencies/,/^]/p; /^plot = /p' pyproject.toml |
    grep -o '[a-z]*>=[0-9.]*' | sed 's/>=/==/' >"$work/oldest.txt"
echo "pyarrow==17.0.0" >>"$work/oldest.txt"  # the newest ones install beside NumPy 1, but do not load
"${pip[@]}" "pip>=25.1"
# anndata and scanpy are tested here, as they would hold the main environment at pandas 2.
"${pip[@]}" --editable ".[plot]" --group test --group cells --constraint "$work/oldest.txt"
"$work/venv/bin/python" -m pytest --quiet --ignore=tests/r "$@"
