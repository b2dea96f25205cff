#!/usr/bin/env bash
# pip.sh PYTHON ARGUMENTS: install into that Python's environment, with pip or, if UV names it, uv.
# uv unpacks each dependency once, and links it into every environment.
set -euo pipefail
if [[ -n ${UV:-} ]]; then
    exec "$UV" pip install --quiet --python "$@"
fi
exec "$1" -m pip install --quiet --disable-pip-version-check "${@:2}"
