session <- new.env(parent = emptyenv())

#' Is the Python half ready?
#'
#' Starts Python, if it has not been started, and looks for the matching version of the Python
#' package. To see why the answer is `FALSE`, run any test.
#'
#' @return `TRUE` or `FALSE`.
#' @seealso [selinfot_setup()]
#' @examples
#' selinfot_available()
#' @export
selinfot_available <- function() {
  !inherits(tryCatch(python_bridge(), selinfot_error = identity), "selinfot_error")
}

python_bridge <- function() {
  if (is.null(session$bridge)) {
    start_python()
    version <- reticulate::py_get_attr(import_module("selinf_ot"), "__version__", silent = TRUE)
    check_version(if (is.null(version)) "unknown" else reticulate::py_to_r(version))
    session$bridge <- import_module("selinf_ot._r.bridge")
  }
  session$bridge
}

start_python <- function() {
  if (reticulate::py_available()) {
    return(declare_requirement())
  }
  # reticulate prefers RETICULATE_PYTHON and use_python() to a fallback, so the user's choice wins.
  settings <- c(RETICULATE_MINICONDA_ENABLED = "FALSE", own_libraries())
  prepared <- file.exists(environment_python())
  if (prepared) settings[["RETICULATE_PYTHON_FALLBACK"]] <- environment_python()
  with_variables(settings, {
    if (!prepared && !python_is_chosen() && !declare_requirement()) check_discoverable()
    tryCatch(reticulate::py_config(), error = function(error) {
      fail("Python could not be started: ", conditionMessage(error), "\n", remedy(), kind = "setup")
    })
  })
}

# From 1.41, reticulate builds an environment for the packages that were declared to it.
declare_requirement <- function(declare = reticulate_function("py_require"),
                                requirement = recorded_requirement()) {
  if (is.null(declare) || is.null(requirement) || python_is_chosen()) {
    return(FALSE)
  }
  tryCatch(declare(paste("selinf_ot @", requirement)), error = function(error) {
    fail(
      "reticulate could not add selinf_ot: ", conditionMessage(error), "\n", remedy(),
      kind = "setup"
    )
  })
  TRUE
}

reticulate_function <- function(name) {
  if (name %in% getNamespaceExports("reticulate")) getExportedValue("reticulate", name)
}

python_is_chosen <- function() {
  # "managed" asks reticulate for the environment that it builds itself.
  !all(Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV")) %in% c("", "managed"))
}

# R can start only one Python. Starting one without the package would force a restart after set-up.
check_discoverable <- function() {
  found <- tryCatch(reticulate::py_discover_config("selinf_ot"), error = function(error) NULL)
  if (is.null(found$required_module_path)) {
    fail("The Python package selinf_ot is not set up. ", remedy(), kind = "setup")
  }
  reticulate::use_python(found$python, required = TRUE)
}

import_module <- function(name) {
  tryCatch(reticulate::import(name, convert = FALSE), error = function(error) {
    fail(
      "The Python at ", reticulate::py_config()$python, " cannot import selinf_ot (",
      sub("\n.*", "", conditionMessage(error)), "). ", remedy(),
      kind = "setup"
    )
  })
}

check_version <- function(python, r = getNamespaceVersion("selinfot")) {
  # The two languages spell a development version differently after the third number.
  release <- function(version) sub("^(\\d+\\.\\d+\\.\\d+).*", "\\1", version)
  if (release(python) != release(r)) {
    fail(
      "selinfot ", r, " needs the same version of the Python package selinf_ot, but found ",
      python, ". ", remedy(),
      kind = "version"
    )
  }
}

remedy <- function() {
  restart <- if (reticulate::py_available()) ", then restart R." else "."
  if (!python_is_chosen()) {
    return(paste0("Run `selinfot::selinfot_setup()` once", restart))
  }
  variable <- paste0("RETICULATE_PYTHON", if (!nzchar(Sys.getenv("RETICULATE_PYTHON"))) "_ENV")
  paste0(
    variable, " chose this Python. Install selinf_ot into it from the project's source, or ",
    "unset the variable and run `selinfot::selinfot_setup()`", restart
  )
}
