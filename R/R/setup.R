#' Install the Python half of the package
#'
#' Builds a Python virtual environment in `tools::R_user_dir("selinfot")`, and installs the
#' project's Python package and its dependencies there. Run it once after installing or
#' upgrading selinfot. To undo it, delete that folder.
#'
#' With reticulate 1.41 or later this step is optional: if there is no such environment, the
#' first test declares the same source with `reticulate::py_require()`.
#'
#' A Python chosen with `RETICULATE_PYTHON` or [reticulate::use_python()], or one that is
#' already running, is used instead, and is never changed. Install the Python package into
#' it yourself, from the same commit.
#'
#' @param source Where the Python package comes from: a clone of the project, a wheel built from
#'   it, or its git URL, which may end in `@` and a tag or commit. By default, the commit that
#'   remotes installed selinfot from.
#' @param python The Python to build on: 3.10 or later, with a shared library. By default, the
#'   environment is kept if there is one, else built on `python3` from the `PATH`.
#' @param quiet Whether to hide the installer's output unless it fails.
#' @return The path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' selinfot_setup()
#' selinfot_setup(source = "~/src/selinf_ot", python = "/usr/bin/python3.12")
#' }
#' @export
selinfot_setup <- function(source = NULL, python = NULL, quiet = FALSE) {
  requirement <- if (is.null(source)) recorded_requirement() else source_requirement(source)
  if (is.null(requirement)) {
    fail(
      "This copy of selinfot does not record where it was installed from. Give `source`: a ",
      "clone of the project, or its git URL.",
      kind = "setup"
    )
  }
  if (!isTRUE(quiet) && !isFALSE(quiet)) fail("`quiet` must be TRUE or FALSE.")
  target <- environment_python()
  install <- c("-m", "pip", "install", "--disable-pip-version-check")
  if (!is.null(python) || !runs(target, c("-m", "pip", "--version"))) {
    create <- c("-m", "venv", "--clear", environment_folder())
    run_step(base_python(python), create, "create a virtual environment", quiet)
  } else {
    # pip would keep another commit that has the same version number.
    replace <- c(install, "--force-reinstall", "--no-deps", requirement)
    run_step(target, replace, "install selinf_ot", quiet)
  }
  run_step(target, c(install, requirement), "install selinf_ot", quiet)
  show_version <- c("-I", "-c", "import selinf_ot; print(selinf_ot.__version__)")
  check_version(utils::tail(run_step(target, show_version, "import selinf_ot", TRUE), 1))
  message("selinf_ot is installed for ", target, ".", next_step())
  invisible(target)
}

next_step <- function() {
  if (python_is_chosen()) {
    " To use it, unset RETICULATE_PYTHON and RETICULATE_PYTHON_ENV, and restart R."
  } else if (reticulate::py_available()) {
    " Restart R to use it."
  }
}

environment_folder <- function() {
  file.path(path.expand(tools::R_user_dir("selinfot")), "python")
}

environment_python <- function() {
  program <- if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python"
  file.path(environment_folder(), program)
}

base_python <- function(python) {
  if (!is.null(python) && !is_string(python)) fail("`python` must be the path of one program.")
  candidates <- if (is.null(python)) c("python3", "python") else path.expand(python)
  suitable <- paste(
    "import sys, sysconfig; get = sysconfig.get_config_var;",
    "shared = sys.platform == 'win32' or get('Py_ENABLE_SHARED') or get('PYTHONFRAMEWORK');",
    "import glob; shared = shared or glob.glob(sys.base_prefix + '/lib/libpython3*.[sd][oy]*');",
    "sys.exit(not (shared and sys.version_info >= (3, 10)))"
  )
  for (candidate in Sys.which(candidates)) {
    if (runs(candidate, c("-c", suitable))) {
      return(candidate)
    }
  }
  fail(
    "Found no Python 3.10 or later with a shared library as ", quoted(candidates),
    ". Install one, and give its path as `python`.",
    kind = "setup"
  )
}
