#!/usr/bin/env bash
# Build and check the R package, in a temporary folder.
#
#   check.sh PYTHON             lint, and R CMD check with PYTHON, which has selinf_ot installed
#   check.sh PYTHON --install   the same, and install the last commit as a user would and run the
#                               R blocks of README.md and docs/r.md; this downloads from PyPI
#
# A step that lacks what needs.py lists for it is skipped. Under CI, that is a failure.
set -euo pipefail

if [[ $# -lt 1 || $# -gt 2 || ${2:---install} != --install ]]; then
    echo "usage: $0 PYTHON [--install]" >&2
    exit 2
fi

python=$("$1" -c 'import sys; print(sys.executable)')
root=$(cd "$(dirname "$0")/../.." && pwd)
runnable=$("$python" "$root/R/tools/needs.py" runnable)
can() {
    [[ " $runnable " == *" $1 "* ]] && return
    echo "Skipping R's $1 step." >&2
    "$python" "$root/R/tools/needs.py" report >report.txt || { cat report.txt >&2; exit 1; }
    return 1
}

work=$(mktemp -d)
trap 'wait; rm -rf "$work"' EXIT
cd "$work"

# An empty repository keeps R off the network, and the user's own settings stay out of it.
mkdir -p repository/src/contrib
touch repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$work/repository'))" >profile.R
export R_PROFILE_USER=$work/profile.R R_USER_DATA_DIR=$work/data R_USER_CACHE_DIR=$work/cache

check() (
    # With CI set, a test that cannot reach Python fails instead of being skipped.
    export RETICULATE_PYTHON=$python CI=true
    R CMD build "$root/R"
    R CMD check --no-manual selinfot_*.tar.gz || true
    grep -hs '^\[ FAIL' selinfot.Rcheck/tests/testthat.Rout | tail -n 1 || true
    if ! grep -qx 'Status: OK' selinfot.Rcheck/00check.log; then
        cat selinfot.Rcheck/tests/*.fail 2>/dev/null || true
        echo "R CMD check did not end with Status: OK." >&2
        exit 1
    fi
)

# Run R with the copy of the package that the check installed, or else a new one.
with_package() {
    if [[ ! -d selinfot.Rcheck/selinfot ]]; then
        mkdir -p selinfot.Rcheck
        R CMD INSTALL --no-docs --library=selinfot.Rcheck "$root/R"
    fi
    R_LIBS=$work/selinfot.Rcheck${R_LIBS:+:$R_LIBS} Rscript "$@"
}

test_only() {
    cp -R "$root/R/tests" .
    RETICULATE_PYTHON=$python CI=true with_package -e 'setwd("tests"); source("testthat.R")'
}

lint() {
    # lintr finds the functions of other files only in an installed copy of the package.
    with_package -e '
        lints <- lintr::lint_package(commandArgs(TRUE))
        print(lints)
        cat("lintr:", length(lints), "lints\n")
        quit(status = length(lints) > 0)' "$root/R"
}

install_as_a_user() (
    unset RETICULATE_PYTHON RETICULATE_PYTHON_ENV VIRTUAL_ENV PYTHONPATH PYTHONDONTWRITEBYTECODE
    export PIP_COMPILE=false  # most of pip's time, and few of those modules are ever imported
    mkdir library
    export R_LIBS=$work/library${R_LIBS:+:$R_LIBS}
    Rscript -e 'remotes::install_git(commandArgs(TRUE), subdir = "R", upgrade = "never")' \
        -e 'stopifnot(dir.exists("library/selinfot"))' \
        -e 'selinfot::selinfot_setup(quiet = TRUE)' "file://$root"
    for page in README.md docs/r.md; do
        awk '/^```/ { inside = ($0 == "```r"); next } inside' "$root/$page" >page.R
        if [[ ! -s page.R ]]; then
            echo "$page has no R block to run." >&2
            exit 1
        fi
        cat >>page.R <<'R'
half <- selinfot:::python_choice()$folder
stopifnot(
  startsWith(half, Sys.getenv("R_USER_DATA_DIR")) || isTRUE(reticulate::py_config()$ephemeral),
  readLines(file.path(half, "_r", "commit.txt")) == packageDescription("selinfot")$RemoteSha,
  file.exists(file.path(half, "_rdata", c("printing.R", "values.R")))
)
R
        Rscript page.R
        echo "The R blocks of $page ran."
    done
)

installation=
if [[ $# -eq 2 ]] && can install; then
    # It shares nothing with the check, and each keeps only one core busy.
    install_as_a_user >install.log 2>&1 &
    installation=$!
fi
if can check; then
    check
elif can testthat; then
    test_only
fi
if can lint; then
    lint
fi
if [[ -n $installation ]]; then
    status=0
    wait "$installation" || status=$?
    cat install.log
    exit "$status"
fi
