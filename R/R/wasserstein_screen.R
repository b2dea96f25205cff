#' Test each of many features for a difference between groups
#'
#' For each feature it gives the Wasserstein (earth mover's) distance between the groups, an
#' interval for the distance between their populations, and a p-value. It sees differences of
#' spread and shape as well as of location. A missing value drops out of its own feature only.
#'
#' With independent rows the p-value is the permutation test's: exact for small samples, and
#' otherwise from shuffles or, in the tail, a saddlepoint approximation. The interval is
#' approximate. With `cluster`, `weights` or `within`, both are approximate, and come from sandwich
#' estimates over the units.
#'
#' @param formula As for [wasserstein_table()]. The response may be a matrix, dense or sparse, as
#'   in `counts ~ type`. The data may come first instead.
#' @param data A data frame or tibble; or a matrix, or one of the Matrix package's, with a row for
#'   each observation and a column for each feature. A sparse matrix is never made dense. The
#'   groups of `dplyr::group_by()` are taken as strata.
#' @param ... Must be empty. The arguments after it need their full names.
#' @param group Instead of a formula: a column's name, with or without quotes, or a vector with each
#'   row's label. A vector's names must not put the data's row names in another order.
#' @param features The names of the columns to screen. By default, every numeric one. Text and
#'   unordered factors are screened as categories if they are named, here or in the formula.
#' @param levels The levels to report, in order. It never changes what "the rest" is.
#' @param reference A level to compare each other one with, or several to pool. Without it, two
#'   levels give one comparison, and more give each against the rest.
#' @param versus `"pairs"`, `"rest"` or `"previous"`, as for [wasserstein_table()]. By default,
#'   as `reference` says.
#' @param by Strata, each of which is screened apart: the names of columns or, if `group` is a
#'   vector, a vector or a data frame.
#' @param cluster,weights,within The independent units, such as donors or pairs, of which each
#'   group needs three; sampling weights; and batches or sites, within which the groups are
#'   compared before the results are pooled. Each is evaluated in `data`, as in [lm()], or is a
#'   column's name. `cluster` and `within` may combine columns, as in `~ site + id`, or be
#'   data frames.
#' @param min_effect Test for an `effect_size` above this, rather than above 0.
#' @inheritParams wasserstein_table
#' @param seed A whole number, for the shuffles. With `NULL` a call still repeats exactly;
#'   [set.seed()] has no effect.
#' @param n_jobs Threads, which share the features; -1 for one on each core. It never changes a
#'   result.
#' @return A data frame, or a tibble if `data` is one, with a row for each comparison and feature.
#'   After the strata's keys come:
#' \describe{
#'   \item{`feature`, `group`, `versus`, `n1`, `n2`}{What was compared, in how many rows. The groups
#'     have the types that they have in [wasserstein_table()].}
#'   \item{`distance`, `conf.low`, `conf.high`}{For categories, the total variation distance.}
#'   \item{`effect_size`}{The distance over the pooled standard deviation within groups; for
#'     categories, the distance.}
#'   \item{`mean_diff`}{The mean of `group` less that of `versus`.}
#'   \item{`location`, `spread`, `shape`}{Three parts that add up to the distance.}
#'   \item{`p.value`, `adj.p.value`}{A constant feature has neither.}
#'   \item{`note`}{Among other things, why a comparison could not be made.}
#'   \item{`mean1`, `mean2`, `nonzero1`, `nonzero2`}{Each group's mean, and its share of rows that
#'     are not 0.}
#' }
#' @examplesIf selinfot_available()
#' wasserstein_screen(. ~ Species, iris, levels = "versicolor")
#'
#' wasserstein_screen(extra ~ group, sleep, cluster = ID)
#'
#' wasserstein_screen(state.x77, group = state.region, reference = c("West", "Northeast"))[1:9]
#'
#' wasserstein_screen(airquality, group = Month, features = "Temp", versus = "previous")[1:9]
#' @export
wasserstein_screen <- function(formula = NULL, data = NULL, subset = NULL, ..., group = NULL,
                               features = NULL, levels = NULL, reference = NULL, versus = NULL,
                               by = NULL, cluster = NULL, weights = NULL, within = NULL,
                               min_effect = 0, conf.level = 0.95, adjust = "BH", seed = NULL,
                               n_jobs = NULL, progress = NULL) {
  if (any(c("na.action", "na.rm") %in% names(match.call()))) {
    fail("A missing value drops out of its own feature only. Leave out `na.action` and `na.rm`.")
  }
  check_unused(substitute(list(...))[-1], names(formals()))
  options <- given_options(match.call(), environment(), c(design_names, "by"))
  design <- read_design(formula, data, options, environment(), parent.frame(), whole = is_wide)
  screen <- as_table(design, "screen")$table
  structure(screen, min_effect = if (isTRUE(min_effect > 0)) as.vector(min_effect))
}

# Some of the rows keep the threshold that they were tested against, which a trend draws.
#' @export
`[.wasserstein_screen` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) attr(part, "min_effect") <- attr(x, "min_effect")
  part
}
