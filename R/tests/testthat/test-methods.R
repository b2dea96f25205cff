# Written by version 0.1.0 from `wasserstein_test(cbind(a, b) ~ arm, trial, sigma = 0.5)`.
# Never write it again: it stands for the files that users have kept.
saved_file <- normalizePath(test_path("fixtures", "format-1.rds"))
saved <- readRDS(saved_file)
saved_stderr <- 0.5 * sqrt(2 * (1 / 6 + 1 / 6))

# Written by version 0.3.0, likewise for good: `default` and `randomized` (`sigma = 2, n_draws = 4`)
# from `len ~ supp` in ToothGrowth; `population` and `permutation` from `extra ~ group` in sleep,
# with `cluster = ID, n_resamples = 199`.
third_file <- normalizePath(test_path("fixtures", "format-3.rds"))
second_file <- normalizePath(test_path("fixtures", "format-2.rds"))

test_that("a saved result works in a new process with no Python", {
  printed <- run_r(python = "/no/such/python", bquote({
    result <- readRDS(.(saved_file))
    print(result)
    print(summary(result))
    print(confint(result, level = 0.95))
    print(nrow(tidy(result)) + nrow(glance(result)))
    pdf(NULL)
    for (kind in c("interval", "coupling", "density")) plot(result, kind)
    for (later in c(readRDS(.(second_file)), readRDS(.(third_file)))) {
      print(later)
      print(summary(later))
      for (kind in list(NULL, "coupling", "ecdf")) plot(later, kind)
      if (!is.null(later$truncation)) plot(later, "density")
    }
    tryCatch(confint(result, level = 0.9), selinfot_setup_error = function(e) message("no Python"))
  }))
  expect_null(attr(printed, "status"))
  expected <- c(
    "data:  cbind(a, b) by arm", "Guarantee:  exact", "[1] 2",
    "null hypothesis: no difference in means", "The table of features needs Python.",
    "design:  10 pairs", "no Python"
  )
  expect_identical(intersect(expected, printed), expected)
  expect_match(printed, "^ +2.5 % +97.5 %$", all = FALSE)
})

test_that("a saved result gives any level", {
  need_python()
  expected <- saved$statistic[[1]] + qnorm(c(0.1, 0.9)) * saved_stderr
  interval <- confint(saved, level = 0.8)
  expect_equal(interval[1, ], c(`10 %` = expected[[1]], `90 %` = expected[[2]]), tolerance = 1e-6)
  expect_identical(tidy(saved, conf.level = 0.8)$conf.low, interval[[1]])
  expect_identical(summary(saved, 0.8)$coefficients["conditional", "conf.high"], interval[[2]])
  expect_output(print(summary(saved, 0.8)), paste("80% interval", signif(expected[[1]], 4)))
})

# Written by version 0.2.0 from `wasserstein_test(len ~ supp, ToothGrowth)`, as `hybrid`, and with
# `method = "population", n_resamples = 199`, as `population`. Never write it again either.
test_that("results saved in format 2 print, plot and give any level", {
  need_python()
  saved <- readRDS(second_file)
  welch <- t.test(len ~ supp, ToothGrowth)
  expect_equal(saved$hybrid$p.value, welch$p.value, tolerance = 1e-9)
  withr::local_pdf(NULL)
  for (result in saved) {
    expect_output(print(result), "len by supp")
    expect_no_error(plot(result))
    expect_equal(unname(confint(result)[1, ]), as.numeric(result$conf.int))
    expect_lt(confint(result, level = 0.8)[[2]], result$conf.int[[2]])
  }
})

test_that("results saved in format 3 keep their numbers and clusters, and give any level", {
  need_python()
  saved <- readRDS(third_file)
  expect_equal(saved$default$p.value, t.test(len ~ supp, ToothGrowth)$p.value, tolerance = 1e-9)
  for (result in saved[c("default", "randomized", "population")]) {
    expect_equal(ask_about(result, "relevel")$conf.int, result$conf.int, tolerance = 1e-9)
    expect_lt(confint(result, level = 0.8)[[2]], result$conf.int[[2]])
  }
  paired <- wasserstein_screen(extra ~ group, sleep, cluster = ID)
  for (result in saved[c("population", "permutation")]) expect_equal(by_feature(result), paired)
})

test_that("results saved in every format say how their features differ", {
  need_python()
  withr::local_pdf(NULL)
  gaps <- function(x, y) mean(abs(sort(x) - sort(y)))
  expect_equal(by_feature(saved)$distance, unname(mapply(gaps, control, treated)))
  teeth <- c(readRDS(second_file), readRDS(third_file)["default"])
  for (result in teeth) {
    expect_equal(by_feature(result)$distance, with(ToothGrowth, gaps(len[1:30], len[31:60])))
    expect_output(print(summary(result)), "in SDs.* higher ")
  }
  for (result in c(list(saved), teeth)) {
    for (kind in c("features", "shift")) expect_identical(plot(result, kind), result)
  }
})

