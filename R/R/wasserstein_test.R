#' Test the Wasserstein distance between two groups
#'
#' Measures the Wasserstein (earth mover's) distance between two groups, in one feature or several,
#' with a confidence interval and a p-value that allow for the transport plan having been chosen
#' from the same data. Call it like [t.test()]: with a formula and data, or with two samples.
#'
#' Giving an option that the method does not use is an error. Choices such as `method` can be
#' shortened.
#'
#' # Coming from t.test
#'
#' **Which method.** Choose before seeing a result.
#'
#' | Question | Call |
#' | --- | --- |
#' | Do the means differ, and how far apart are the groups? | The default |
#' | How far apart are the populations, in spread and shape too? | `method = "population"` |
#' | How far apart are they in many features, as a number to rank by? | `method = "sliced"` |
#' | Is there any difference at all? | `method = "permutation"` |
#' | Which of many features differ? | [wasserstein_screen()] |
#' | How far apart are these objects' true values? | `method = "noise_free"` with `sigma` |
#'
#' Give known errors only if the question is about the measured objects themselves. If the rows
#' stand for populations, leave `sigma` out: the errors are already in the rows' spread.
#'
#' With one feature, the default's p-value is usually that of Welch's two-sided test. It is larger
#' where that test is unsafe, as for a small group that shows little variation.
#'
#' **`alternative` is about the distance**, which has no sign, and not about which group is
#' larger. The default, `"greater"`, asks whether the groups differ in either direction, as
#' `t.test`'s `"two.sided"` does. `"less"` with a margin as `null.value` tests for equivalence.
#' The interval is always two-sided.
#'
#' **Pairs.** Give two samples with `paired = TRUE`, or a formula with `cluster = id`, and
#' `method = "population"` or `"permutation"`. Pairing changes the uncertainty and not the target:
#' the two distributions are still compared, not each pair's difference.
#'
#' **Seeds.** A call repeats exactly, and [set.seed()] has no effect. `seed` gives other draws.
#'
#' # Classes
#'
#' [is.na()] decides what is missing, so haven's user-defined missing values are. A grouping
#' column's value labels name the groups. A `difftime` counts in its own unit, or in that of the
#' first if there are several. Censored times, as from `survival::Surv()`, are refused. For a
#' `survey::svydesign()`, pass its data, with `weights` and `cluster`.
#'
#' @param x,y Two samples: numeric vectors, or matrices or data frames with a row for each
#'   observation. Columns are matched by name if both have names, and otherwise by position. With
#'   `formula` or `group`, `x` is the data, as from a pipe.
#' @param formula `response ~ group`. The response is a variable, an expression such as `log(a)`,
#'   a matrix, `cbind(a, b)` for several features, or `.` for every other numeric column
#'   (`. - id` leaves one out). The data may come first instead, as from a pipe.
#' @param data A data frame or tibble; or, with `group`, a dense or sparse matrix with a row for
#'   each observation.
#' @param subset The rows to use: a condition, evaluated in `data`, or row numbers.
#' @param na.action `na.omit` drops incomplete rows and counts them in the notes; `na.fail`
#'   refuses them.
#' @param ... The options of the default method, by their full names.
#' @param group Instead of a formula: a column's name, with or without quotes, or a vector with each
#'   row's label. A vector's names must not put the data's row names in another order.
#' @param features With `group`, the names of the columns to compare. By default, all the other
#'   numeric ones.
#' @param levels The first and the second group. By default they follow [factor()]'s order.
#' @param method With no noise given, `"conditional"` gives an approximate interval for the distance
#'   between the two populations, and its test responds to means. `"population"` is approximate, and
#'   also sees spread and shape. `"sliced"` is approximate, for the distance along a direction
#'   averaged over all directions, which stays informative with many features. `"permutation"` tests
#'   whether both samples come from one distribution, and gives no interval.
#'
#'   With known Gaussian noise, `"noise_free"` gives a conservative interval for the distance
#'   between these rows' noise-free values. `"conditional"` is then for the chosen plan's *signed
#'   cost on the noise-free values*, which can be negative. It is exact once any ties are dithered,
#'   but long when matched gaps are near zero. `"randomized"` is conservative for a like target.
#' @param conditioning For `"conditional"`. `"coupling"` is Duy and Takeuchi's event; `"direction"`
#'   has the same target and guarantee, and a far shorter interval. `"hybrid"` bounds that target
#'   when the noise is estimated. `"auto"` is `"direction"` with a noise option; without one it
#'   bounds the distance between the populations or, under `"sqeuclidean"`, is `"hybrid"`.
#' @param metric The cost of moving one point to another: `"cityblock"`; `"sqeuclidean"`, except
#'   for `"population"`; or `"euclidean"`, for `"population"` and `"permutation"`.
#' @param alternative Whether the target is `"greater"` than `null.value`, `"less"`, or either
#'   (`"two.sided"`). It says nothing of which group is larger.
#' @param paired Whether row i of `x` and row i of `y` are a pair. For `"population"`,
#'   `"sliced"` and `"permutation"`.
#' @param weights,freq_weights,cluster Sampling weights, for `"population"` and `"sliced"`; whole
#'   counts, equal to repeating each row; and labels for rows that were sampled together, such as a
#'   patient's, for those two and `"permutation"`. Each is evaluated in `data`, as in [lm()],
#'   or is a column's name, and a dot in the formula leaves its columns out. With two samples each
#'   is a list of two vectors. For ids that start again at each site, `cluster = ~ site + id` or
#'   `c("site", "id")` makes a cluster of each combination.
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
#' @param scale `TRUE` divides each feature by its standard deviation, under every method: it is
#'   `"noise"` where that applies, and `"permutation"` takes a figure that ignores the labels.
#'   `"noise"` divides each feature by its noise's standard deviation or, with no noise given, by
#'   that within the groups. Numbers give one divisor for each feature. `FALSE` is no scaling.
#' @param solver `"auto"`, `"cvxpy"` (HiGHS), the name of any installed cvxpy solver, `"network"`
#'   or `"sort"` (one feature). Where several plans are optimal, solvers may choose differently.
#' @param ties `"dither"` lets `"conditional"` break ties, which with a noise option, `"direction"`
#'   or `"coupling"` it does by adding noise one recording step wide;
#'   `"raise"` makes ties an error.
#' @param resolution The step that each feature was recorded in. By default it is detected.
#' @param seed A whole number, which is mixed with a hash of the data. With `NULL` a call still
#'   repeats exactly. R's own generator is not used, so [set.seed()] has no effect.
#' @param n_draws The number of noise splits that `"randomized"` averages.
#' @param noise_scale How much noise `"randomized"` adds before choosing a plan, relative to the
#'   data's own.
#' @param n_resamples The number of splits for `"permutation"` and, at most, for `"sliced"`; of
#'   resamples for `"population"`; or of draws of the noise for `"noise_free"`.
#' @param n_projections The number of directions that `"sliced"` averages over. By default, about
#'   256. The interval allows for their random error.
#' @param n_jobs Threads for draws, splits or a table's rows; -1 for one on each core. It never
#'   changes a result.
#' @param progress Whether to show a progress bar. By default, after a few seconds in a terminal.
#'
#' @return A list of class `c("wasserstein_test", "htest")`, which [saveRDS()] can store.
#' \describe{
#'   \item{`estimate`}{The distance: the optimal cost on the data as given or, for `"sliced"`,
#'     its mean over the directions.}
#'   \item{`statistic`, `stderr`, `parameter`}{The estimate of the target, its standard error, and
#'     the degrees of freedom, which are infinite for known noise. For the methods that resample,
#'     the distance and the number of resamples. For `"sliced"`, the distance corrected for sampling
#'     variation, which is the number to rank by, its standard error, and the number of directions.}
#'   \item{`p.value`, `conf.int`, `null.value`, `alternative`, `method`, `data.name`}{As for
#'     [t.test()].}
#'   \item{`guarantee`}{`"exact"`, `"conservative"` or `"approximate"`.}
#'   \item{`naive`}{The inference that ignores how the plan was chosen, for contrast only.}
#'   \item{`truncation`}{The statistic's range under the event, for `"conditional"`.}
#'   \item{`direction`, `contributions`}{The weights on each group's values that define the target,
#'     and the statistic split by feature.}
#'   \item{`plan`, `basis`}{The mass moved from row `x` of the first group to row `y` of the second,
#'     counting the rows that were used; and the cells of an optimal basis.}
#'   \item{`null.distribution`}{The permutation test's distance for each split.}
#'   \item{`nobs`, `levels`, `features`, `metric`, `solver`, `notes`}{What was used, and what was
#'     done to it.}
#'   \item{`format`, `internal`}{For the package's own use.}
#' }
#' A member that has no meaning for the method is absent.
#' @seealso [wasserstein_2samp()], [wasserstein_table()], [wasserstein_screen()], [by_feature()],
#'   [summary.wasserstein_test()], [plot.wasserstein_test()], [tidy.wasserstein_test()],
#'   [selinfot-conditions]
#' @examplesIf selinfot_available()
#' wasserstein_test(
#'   cbind(Petal.Length, Petal.Width) ~ Species,
#'   data = iris, subset = Species != "setosa"
#' )
#'
#' ToothGrowth |> wasserstein_test(log(len) ~ supp, method = "population")
#'
#' wasserstein_test(state.x77, group = state.region == "South", method = "sliced", scale = TRUE)
#'
#' wasserstein_test(extra ~ group, sleep, cluster = ID, method = "permutation")
#' with(sleep, wasserstein_test(extra[1:10], extra[11:20], paired = TRUE, method = "permutation"))
#' @export
wasserstein_test <- function(x, ...) {
  UseMethod("wasserstein_test", call_form(x, ...))
}

