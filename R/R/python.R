# Which Python runs. reticulate decides; this package only declares its requirement, and offers
# the environment of selinfot_setup() as a fallback.
session <- new.env(parent = emptyenv())

#' Is the Python half ready?
#'
#' Looks for the matching version of the Python package, in the Python that a test would use. It
#' neither starts Python nor installs anything, so it is `FALSE` until reticulate has built an
#' environment that is left to it. To see why the answer is `FALSE`, run any test.
#'
#' @return `TRUE` or `FALSE`.
#' @seealso [selinfot_setup()]
#' @examples
#' selinfot_available()
#' @export
selinfot_available <- function() {
  if (!is.null(session$bridge)) {
    return(TRUE)
  }
  choice <- tryCatch(python_choice(), selinfot_error = function(error) NULL)
  if (isTRUE(choice$managed) && is_declared()) {
    folder <- read_record(managed_record())
    return(!is.null(folder) && is.null(difference(python_half(folder))))
  }
  !is.null(choice$folder) && !identical(difference(python_half(choice$folder)), "version")
}

python_bridge <- function() {
  if (is.null(session$bridge)) {
    choice <- start_python()
    folder <- dirname(reticulate::py_to_r(import_module("selinf_ot", choice)$`__file__`))
    check_halves(python_half(folder), remedy(choice))
    session$bridge <- import_module("selinf_ot._r.bridge", choice)
    if (isTRUE(reticulate::py_config()$ephemeral)) write_record(folder, managed_record())
  }
  session$bridge
}

# R can start only one Python, so one that is known not to serve is not started.
start_python <- function() {
  choice <- python_choice()
  if (reticulate::py_available()) {
    return(choice)
  }
  if (is.null(choice$folder) && !(choice$managed && is_declared())) {
    fail("The Python package selinf_ot is not installed. ", remedy(choice), kind = "setup")
  }
  if (!choice$managed) {
    half <- python_half(choice$folder)
    if (identical(difference(half), "version")) check_halves(half, remedy(choice))
  }
  # An old reticulate's search depends on the module that is asked for.
  if (!choice$managed && is.null(choice$chooser)) reticulate::use_python(choice$python, TRUE)
  tryCatch(while_choosing(reticulate::py_config()), error = function(error) {
    fail("Python could not be started: ", conditionMessage(error), "\n", remedy(choice),
      kind = "setup"
    )
  })
  choice
}

# The Python that runs or would run, what chose it, and the `folder` of selinf_ot in it.
# If it is `managed`, reticulate has yet to build it.
python_choice <- function() {
  if (reticulate::py_available()) {
    config <- reticulate::py_config()
    config$required_module_path <- running_folder()
  } else {
    config <- tryCatch(
      while_choosing(reticulate::py_discover_config("selinf_ot")),
      error = function(error) {
        fail("No Python could be chosen: ", conditionMessage(error), ".", kind = "setup")
      }
    )
  }
  # On Windows, reticulate leaves part of the file's name on the path.
  folder <- if (!is.null(config$required_module_path)) {
    sub("[\\\\/]__init__[^\\\\/]*$", "", config$required_module_path)
  }
  list(
    python = config$python, chooser = chooser(config), folder = folder,
    managed = is.null(config) && can_manage()
  )
}

running_folder <- function() {
  finder <- reticulate::import("importlib.util", convert = FALSE)
  found <- without_working_folder(finder$find_spec("selinf_ot"))
  file <- reticulate::py_get_attr(found, "origin", silent = TRUE)
  if (!is.null(file)) reticulate::py_to_r(file)
}

by_py_require <- "reticulate::py_require()"

# NULL if nothing did, and reticulate searched.
chooser <- function(config) {
  if (isTRUE(config$ephemeral)) {
    by_py_require
  } else if (length(config$forced) && !config$forced %in% c("PATH", "Windows Registry")) {
    config$forced
  } else if (!is.null(py_require()) && any(grepl("r-reticulate", config$python, fixed = TRUE))) {
    "reticulate's preference for an environment named r-reticulate"
  }
}

# reticulate takes any pyproject.toml above the working folder, such as a clone's, for Poetry's, and
# warns if it cannot read it. It is sent to a folder that has none, unless the project is Poetry's.
while_choosing <- function(code) {
  if (is.null(getOption("reticulate.poetry.project")) && !uses_poetry(getwd())) {
    before <- options(reticulate.poetry.project = R.home())
    on.exit(options(before))
  }
  with_variables(start_settings(), code)
}

uses_poetry <- function(folder) {
  project <- file.path(folder, "pyproject.toml")
  if (file.access(project, 4) == 0) {
    lines <- readLines(project, warn = FALSE)
    if (any(grepl("^\\s*\\[+tool\\.poetry", lines, useBytes = TRUE))) {
      return(TRUE)
    }
  }
  dirname(folder) != folder && uses_poetry(dirname(folder))
}

start_settings <- function() {
  # The prepared environment holds nothing that other packages have asked reticulate for.
  better_managed <- can_manage() && is_declared() && (others_declared() || !prepared_fits())
  c(
    RETICULATE_MINICONDA_ENABLED = "FALSE", own_libraries(),
    RETICULATE_PYTHON_FALLBACK = if (file.exists(prepared_python()) && !better_managed) {
      prepared_python()
    },
    # That check would fetch the project's git URL at every start.
    RETICULATE_CHECK_REQUIRED_PACKAGES = if (!others_declared()) "false"
  )
}

import_module <- function(name, choice) {
  tryCatch(
    without_working_folder(reticulate::import(name, convert = FALSE)),
    error = function(error) {
      cause <- sub("\n.*", "", conditionMessage(error))
      fail("Python cannot import selinf_ot (", cause, "). ", remedy(choice), kind = "setup")
    }
  )
}

# From 1.41, reticulate builds an environment for whatever was declared to this function.
py_require <- function() {
  exported <- "py_require" %in% getNamespaceExports("reticulate")
  if (exported) getExportedValue("reticulate", "py_require")
}

declare_requirement <- function() {
  declare <- py_require()
  requirement <- if (!is.null(declare) && !is_declared()) own_requirement()
  if (!is.null(requirement)) {
    declare(paste("selinf_ot @", requirement), python_version = ">=3.10")
  }
}

requests <- function() {
  declared <- py_require()
  if (!is.null(declared)) declared()
}

is_declared <- function() {
  any(grepl("selinf[_-]ot", requests()$packages))
}

others_declared <- function() {
  askers <- vapply(requests()$history, function(request) request$requested_from, "")
  !all(askers %in% c("reticulate", "selinfot"))
}

can_manage <- function() {
  refused <- tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV")) %in% c("false", "0", "no")
  !is.null(py_require()) && (!refused || Sys.getenv("RETICULATE_PYTHON") == "managed")
}
