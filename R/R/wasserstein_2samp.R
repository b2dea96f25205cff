#' Test the Wasserstein distance between two vectors or matrices
#'
#' The same as `wasserstein_test(x, y)`, under the Python function's name.
#'
#' @param x,y Numeric vectors, or matrices or data frames with a row for each observation. Columns
#'   are matched by name if both have names, and otherwise by position.
#' @param ... Must be empty. The arguments after it need their full names.
#' @inheritParams wasserstein_test
#' @inherit wasserstein_test return
#' @examplesIf selinfot_available()
#' wasserstein_2samp(c(0.2, 1.1, 1.6), c(7.3, 8.4, 9.2), sigma = 0.5)
#' @export
wasserstein_2samp <- function(x, y, ..., na.action = getOption("na.action", "na.omit"),
                              method = "conditional", conditioning = "auto",
                              metric = "cityblock", alternative = "greater", null.value = 0,
                              conf.level = 0.95, paired = FALSE, weights = NULL,
                              freq_weights = NULL, cluster = NULL, sigma = NULL, cov = NULL,
                              sigma_y = NULL, cov_y = NULL, noise_data = NULL, scale = NULL,
                              solver = "auto", ties = "dither", resolution = NULL, seed = NULL,
                              n_draws = 32, noise_scale = 1, n_resamples = 9999,
                              n_projections = NULL, n_jobs = NULL, progress = NULL) {
  options <- given_options(match.call(), environment(), c("x", "y"))
  if (missing(x) || missing(y)) {
    fail("Give two samples, `x` and `y`, or use `wasserstein_test` with a formula and data.")
  }
  for (name in names(Filter(Negate(is.null), options[names(options) %in% sampling_options]))) {
    options[[name]] <- sampling_pair(options[[name]], name)
  }
  check_sample_order(x, y, options)
  # Under do.call() an argument's expression is its whole value.
  name <- function(expression) toString(deparse(expression, 500L, nlines = 1), width = 60)
  data_name <- paste(name(substitute(x)), "and", name(substitute(y)))
  samples <- list(x = sample_frame(x, y, "x"), y = sample_frame(y, x, "y"))
  check_same_units(samples$x, samples$y)
  result <- ask_python("2samp", with_common_unit(c(samples, options)))
  result$data.name <- data_name
  result
}

check_sample_order <- function(x, y, options) {
  samples <- list(x = x, y = y)
  sampling <- Filter(length, options[names(options) %in% sampling_options])
  for (side in 1:2) {
    check_row_order(lapply(c(samples[side], lapply(sampling, `[[`, side)), row_labels))
  }
  if (isTRUE(options$paired)) check_row_order(lapply(samples, row_labels))
}

# Columns always get names, because Python would number them from 0 in its notes.
sample_frame <- function(sample, other, argument) {
  load_methods(sample)
  check_uncensored(sample, paste0("`", argument, "`"))
  check_not_survey(sample)
  check_not_sparse(sample, paste0("`", argument, "`"))
  if (is.data.frame(sample)) {
    return(sample)
  }
  if (is.null(sample) || !is.atomic(sample) || length(dim(sample)) > 2) {
    fail(
      "`", argument, "` must be a numeric vector, matrix or data frame, not ", class(sample)[[1]],
      ". A formula goes first in `wasserstein_test`."
    )
  }
  if (NCOL(sample) != NCOL(other)) {
    return(unname(sample))
  }
  columns <- split_columns(sample, if (NCOL(sample) == 1) "value" else "V")
  has_names <- function(one) length(dim(one)) == 2 && !is.null(colnames(one))
  named <- Filter(has_names, list(sample, other))
  if (length(named)) {
    given <- nzchar(colnames(named[[1]]))
    names(columns)[given] <- colnames(named[[1]])[given]
  }
  as_frame(columns)
}