# What to dispatch on. The first argument alone does not tell: a pipe's data and one of two samples
# may both be a data frame or a matrix, and `formula` and `data` may be named in any order.
call_form <- function(x, ...) {
  given <- c(names(substitute(list(...)))[-1], character(...length()))[seq_len(...length())]
  # These two may be shortened, as they come before the methods' dots.
  is_named <- function(argument) any(startsWith(argument, given[nzchar(given)]))
  first <- if (!missing(x)) x
  form <- if ("y" %in% given) {
    "default"
  } else if (any(is.null(first), inherits(first, "formula"), is_named("data"))) {
    "formula"
  } else if (any(is_named("formula"), c("group", "features") %in% given, is_string(first))) {
    "data.frame"
  } else if (all(nzchar(given))) {
    if (is.list(first)) "data.frame" else "default"
  } else {
    second <- ...elt(match("", given))
    if (any(is_string(second), inherits(second, "formula"))) "data.frame" else "default"
  }
  structure(integer(), class = c(setdiff(class(first), c("formula", "data.frame")), form))
}

#' @rdname wasserstein_test
#' @export
wasserstein_test.formula <- function(formula = NULL, data = NULL, subset = NULL,
                                     na.action = getOption("na.action", "na.omit"), ...,
                                     group = NULL, features = NULL, levels = NULL,
                                     weights = NULL, freq_weights = NULL, cluster = NULL) {
  options <- given_options(match.call(), environment(), design_names)
  test_design(read_design(formula, data, options, environment(), parent.frame()))
}

#' @rdname wasserstein_test
#' @export
wasserstein_test.data.frame <- function(x, formula = NULL, subset = NULL,
                                        na.action = getOption("na.action", "na.omit"), ...,
                                        group = NULL, features = NULL, levels = NULL,
                                        weights = NULL, freq_weights = NULL, cluster = NULL) {
  options <- given_options(match.call(), environment(), c("x", design_names))
  test_design(read_design(formula, x, options, environment(), parent.frame()))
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
  result$data.name <- paste(response, "by", design$group_name)
  result
}
