#!/usr/bin/env bash
# Install a wheel, and the last commit by its git URL, each into an empty environment outside
# the checkout, and run the README's example there with only the required dependencies.
set -euo pipefail
python=$("$1" -c 'import sys; print(sys.executable)')
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

block() {
    awk -v start="\`\`\`$1" '/^```/ { if (inside) exit; inside = ($0 == start); next } inside' \
        "$root/README.md"
}
block python >example.py
block text >expected.txt
cat >>example.py <<'PYTHON'
for extra, member in {"plot": result.plot, "r": result.to_r}.items():
    try:
        member()
    except ImportError as error:
        assert f".[{extra}]" in str(error), error
    else:
        raise SystemExit(f"The {extra} extra was installed.")
PYTHON

"$python" -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir . "$root"
for source in selinf_ot-*.whl "git+file://$root"; do
    "$python" -m venv --clear venv
    PIP_COMPILE=false bash "$root/.ci/pip.sh" venv/bin/python "$source"
    venv/bin/python example.py | diff expected.txt -
    echo "The README's example ran from $source"
done
