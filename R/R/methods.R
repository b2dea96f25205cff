#' Print, summarise and get intervals from a result
#'
#' Where no noise was given, `summary` ends with the largest effects of [by_feature()]. If a test
#' of means finds nothing but one of those does, `summary` and `print` say so first. That part is
#' computed when it is asked for, and left out if there is no Python; `print` never starts Python.
#' Otherwise only a new confidence level needs it. The transport problem is never solved again.
#'
#' @param x,object A result of [wasserstein_test()] or [wasserstein_2samp()]; for the summary's
#'   `print` method, its summary.
#' @param parm Not used: there is one target.
#' @param level,conf.level The confidence level. By default, the one that the test was run at.
#' @param ... For `print`, `digits` and `prefix`, as for any `htest`. Otherwise it must be empty.
#' @return `confint` gives a matrix with one row. `summary` gives a list of the printed `text`
#'   and of `coefficients`, a matrix with a row for the method and any naive inference.
#' @examplesIf selinfot_available()
#' result <- wasserstein_test(Petal.Length ~ Species, iris, subset = Species != "versicolor")
#' summary(result)
#' confint(result, level = 0.99)
#' @export
summary.wasserstein_test <- function(object, conf.level = NULL, ...) {
  check_unused(list(...), "conf.level")
  result <- at_level(object, conf.level, "conf.level")
  stored <- result$internal
  text <- if (!isFALSE(stored$sampled) && selinfot_available()) {
    ask_about(result, "summary")$text
  } else {
    c(stored$summary, if (isTRUE(stored$sampled)) "The table of features needs Python.")
  }
  structure(
    list(text = text, coefficients = stored$coefficients),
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
  result <- current_format(x)
  # Only a test of means, which is one with a naive rival, can miss a difference in this way.
  may_miss <- !is.null(result$naive) && !isFALSE(result$internal$sampled) &&
    isTRUE(result$p.value >= 1 - level_of(result))
  lead <- if (may_miss && !is.null(session$bridge)) ask_about(result, "summary")$lead
  print_result(result, ..., lead = lead)
  invisible(x)
}

#' Which features differ, and how
#'
#' Runs [wasserstein_screen()] on the rows that a test used, with its weights, counts and clusters,
#' and in the units that `scale` set. It uses no noise model: the rows are read as samples. Whatever
#' the test's method, these tests also see spread and shape. It needs Python.
#'
#' @inheritParams plot.wasserstein_test
#' @inheritParams wasserstein_table
#' @param conf.level Each interval's confidence level. By default, the one that the test was run at.
#' @return A data frame, as from [wasserstein_screen()].
#' @examplesIf selinfot_available()
#' result <- wasserstein_test(. ~ Species, iris, subset = Species != "setosa")
#' by_feature(result)[c("feature", "effect_size", "location", "spread", "shape", "adj.p.value")]
#' @export
by_feature <- function(x, conf.level = NULL, adjust = "holm") {
  if (!inherits(x, "wasserstein_test")) {
    fail("`x` must be a result of `wasserstein_test`. For data, use `wasserstein_screen`.")
  }
  result <- current_format(x)
  level <- if (is.null(conf.level)) level_of(result) else checked_level(conf.level, "conf.level")
  table <- ask_about(result, "features", adjust = adjust, level = level)
  structure(table, class = c("wasserstein_screen", "data.frame"))
}

# A result that was saved with no interval, before format 3, has no level.
level_of <- function(result) {
  c(attr(result$conf.int, "conf.level"), result$internal$level, 0.95)[[1]]
}

# The state is Python's own, and is only handed back.
ask_about <- function(result, task, ..., level = level_of(result)) {
  ask_python(task, list(state = result$internal$state, conf.level = level, ...))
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
  # Python keeps a level to 15 decimal places.
  if (abs(level - level_of(result)) < 1e-15) {
    return(result)
  }
  if (is.null(result$conf.int)) {
    return(utils::modifyList(result, list(internal = list(level = level))))
  }
  utils::modifyList(result, ask_about(result, "relevel", level = level))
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
  if (is.null(result$internal$words)) result$internal$words <- older_words(result)
  result
}

older_words <- function(result) {
  sign <- c(greater = "<=", less = ">=", two.sided = "=")[[result$alternative]]
  list(
    facts = c(features = toString(printable(utils::head(result$features, 66)), width = 66)),
    hypothesis = if (is.null(result$null.value)) {
      "both samples come from one distribution"
    } else {
      paste(names(result$null.value), sign, result$null.value)
    },
    remarks = c(
      paste0("Guarantee: ", result$guarantee, "; see summary()."),
      sprintf("Note. %s", printable(c(result$notes, result$internal$advice)))
    )
  )
}
