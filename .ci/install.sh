#!/usr/bin/env bash
# Install a wheel, and the last commit by its git URL, each into an empty environment outside
# the checkout, and run the README's example there with only the required dependencies.
# Then type-check the manual's examples against the wheel, as a user's scripts.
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
assert wasserstein_screen(wine, group="class")["pvalue_adj"].min() < 0.05
for extra, member in {"plot": result.plot, "r": result.to_r}.items():
    try:
        member()
    except ImportError as error:
        assert f".[{extra}]" in str(error), error
    else:
        raise SystemExit(f"The {extra} extra was installed.")
PYTHON

"$python" -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir . "$root"
for source in "git+file://$root" selinf_ot-*.whl; do
    "$python" -m venv --clear venv
    PIP_COMPILE=false bash "$root/.ci/pip.sh" venv/bin/python "$source"
    venv/bin/python example.py | diff expected.txt -
    echo "The README's example ran from $source"
done

mkdir scripts
for page in "$root"/README.md "$root"/docs/*.md; do
    [[ $page == */architecture.md ]] || awk '/^```/ { inside = ($0 == "```python"); next } inside' \
        "$page" >"scripts/page_$(basename "$page" .md | tr - _).py"
done
# An ignore that nothing needs is an error, so each of these lines has to be flagged.
cat >scripts/mistakes.py <<'PYTHON'
import selinf_ot as so

so.wasserstein_test({}, group="g", mehtod="population")  # type: ignore[call-arg]
so.wasserstein_2samp([1], [2], method="populaton")  # type: ignore[arg-type]
so.wasserstein_table({}, group="g", each_features=True)  # type: ignore[call-arg]
so.wasserstein_screen({}, group="g", clusters="id")  # type: ignore[call-arg]
PYTHON
"$python" -m mypy --python-executable venv/bin/python --ignore-missing-imports \
    --warn-unused-ignores --allow-redefinition scripts
