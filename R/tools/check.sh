#!/usr/bin/env bash
# Build and check the R package, in a temporary folder.
#
#   check.sh PYTHON             lint, and R CMD check with PYTHON, which has selinf_ot installed
#   check.sh PYTHON --install   the same, and install the last commit as a user would and run the
#                               R blocks of README.md and docs/r.md; this downloads from PyPI
set -euo pipefail

if [[ $# -lt 1 || $# -gt 2 || ${2:---install} != --install ]]; then
    echo "usage: $0 PYTHON [--install]" >&2
    exit 2
fi
if ! command -v Rscript >/dev/null; then
    echo "R is not installed, so the R package was not checked." >&2
    [[ -z ${CI:-} ]]
    exit
fi

python=$("$1" -c 'import sys; print(sys.executable)')
root=$(cd "$(dirname "$0")/../.." && pwd)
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

lint() {
    # lintr finds the functions of other files only in an installed copy of the package.
    R_LIBS=$work/selinfot.Rcheck${R_LIBS:+:$R_LIBS} Rscript -e '
        lints <- lintr::lint_package(commandArgs(TRUE))
        print(lints)
        cat("lintr:", length(lints), "lints\n")
        quit(status = length(lints) > 0)' "$root/R"
}

install_as_a_user() (
    unset RETICULATE_PYTHON RETICULATE_PYTHON_ENV VIRTUAL_ENV PYTHONPATH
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
  file.exists(file.path(half, "_rdata", "values.R"))
)
R
        Rscript page.R
        echo "The R blocks of $page ran."
    done
)

if [[ $# -eq 2 ]]; then
    # It shares nothing with the check, and each keeps only one core busy.
    install_as_a_user >install.log 2>&1 &
    installation=$!
fi
check
lint
if [[ $# -eq 2 ]]; then
    status=0
    wait "$installation" || status=$?
    cat install.log
    exit "$status"
fi