test_that("another level equals a test run at that level", {
  need_python()
  for (method in c("conditional", "randomized", "population")) {
    test <- function(...) wasserstein_test(len ~ supp, ToothGrowth, method = method, ...)
    expect_identical(selinfot:::at_level(test(), 0.99, "level"), test(conf.level = 0.99))
  }
})

test_that("a result holds only plain values", {
  need_python()
  types <- rapply(unclass(wasserstein_test(a ~ arm, trial)), typeof)
  expect_setequal(types, c("character", "double", "integer", "logical"))
})

test_that("print gives the notes and says why an interval is long", {
  need_python()
  result <- wasserstein_test(len ~ supp, ToothGrowth, conditioning = "coupling")
  printed <- paste(capture.output(print(result)), collapse = " ")
  expect_match(printed, "OJ \\(n = 30\\).*95 percent confidence interval.*Ties.*naive length")
})

test_that("a permutation test has the same columns, but no interval", {
  need_python()
  withr::local_pdf(NULL)
  result <- wasserstein_test(a ~ arm, trial, method = "permutation")
  expect_equal(result$p.value, 2 / choose(12, 6))
  expect_identical(lapply(glance(result), class), lapply(glance(saved), class))
  expect_identical(tidy(result)$conf.low, NA_real_)
  expect_output(print(result), "924 splits")
  expect_identical(plot(result), result)
  plot(result, "null")
  expect_true(all(findInterval(range(result$null.distribution), par("usr")[1:2]) == 1))
  expect_refused(confint(result), "no interval", "not_applicable")
  expect_refused(plot(result, "interval"), "no interval", "not_applicable")
  expect_refused(plot(result, "density"), "kind = \"coupling\"", "not_applicable")
})

test_that("plots show the result, and take the frame's settings", {
  withr::local_pdf(NULL)
  shows <- function(values) all(values > par("usr")[[1]] & values < par("usr")[[2]])
  plot(saved)
  expect_true(shows(saved$conf.int))
  plot(saved, "coupling")
  expect_true(shows(trial$a))
  plot(saved, "density")
  expect_true(shows(saved$statistic))
  plot(saved, xlim = c(-2, -1), main = quote(theta))
  expect_true(shows(-1.5) && !shows(saved$statistic))
})

test_that("the distribution functions are those of ecdf(), for any feature and format", {
  need_python()
  withr::local_pdf(NULL)
  for (result in list(saved, wasserstein_test(cbind(a, b) ~ arm, trial))) {
    expect_identical(ecdf_curves(result, NULL)$column, 2L)
    for (feature in c("a", "b")) {
      curves <- ecdf_curves(result, feature)
      expect_equal(curves$x, ecdf(control[[feature]])(curves$values))
      expect_equal(curves$area, mean(abs(sort(control[[feature]]) - sort(treated[[feature]]))))
      plot(result, feature = feature)
      expect_equal(mean(par("usr")[1:2]), mean(range(trial[[feature]])))
    }
  }
})

test_that("a population result has an interval, and no members of a noise model", {
  need_python()
  withr::local_pdf(NULL)
  for (metric in c("cityblock", "euclidean")) {
    result <- wasserstein_test(control, treated, method = "population", metric = metric)
    expect_identical(intersect(names(result), c("stderr", "naive", "truncation")), character())
    expect_identical(lapply(glance(result), class), lapply(glance(saved), class))
    expect_output(print(result), "do not differ.*for the distance between the two populations")
    expect_true(all(diff(c(confint(result, level = 0.5), confint(result)[[2]])) > 0))
    for (kind in c("interval", "coupling", "ecdf")) expect_identical(plot(result, kind), result)
    expect_refused(plot(result, "density"), "no truncated density", "not_applicable")
  }
})

test_that("methods refuse what they would otherwise ignore", {
  expect_refused(confint(saved, 0.9), "`level = 0.99`")
  expect_refused(confint(saved, conf.level = 0.9), "Did you mean `level`?")
  expect_refused(confint(saved, level = 95), "`level = 0.95`")
  expect_refused(summary(saved, alpha = 0.1), "Did you mean `conf.level`?")
  expect_refused(plot(saved, type = "coupling"), "Did you mean `kind`?")
  expect_refused(plot(saved, "null"), "no permuted distances", "not_applicable")
  expect_refused(plot(saved, "coupling", feature = "a"), "only to `kind = \"ecdf\"`")
  expect_refused(plot(saved, feature = "c"), "\"a\", \"b\"")
  expect_refused(plot(saved, "pie"), "`kind` must be one of")
  saved$format <- 4L
  for (method in list(print, summary, confint, plot, tidy, glance)) {
    expect_refused(method(saved), "newer selinfot", "version")
  }
})
