#' Test the Wasserstein distance between two groups
#'
#' Measures the Wasserstein distance between two groups of rows, with a confidence interval and
#' a p-value that allow for the transport plan having been chosen from the same data.
#'
#' The interval and p-value are about the chosen plan's *signed cost on the noise-free values*.
#' That is not the distance between two populations. It can be negative, and it is 0 for groups
#' that differ only in spread, which `method = "permutation"` detects.
#'
#' Giving an option that the method does not use is an error.
#'
#' @param formula `response ~ group`. The response is a variable, an expression such as `log(a)`,
#'   a matrix, `cbind(a, b)` for several features, or `.` for every other numeric column
#'   (`. - id` leaves one out). The data may come first instead, as from a pipe.
#' @param data A data frame or tibble.
#' @param subset The rows to use: a condition, evaluated in `data`, or row numbers.
#' @param na.action `na.omit` drops incomplete rows and counts them in the notes; `na.fail`
#'   refuses them.
#' @param ... Must be empty. The arguments after it need their full names.
#' @param group,features Column names, instead of a formula. By default the features are all the
#'   other numeric columns.
#' @param levels The first and the second group. By default they follow [factor()]'s order.
#' @param method Choose it before seeing a result. `"conditional"` is exact for known Gaussian
#'   noise, but its interval is long when the groups overlap in any feature. `"randomized"` is
#'   conservative, and short in any dimension. `"permutation"` tests whether both samples come
#'   from one distribution, and gives no interval.
#' @param conditioning The event that `"conditional"` conditions on. `"coupling"` is Duy and
#'   Takeuchi's; `"direction"` has the same target and guarantee, and a far shorter interval.
#' @param metric The cost of moving one point to another: `"cityblock"` or `"sqeuclidean"`.
#' @param alternative `"greater"`, `"two.sided"` or `"less"`. Unlike that of [t.test()], the
#'   interval is always two-sided.
#' @param null.value The target's value under the null hypothesis.
#' @param conf.level The interval's confidence level.
#' @param sigma The known standard deviation of the noise: one number, one for each feature
#'   (matched by name, if named), or one for each value. With `data`, also the name of a column
#'   of standard errors, or a named list with a number or such a name for each feature. With no
#'   noise option, the noise is estimated from the samples and the guarantee is approximate.
#' @param cov The known covariance of the noise: d by d, shared by a group's rows, or n d by n d,
#'   for all its values row by row.
#' @param sigma_y,cov_y The same for the second group, where its noise differs.
#' @param noise_data Independent replicates to estimate the noise from. A data frame goes through
#'   the formula on its own, so avoid terms such as `scale(a)`, which would scale it differently.
#'   A matrix or vector is used as it is. A list of two, or a data frame with the group column,
#'   gives each group its own estimate.
#' @param scale `"noise"` divides each feature by its noise standard deviation. Numbers give one
#'   divisor for each feature.
#' @param solver `"auto"`, `"cvxpy"` (HiGHS), the name of any installed cvxpy solver, `"network"`
#'   or `"sort"` (one feature). It changes only the time taken.
#' @param ties `"dither"` lets `"conditional"` add noise one recording step wide to tied data;
#'   `"raise"` makes ties an error.
#' @param resolution The step that each feature was recorded in. By default it is detected.
#' @param seed A whole number, which is mixed with a hash of the data. With `NULL` a call still
#'   repeats exactly. R's own generator is not used, so [set.seed()] has no effect.
#' @param n_draws The number of noise splits that `"randomized"` averages.
#' @param noise_scale How much noise `"randomized"` adds before choosing a plan, relative to the
#'   data's own.
#' @param n_resamples The number of splits that `"permutation"` tries.
#' @param n_jobs Threads for draws, splits or a table's rows; -1 for one on each core. It never
#'   changes a result.
#' @param progress Whether to show a progress bar. By default, after a few seconds in a terminal.
#'
#' @return A list of class `c("wasserstein_test", "htest")`, which [saveRDS()] can store.
#' \describe{
#'   \item{`estimate`}{The distance: the optimal cost on the data as given.}
#'   \item{`statistic`, `stderr`, `parameter`}{The estimate of the target, its standard error, and
#'     the degrees of freedom, which are infinite for known noise. For the permutation test, the
#'     distance and the number of splits.}
#'   \item{`p.value`, `conf.int`, `null.value`, `alternative`, `method`, `data.name`}{As for
#'     [t.test()].}
#'   \item{`guarantee`}{`"exact"`, `"conservative"` or `"approximate"`.}
#'   \item{`naive`}{The inference that ignores how the plan was chosen, for contrast only.}
#'   \item{`truncation`}{The statistic's range under the event, for `"conditional"`.}
#'   \item{`direction`, `contributions`}{The weights on each group's values that define the target,
#'     and the statistic split by feature.}
#'   \item{`plan`, `basis`}{The mass moved from row `x` of the first group to row `y` of the second,
#'     counting the rows that were used; and the cells of an optimal basis.}
#'   \item{`nobs`, `levels`, `features`, `metric`, `solver`, `notes`}{What was used, and what was
#'     done to it.}
#'   \item{`format`, `internal`}{For the package's own use.}
#' }
#' A member that has no meaning for the method is absent.
#' @seealso [wasserstein_2samp()], [wasserstein_table()], [summary.wasserstein_test()],
#'   [plot.wasserstein_test()], [tidy.wasserstein_test()], [selinfot-conditions]
#' @examplesIf selinfot_available()
#' wasserstein_test(
#'   cbind(Petal.Length, Petal.Width) ~ Species,
#'   data = iris, subset = Species != "setosa"
#' )
#'
#' ToothGrowth |> wasserstein_test(log(len) ~ supp, method = "randomized")
#' @export
wasserstein_test <- function(x, ...) {
  UseMethod("wasserstein_test", call_form(x, ...))
}

