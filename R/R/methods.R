#' Print, summarise and get intervals from a result
#'
#' These need Python only for a level other than the one that the test was run at, and never
#' solve the transport problem again.
#'
#' @param x,object A result of [wasserstein_test()] or [wasserstein_2samp()]; for the summary's
#'   `print` method, its summary.
#' @param parm Not used: there is one target.
#' @param level,conf.level The confidence level. By default, the one that the test was run at.
#' @param ... For `print`, passed to the `htest` method. Otherwise it must be empty.
#' @return `confint` gives a matrix with one row. `summary` gives a list of the printed `text`
#'   and of `coefficients`, a matrix with a row for the method and any naive inference.
#' @examplesIf selinfot_available()
#' result <- wasserstein_test(Petal.Length ~ Species, iris, subset = Species != "versicolor")
#' summary(result)
#' confint(result, level = 0.99)
#' @export
summary.wasserstein_test <- function(object, conf.level = NULL, ...) {
  check_unused(list(...), "conf.level")
  stored <- at_level(object, conf.level, "conf.level")$internal
  structure(
    list(text = stored$summary, coefficients = stored$coefficients),
    class = "summary.wasserstein_test"
  )
}

#' @rdname summary.wasserstein_test
#' @export
print.summary.wasserstein_test <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @rdname summary.wasserstein_test
#' @export
print.wasserstein_test <- function(x, ...) {
  print_result(current_format(x), ...)
  invisible(x)
}

#' @rdname summary.wasserstein_test
#' @importFrom stats confint
#' @export
confint.wasserstein_test <- function(object, parm, level = NULL, ...) {
  check_unused(list(...), "level")
  check_has_interval(current_format(object))
  if (!missing(parm) && !isTRUE(parm %in% c(1, names(object$null.value)))) {
    fail("There is only one target, so leave `parm` out. Give a level as in `level = 0.99`.")
  }
  interval <- at_level(object, level, "level")$conf.int
  tail <- (1 - attr(interval, "conf.level")) / 2
  percents <- format(100 * c(tail, 1 - tail), trim = TRUE, scientific = FALSE, digits = 3)
  matrix(interval, 1, dimnames = list(names(object$null.value), paste(percents, "%")))
}

check_has_interval <- function(result) {
  if (is.null(result$conf.int)) {
    fail(
      "This method gives no interval. For one, use `method = \"population\"` or the default.",
      kind = "not_applicable"
    )
  }
}

at_level <- function(result, level, argument) {
  result <- current_format(result)
  if (is.null(level)) {
    return(result)
  }
  level <- checked_level(level, argument)
  stored <- attr(result$conf.int, "conf.level")
  # Python keeps a level to 15 decimal places.
  if (is.null(stored) || abs(level - stored) < 1e-15) {
    return(result)
  }
  fresh <- ask_python("relevel", list(state = result$internal$state, conf.level = level))
  utils::modifyList(result, fresh)
}

# Every method reads a result through this, so an older format can be brought up to date here.
current_format <- function(result) {
  if (!isTRUE(result$format <= 3)) {
    fail("This result was saved by a newer selinfot. Upgrade to open it.", kind = "version")
  }
  if (result$format == 1) {
    result$internal$axis <- "Signed cost of the chosen matching, on noise-free values"
  }
  cells <- result$internal$coupling
  if (result$format < 3 && !is.null(cells)) {
    cells$sizes <- if (result$format == 1) result$nobs else unlist(result$internal$state$sizes)
    cells$points <- result$internal$state$points[, cells$columns, drop = FALSE]
    result$internal$coupling <- cells
  }
  result
}
