#!/usr/bin/env bash
# Install a wheel, and the last commit by its git URL, each into an empty environment outside
# the checkout, and run the README's first example and every method there, with only the
# required dependencies.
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
import selinf_ot as so

two = wine.query("`class` != 3")
for options in [
    {"method": "population"},
    {"method": "permutation"},
    {"method": "sliced"},
    {"method": "noise_free", "sigma": 0.1},
    {"method": "randomized", "sigma": 0.1},
    {"conditioning": "direction", "sigma": 0.1},
]:
    assert so.wasserstein_test("alcohol ~ class", two, **options).pvalue < 0.05, options
paper = so.wasserstein_2samp([0.2, 1.1], [7.3, 8.4, 9.2], sigma=0.5, conditioning="coupling")
assert paper.guarantee == "exact" and paper.pvalue < 0.05
for options in [{"method": "sliced"}, {"method": "noise_free", "sigma": 0.1}]:
    assert so.wasserstein_test("alcohol + hue ~ class", two, **options).conf_int().low > 0, options
assert len(so.wasserstein_screen("alcohol ~ class", wine, versus="previous")) == 2
markers = so.to_scanpy(so.wasserstein_screen(wine, group="class"))
assert markers["names"]["1"][0] == "proline"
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
    echo "The README's example and every method ran from $source"
done

mkdir scripts
for page in "$root"/README.md "$root"/docs/{.,tasks}/*.md; do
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
