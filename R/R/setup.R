#' Install the Python half of the package
#'
#' Installs the project's Python package and its dependencies, which take about 1.1 GB. With a
#' reticulate older than 1.41, run it once after installing or upgrading selinfot. It builds a
#' virtual environment in `tools::R_user_dir("selinfot")`; to undo it, delete that folder.
#'
#' With reticulate 1.41 or later this step is optional. selinfot declares its requirement to
#' `reticulate::py_require()` when it is loaded, and reticulate builds one environment for all
#' packages at the first test, or when this function is called. Give `source` or `python` to
#' build selinfot's own environment even so, as for work offline. That is then used unless other
#' code has declared requirements before Python starts.
#'
#' # Which Python runs
#'
#' reticulate takes the first that applies. [selinfot_available()] says whether it is ready.
#'
#' 1. One that is running, or is chosen by `RETICULATE_PYTHON`, [reticulate::use_python()],
#'    `VIRTUAL_ENV`, a project's `.venv` or the like. It is never changed. If it lacks the Python
#'    package, the error says what chose it and gives the command to install into it.
#' 2. This function's own environment. With `py_require()` it gives way when it is out of date.
#' 3. With `py_require()`, an environment named `r-reticulate`, and then the one that reticulate
#'    builds, which `RETICULATE_PYTHON=managed` also chooses. Without it, any Python that has
#'    `selinf_ot`.
#'
#' Halves of different versions refuse to run together, and halves from different commits give a
#' warning. A half that was built from an archive rather than from git has no commit to compare.
#' selinfot then does not know its source either, so give a clone as `source`.
#'
#' @param source Where the Python package comes from: a clone of the project, a wheel built from
#'   it, or its git URL, which may end in `@` and a tag or commit. By default, the commit that
#'   selinfot was installed from.
#' @param python The Python to build on: 3.10 or later, with a shared library. By default, the
#'   environment is kept if there is one, else built on the first such Python on the `PATH`.
#' @param quiet Whether to hide pip's output unless it fails.
#' @return The path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' selinfot_setup()
#' selinfot_setup(source = "~/src/selinf_ot", python = "/usr/bin/python3.12")
#' }
#' @export
selinfot_setup <- function(source = NULL, python = NULL, quiet = FALSE) {
  requirement <- if (is.null(source)) own_requirement() else source_requirement(source)
  if (is.null(requirement)) {
    fail(
      "The source that selinfot was installed from is not recorded, or has moved. Give `source`: ",
      "a clone of the project, or its git URL.",
      kind = "setup"
    )
  }
  if (!isTRUE(quiet) && !isFALSE(quiet)) fail("`quiet` must be TRUE or FALSE.")
  if (is.null(c(source, python)) && !file.exists(prepared_python()) && reticulate_prepares()) {
    target <- reticulate::py_config()$python
    message("selinf_ot is installed in reticulate's own environment, for ", target, ".")
    return(invisible(target))
  }
  prepare_environment(requirement, python, quiet)
  message("selinf_ot is installed for ", prepared_python(), ".", next_step())
  invisible(prepared_python())
}

# Its failure, as when uv cannot be downloaded, leaves Python unstarted and pip still to try.
reticulate_prepares <- function() {
  choice <- tryCatch(python_choice(), selinfot_error = function(error) NULL)
  if (!is_declared() || !(isTRUE(choice$managed) || identical(choice$chooser, by_py_require))) {
    return(FALSE)
  }
  message("reticulate is building its environment. The first time, this takes about 1.1 GB.")
  !is.null(tryCatch(python_bridge(), selinfot_error = function(error) NULL))
}

prepare_environment <- function(requirement, python, quiet) {
  target <- prepared_python()
  install <- c("-m", "pip", "install", "--disable-pip-version-check")
  if (!is.null(python) || !runs(target, c("-m", "pip", "--version"))) {
    base <- base_python(python)
    message("Building a Python environment of about 1.1 GB in ", prepared_folder(), ".")
    create <- c("-m", "venv", "--clear", prepared_folder())
    run_step(base, create, "create a virtual environment", quiet)
  } else {
    # pip would keep another commit that has the same version number.
    replace <- c(install, "--force-reinstall", "--no-deps", requirement)
    run_step(target, replace, "install selinf_ot", quiet)
  }
  run_step(target, c(install, requirement), "install selinf_ot", quiet)
  run_step(target, c("-I", "-c", "import selinf_ot"), "import selinf_ot", TRUE)
  write_record(requirement, prepared_source())
  check_halves(prepared_half(), "Give `source` at selinfot's commit, or install selinfot from it.")
  declare_requirement()
}

next_step <- function() {
  choice <- tryCatch(python_choice(), selinfot_error = function(error) NULL)
  if (reticulate::py_available() && is_prepared(choice$python)) {
    " Restart R to use it."
  } else if (!is_prepared(choice$python)) {
    paste0(
      " R would use another Python", sprintf(" (chosen by %s)", choice$chooser), ". For this one, ",
      if (reticulate::py_available()) "restart R and ",
      "run `Sys.setenv(RETICULATE_PYTHON = ", deparse(prepared_python()), ")` before a test."
    )
  }
}

prepared_folder <- function() {
  file.path(path.expand(tools::R_user_dir("selinfot")), "python")
}

prepared_python <- function() {
  program <- if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python"
  file.path(prepared_folder(), program)
}

# By its folder, since the program itself is a link to the Python that it was built on.
is_prepared <- function(python) {
  folder <- function(path) normalizePath(dirname(path), winslash = "/", mustWork = FALSE)
  !is.null(python) && folder(python) == folder(prepared_python())
}

prepared_half <- function() {
  patterns <- file.path(prepared_folder(), c("lib/python*", "Lib"), "site-packages", "selinf_ot")
  python_half(c(Sys.glob(patterns), patterns)[[1]])
}

prepared_fits <- function() {
  is.null(difference(prepared_half()))
}

prepared_source <- function() {
  file.path(prepared_folder(), "source.txt")
}

# Where reticulate last put the Python package. It has no way to look without building.
managed_record <- function() {
  file.path(tools::R_user_dir("selinfot", "cache"), "managed.txt")
}

read_record <- function(path) {
  if (isTRUE(file.size(path) > 0)) readLines(path, n = 1, warn = FALSE)
}

# A record only saves work, so a folder that cannot be written to is no failure.
write_record <- function(text, path) {
  dir.create(dirname(path), showWarnings = FALSE, recursive = TRUE)
  if (file.access(dirname(path), 2) == 0) writeLines(text, path)
}

base_python <- function(python) {
  if (!is.null(python) && !is_string(python)) fail("`python` must be the path of one program.")
  # `py` is the launcher on Windows.
  usual <- c("python3", "python", "py", paste0("python3.", 20:10))
  candidates <- if (is.null(python)) usual else path.expand(python)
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
    "Found no Python 3.10 or later with a shared library ",
    if (is.null(python)) "on the PATH" else paste("as", quoted(python)),
    ". Install one, and give its path as `python`.",
    kind = "setup"
  )
}
