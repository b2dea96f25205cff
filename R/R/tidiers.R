#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' A result as one row, or a table as plain rows
#'
#' The columns are the same for every method, with `NA` for what a method does not give, so
#' rows can be bound together, as by `dplyr::group_modify()`.
#'
#' @param x A result of [wasserstein_test()] or [wasserstein_2samp()]; for `tidy`, also of
#'   [wasserstein_table()] or [wasserstein_screen()].
#' @param row.names,optional As for [as.data.frame()].
#' @param conf.level The confidence level. By default, the one that the test was run at.
#' @param ... Ignored, as broom's callers expect.
#' @return A tibble, or a data frame if tibble is not installed. `tidy` gives `estimate` (the
#'   distance), `statistic`, `std.error`, `p.value`, `parameter`, `conf.low`, `conf.high`,
#'   `method` and `alternative`. `glance` adds `group1`, `group2`, `n1`, `n2`, `nobs`,
#'   `n.features`, `metric`, `guarantee`, `solver` and `note`. `as.data.frame` gives those of
#'   `glance`, always as a data frame. A table keeps its columns, with `distance` as `estimate`.
#' @examplesIf selinfot_available()
#' result <- wasserstein_test(len ~ supp, ToothGrowth, method = "randomized")
#' tidy(result, conf.level = 0.9)
#' glance(result)
#' @export
tidy.wasserstein_test <- function(x, conf.level = NULL, ...) {
  x <- at_level(x, conf.level, "conf.level")
  interval <- c(x$conf.int, NA_real_, NA_real_)
  tibble_if_installed(data.frame(
    estimate = x$estimate[[1]], statistic = x$statistic[[1]],
    std.error = c(x$stderr, NA_real_)[[1]], p.value = x$p.value,
    parameter = c(x$parameter, NA_real_)[[1]], conf.low = interval[[1]], conf.high = interval[[2]],
    method = x$method, alternative = x$alternative
  ))
}

#' @rdname tidy.wasserstein_test
#' @export
glance.wasserstein_test <- function(x, conf.level = NULL, ...) {
  x <- at_level(x, conf.level, "conf.level")
  tibble_if_installed(data.frame(
    tidy(x),
    group1 = x$levels[[1]], group2 = x$levels[[2]], n1 = x$nobs[[1]], n2 = x$nobs[[2]],
    nobs = sum(x$nobs), n.features = length(x$features), metric = x$metric,
    guarantee = x$guarantee, solver = x$solver,
    note = paste(c(x$notes, x$internal$advice), collapse = " ")
  ))
}

#' @rdname tidy.wasserstein_test
#' @export
as.data.frame.wasserstein_test <- function(x, row.names = NULL, optional = FALSE, ...,
                                           conf.level = NULL) {
  data.frame(glance(x, conf.level), row.names = row.names)
}

#' @rdname tidy.wasserstein_test
#' @export
tidy.wasserstein_table <- function(x, conf.level = NULL, ...) {
  if (!is.null(conf.level)) {
    maker <- intersect(class(x), c("wasserstein_table", "wasserstein_screen"))
    fail("A table keeps the level that it was made at. Give `conf.level` to `", maker, "`.")
  }
  rows <- plain_table(x)
  if (!"estimate" %in% names(rows)) names(rows)[names(rows) == "distance"] <- "estimate"
  tibble_if_installed(rows)
}

#' @rdname tidy.wasserstein_test
#' @export
tidy.wasserstein_screen <- tidy.wasserstein_table

plain_table <- function(table) {
  structure(table, class = "data.frame", axis = NULL, min_effect = NULL)
}

tibble_if_installed <- function(frame) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(frame) else frame
}
