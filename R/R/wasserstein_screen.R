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
#' @param group Instead of a formula: a column's name, or a vector with each row's label.
#' @param features The names of the columns to screen. By default, every numeric one. Text and
#'   unordered factors are screened as categories if they are named, here or in the formula.
#' @param levels The levels to report, in order. It never changes what "the rest" is.
#' @param reference A level to compare each other one with, or several to pool. Without it, two
#'   levels give one comparison, and more give each against the rest.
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
#'   \item{`feature`, `group`, `versus`, `n1`, `n2`}{What was compared, in how many rows.}
#'   \item{`distance`, `conf.low`, `conf.high`}{For categories, the total variation distance.}
#'   \item{`effect_size`}{The distance over the pooled standard deviation within groups; for
#'     categories, the distance.}
#'   \item{`mean_diff`}{The mean of `group` less that of `versus`.}
#'   \item{`location`, `spread`, `shape`}{Three parts that add up to the distance.}
#'   \item{`p.value`, `adj.p.value`}{A constant feature has neither.}
#'   \item{`note`}{Among other things, why a comparison could not be made.}
#' }
#' @examplesIf selinfot_available()
#' wasserstein_screen(. ~ Species, iris, levels = "versicolor")
#'
#' wasserstein_screen(extra ~ group, sleep, cluster = ID)
#'
#' wasserstein_screen(state.x77, group = state.region, reference = c("West", "Northeast"))[1:9]
#' @export
wasserstein_screen <- function(formula = NULL, data = NULL, subset = NULL, ..., group = NULL,
                               features = NULL, levels = NULL, reference = NULL, by = NULL,
                               cluster = NULL, weights = NULL, within = NULL, min_effect = 0,
                               conf.level = 0.95, adjust = "BH", seed = NULL, n_jobs = NULL,
                               progress = NULL) {
  if (any(c("na.action", "na.rm") %in% names(match.call()))) {
    fail("A missing value drops out of its own feature only. Leave out `na.action` and `na.rm`.")
  }
  check_unused(substitute(list(...))[-1], names(formals()))
  options <- given_options(match.call(), environment(), c(design_names, "by"))
  if (!inherits(formula, "formula") && !inherits(data, "formula")) {
    data <- only_data(formula, data)
    formula <- NULL
    if (holds_labels(group, data)) {
      # From here on it is a call with named columns.
      check_names(features, "features")
      strata <- named_strata(by, substitute(by))
      if (is_wide(data)) {
        options$features <- if (!is.null(features)) as.list(unname(features))
        features <- "(matrix)"
      }
      data <- with_labels(data, group, strata)
      group <- "(group)"
      by <- names(strata)
    }
  }
  design <- read_design(formula, data, by, options, environment(), parent.frame(), whole = TRUE)
  design$arguments <- with_matrix_apart(design$arguments, options$features)
  as_table(design, "screen")$table
}

only_data <- function(first, second) {
  if (!is.null(first) && !is.null(second)) {
    fail(
      "Give the data with a formula (without quotes), or alone with the labels as `group`, as in ",
      "`group = type`."
    )
  }
  data <- if (is.null(first)) second else first
  check_not_survey(data)
  if (!is_wide(data) && !is.list(data)) {
    fail("`data` must be a data frame or a matrix, not ", class(data)[[1]], ". Convert it.")
  }
  data
}

# Whether `group` is the labels themselves, rather than their column's name.
holds_labels <- function(group, data) {
  group <- tryCatch(group, error = function(error) {
    fail("`group` takes a column's name in quotes, or a vector: ", conditionMessage(error), ".")
  })
  if (length(group) < 2 && is_wide(data) && (isS4(data) || !isTRUE(group %in% colnames(data)))) {
    fail("A matrix has no column of labels. Give `group` a label for each row.")
  }
  length(group) > 1
}

named_strata <- function(by, expression) {
  if (is_string(by)) fail("As `group` is a vector, `by` must be one too, or a data frame.")
  if (!is.null(by) && !is.list(by)) {
    by <- stats::setNames(list(by), if (is.name(expression)) deparse1(expression) else "by")
  }
  if (length(by) != sum(nzchar(unique(names(by))))) fail("Name each vector in `by`, and only once.")
  by
}

with_labels <- function(data, group, strata) {
  if (!is_wide(data) && !is.data.frame(data)) data <- as_frame(data)
  check_height(group, "group", data)
  for (stratum in strata) check_height(stratum, "by", data)
  if (is_wide(data)) data <- as_frame(list(`(matrix)` = data))
  for (name in names(strata)) {
    if (name %in% names(data) && !identical(data[[name]], strata[[name]])) {
      fail("`by` differs from the column ", quoted(name), " of `data`. Rename one of them.")
    }
    data[[name]] <- strata[[name]]
  }
  data[["(group)"]] <- group
  data
}

check_height <- function(labels, argument, data) {
  if (NROW(labels) != nrow(data)) {
    fail(
      "`", argument, "` has ", NROW(labels), " values, and the data has ", nrow(data), " rows. ",
      height_remedy(data, NROW(labels))
    )
  }
}

is_wide <- function(x) {
  is.matrix(x) || is_matrix_class(x)
}

# A matrix has followed its rows as one column of the frame, and crosses beside it.
with_matrix_apart <- function(arguments, features) {
  name <- unlist(arguments$features)
  if (length(name) != 1 || !is_wide(arguments$data[[name]])) {
    return(arguments)
  }
  matrix <- arguments$data[[name]]
  labels <- column_labels(matrix, if (name == "(matrix)") "V" else name)
  # Row names would only be copied.
  dimnames(matrix) <- list(NULL, labels)
  arguments$data <- as_frame(as.list(arguments$data)[names(arguments$data) != name])
  arguments$features <- features
  c(arguments, list(matrix = matrix))
}
