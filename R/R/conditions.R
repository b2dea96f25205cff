#' Errors and warnings
#'
#' Every error of the package has the class `selinfot_error`, and one of the classes below.
#' Every warning has the class `selinfot_warning`.
#'
#' * `selinfot_input_error`: the data or an argument cannot be used.
#' * `selinfot_not_applicable_error`: the result's method does not give what was asked for.
#' * `selinfot_solver_error`: no transport plan could be certified as optimal.
#' * `selinfot_setup_error`: the Python package is missing or could not be installed.
#' * `selinfot_version_error`: the Python package, or a saved result, is from another release.
#' * `selinfot_python_error`: any other failure in Python.
#'
#' @examples
#' tryCatch(
#'   wasserstein_test(Petal.Length + Petal.Width ~ Species, iris),
#'   selinfot_input_error = conditionMessage
#' )
#' @name selinfot-conditions
NULL

fail <- function(..., kind = "input") {
  classes <- c(paste0("selinfot_", kind, "_error"), "selinfot_error")
  stop(errorCondition(paste0(...), class = classes))
}

warn <- function(message) {
  warning(warningCondition(message, class = "selinfot_warning"))
}

quoted <- function(values) {
  toString(encodeString(values, quote = "\""))
}
