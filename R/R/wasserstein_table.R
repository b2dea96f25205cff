#' Make many comparisons at once
#'
#' Compares pairs of groups, within strata and feature by feature if asked. Each row equals the
#' [wasserstein_test()] call on its data. A comparison that cannot be made gives a row of `NA`
#' with the reason in `note`, and the call gives one warning.
#'
#' @param formula As for [wasserstein_test()], and it may end in strata: `a ~ arm | site + year`.
#' @param data A data frame or tibble; or, with `group`, a dense or sparse matrix. The groups of
#'   `dplyr::group_by()` are taken as strata.
#' @param levels The levels to compare, in order. By default, all of them.
#' @param by The names of the columns that define the strata or, if `group` is a vector, a vector or
#'   a data frame.
#' @param reference A level to compare with each of the others, instead of every pair, or several
#'   to pool.
#' @param versus `"pairs"` compares the levels with each other, and `"rest"` compares each with all
#'   the others pooled. `"previous"` compares each period with the last one before it that has rows.
#'   The order is that of numbers, times or a factor's levels; plain text needs `levels`.
#' @param each_feature Whether to test the features one at a time, instead of jointly.
#' @param adjust The correction of `adj.p.value`, over all rows that have a p-value: one of
#'   [p.adjust.methods], or a method of statsmodels' `multipletests`, such as `"sidak"`.
#' @param conf.level Each interval's own confidence level. Intervals are not adjusted.
#' @param ... Must be empty. The arguments after it need their full names.
#' @inheritParams wasserstein_test
#' @return A data frame, or a tibble if `data` is one: the strata's keys, then `group1`, `group2`,
#'   `features`, `n1`, `n2`, `distance`, `statistic`, `std.error`, `p.value`, `adj.p.value`,
#'   `conf.low`, `conf.high`, `method`, `note` and `mean_diff`. With one feature, that is the
#'   mean of `group1` less that of `group2`. The groups keep their own type if they are dates or
#'   times, or with `versus = "previous"`, and are otherwise text. Its class `wasserstein_table`
#'   gives it [plots][plot.wasserstein_table()].
#' @examplesIf selinfot_available()
#' wasserstein_table(Petal.Length ~ Species, iris)[1:12]
#'
#' wasserstein_table(len ~ supp | dose, ToothGrowth, adjust = "BH")
#' @export
wasserstein_table <- function(formula = NULL, data = NULL, subset = NULL,
                              na.action = getOption("na.action", "na.omit"), ...,
                              group = NULL, features = NULL, levels = NULL, by = NULL,
                              reference = NULL, versus = "pairs", each_feature = FALSE,
                              adjust = "holm", method = "conditional", conditioning = "auto",
                              metric = "cityblock", alternative = "greater", null.value = 0,
                              conf.level = 0.95, weights = NULL, freq_weights = NULL,
                              cluster = NULL, sigma = NULL, cov = NULL, sigma_y = NULL,
                              cov_y = NULL, noise_data = NULL, scale = NULL, solver = "auto",
                              ties = "dither", resolution = NULL, seed = NULL, n_draws = 32,
                              noise_scale = 1, n_resamples = 9999, n_projections = NULL,
                              n_jobs = NULL, progress = NULL) {
  options <- given_options(match.call(), environment(), c(design_names, "by"))
  design <- read_design(formula, data, options, environment(), parent.frame())
  answer <- as_table(design, "table")
  structure(answer$table, axis = answer$axis)
}

# Python's answer, whose `table` has the strata's own values and the class for its `kind`.
as_table <- function(design, kind) {
  renamed <- c("std.error", "p.value", "adj.p.value", "conf.low", "conf.high")
  for (name in intersect(design$by, renamed)) {
    fail("The table has a column ", quoted(name), " of its own. Rename the stratum's.")
  }
  answer <- ask_python(kind, design$arguments)
  table <- answer$table
  for (place in seq_along(design$by)) {
    table[[place]] <- original_labels(table[[place]], design$frame[[design$by[[place]]]])
  }
  # Periods keep their type, so that they sort and plot in order. The rest, or a pool, is text.
  labels <- design$frame[[design$group]]
  if (is_previous(design$arguments) || is_time(labels)) {
    for (side in if (kind == "table") c("group1", "group2") else c("group", "versus")) {
      own <- original_labels(table[[side]], labels)
      if (!anyNA(own)) table[[side]] <- unname(own)
    }
  }
  if (design$is_tibble) table <- tibble_if_installed(table)
  class(table) <- c(paste0("wasserstein_", kind), class(table))
  answer$table <- table
  answer
}

# Some of the rows can still be drawn. Without the columns for that, it is an ordinary data frame.
#' @export
`[.wasserstein_table` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) {
    drawable <- all(forest_columns %in% names(part))
    attr(part, "axis") <- if (drawable) attr(x, "axis")
    if (!drawable) class(part) <- setdiff(class(part), "wasserstein_table")
  }
  part
}