# What to dispatch on. The first argument alone does not tell: a pipe's data and one of two samples
# may both be a data frame or a matrix, and `formula` and `data` may be named in any order.
call_form <- function(x, ...) {
  given <- c(names(substitute(list(...)))[-1], character(...length()))[seq_len(...length())]
  names_any <- function(...) any(outer(c(...), given[nzchar(given)], startsWith))
  form <- if ("y" %in% given) {
    "default"
  } else if (missing(x) || is.null(x) || inherits(x, "formula") || names_any("data")) {
    "formula"
  } else if (names_any("formula") || any(c("group", "features") %in% given)) {
    "data.frame"
  } else if (all(nzchar(given))) {
    if (is.list(x)) "data.frame" else "default"
  } else {
    second <- ...elt(match("", given))
    if (is_string(x) || is_string(second) || inherits(second, "formula")) "data.frame" else "default"
  }
  own <- if (!missing(x)) setdiff(class(x), c("formula", "data.frame"))
  structure(list(), class = c(own, form))
}

#' @rdname wasserstein_test
#' @export
wasserstein_test.formula <- function(formula = NULL, data = NULL, subset = NULL,
                                     na.action = getOption("na.action", "na.omit"), ...,
                                     group = NULL, features = NULL, levels = NULL,
                                     weights = NULL, freq_weights = NULL, cluster = NULL) {
  options <- given_options(match.call(), environment(), design_names)
  test_design(read_design(formula, data, NULL, options, environment(), parent.frame()))
}

#' @rdname wasserstein_test
#' @export
wasserstein_test.data.frame <- function(x, formula = NULL, subset = NULL,
                                        na.action = getOption("na.action", "na.omit"), ...,
                                        group = NULL, features = NULL, levels = NULL,
                                        weights = NULL, freq_weights = NULL, cluster = NULL) {
  options <- given_options(match.call(), environment(), c("x", design_names))
  test_design(read_design(formula, x, NULL, options, environment(), parent.frame()))
}

#' @rdname wasserstein_test
#' @export
wasserstein_test.default <- wasserstein_2samp

test_design <- function(design) {
  if (length(design$by)) {
    fail(
      "The strata (", toString(design$by), ") make several comparisons. Use ",
      "`wasserstein_table` for them, or leave them out, as with ungroup()."
    )
  }
  result <- ask_python("test", design$arguments)
  named <- !is.null(design$response) && !is.null(design$features)
  response <- if (named) design$response else toString(result$features, width = 60)
  result$data.name <- paste(response, "by", design$group)
  result
}
