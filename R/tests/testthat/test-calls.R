need_python()

test_that("groups that do not overlap give t.test's interval", {
  welch <- t.test(Petal.Length ~ Species, iris, subset = Species != "versicolor", conf.level = 0.9)
  result <- wasserstein_test(
    Petal.Length ~ Species, iris,
    subset = Species != "versicolor", conf.level = 0.9
  )
  expect_s3_class(result, c("wasserstein_test", "htest"), exact = TRUE)
  expect_equal(result$conf.int, structure(-rev(welch$conf.int), conf.level = 0.9), tolerance = 1e-9)
  usual <- t.test(Petal.Length ~ Species, iris, subset = Species != "versicolor")$conf.int
  expect_equal(c(confint(result, level = 0.95)), -rev(usual), tolerance = 1e-9)
  expect_equal(result[c("parameter", "stderr")], unclass(welch)[c("parameter", "stderr")])
  expect_identical(result$data.name, welch$data.name)
})

test_that("with one feature the default's p-value is Welch's, unless the truncation is wide", {
  agreeing <- 0
  sets <- list(ToothGrowth[1:2], chickwts, warpbreaks[c(1, 2)], warpbreaks[c(1, 3)])
  for (data in sets) {
    for (pair in utils::combn(split(data[[1]], data[[2]]), 2, simplify = FALSE)) {
      result <- wasserstein_test(pair[[1]], pair[[2]])
      welch <- t.test(pair[[1]], pair[[2]])
      if (min(abs(result$truncation - result$statistic)) >= 4 * result$stderr) {
        expect_equal(c(result$conf.int), sort(abs(welch$conf.int)), tolerance = 0.01)
      } else {
        expect_equal(result$p.value / welch$p.value, 1, tolerance = 1e-9)
        agreeing <- agreeing + 1
      }
    }
  }
  expect_identical(agreeing, 18)
})

test_that("every form of call agrees", {
  expected <- wasserstein_test(cbind(a, b) ~ arm, trial)
  both <- as.matrix(trial[1:2])
  nested <- data.frame(arm = trial$arm, m = I(both))
  forms <- list(
    trial |> wasserstein_test(cbind(a, b) ~ arm),
    trial |> wasserstein_test(formula = . - site ~ arm),
    trial |> wasserstein_test(group = "arm", features = c("a", "b")),
    wasserstein_test(data = trial[1:3], group = "arm"),
    wasserstein_test(both ~ trial$arm),
    wasserstein_test(. ~ arm, nested),
    wasserstein_test(cbind(a, b) ~ factor(arm), as.list(trial)),
    do.call(wasserstein_test, list(cbind(a, b) ~ arm, trial)),
    lapply(list(trial), wasserstein_test, cbind(a, b) ~ arm)[[1]],
    lapply(list(cbind(a, b) ~ arm), wasserstein_test, data = trial)[[1]],
    do.call("wasserstein_test", list(data = trial, formula = cbind(a, b) ~ arm)),
    wasserstein_test(subset = a > 0, data = trial, formula = cbind(a, b) ~ arm),
    wasserstein_test(data = trial, cbind(a, b) ~ arm, a > 0, na.fail),
    wasserstein_test(dat = trial, form = cbind(a, b) ~ arm, sub = a > 0),
    wasserstein_test(cbind(a, b) ~ arm, trial, a > 0, na.fail),
    trial |> wasserstein_test(cbind(a, b) ~ arm, a > 0, na.fail),
    trial |> wasserstein_test(formula = cbind(a, b) ~ arm, a > 0),
    wasserstein_test(NULL, trial[1:3], group = "arm"),
    wasserstein_test(as.list(trial), cbind(a, b) ~ arm),
    wasserstein_test(cbind(both, g = rep(1:2, each = 6)), . ~ g),
    wasserstein_test(cbind(both, g = rep(1:2, each = 6)), group = "g"),
    wasserstein_test(x = trial, formula = cbind(a, b) ~ arm, paired = FALSE),
    wasserstein_test(control, treated),
    wasserstein_test(y = as.matrix(treated), x = as.matrix(control), paired = FALSE),
    Map(wasserstein_test, list(control), list(treated))[[1]],
    wasserstein_2samp(control, treated[2:1]),
    wasserstein_2samp(as.matrix(control), as.matrix(treated[2:1])),
    wasserstein_2samp(unname(as.matrix(control)), treated)
  )
  for (result in forms) expect_same(result, expected)
})

test_that("two vectors are named as by t.test, and other classes can have methods", {
  result <- wasserstein_test(control$a, treated$a)
  expect_identical(result$data.name, t.test(control$a, treated$a)$data.name)
  assign("wasserstein_test.assay", function(x, ...) "its own method")
  expect_identical(wasserstein_test(structure(list(), class = "assay")), "its own method")
})

test_that("each argument is evaluated once", {
  count <- 0
  counted <- function(value) {
    count <<- count + 1
    value
  }
  wasserstein_test(counted(control), counted(treated), sigma = counted(1))
  wasserstein_test(counted(trial), counted(a ~ arm), counted(a > 0), sigma = counted(1))
  expect_identical(count, 7)
})

test_that("choices can be shortened", {
  test <- function(...) wasserstein_test(a ~ arm, trial, ...)
  expect_identical(
    test(method = "cond", conditioning = "coup", metric = "sq", solver = "net", ties = "r"),
    test(conditioning = "coupling", metric = "sqeuclidean", solver = "network", ties = "raise")
  )
  table <- wasserstein_table(a ~ arm | site, trial, adjust = "bonf")
  expect_equal(table$adj.p.value, p.adjust(table$p.value, "bonferroni"))
})

test_that("a user of t.test is told what the alternative is about", {
  expect_warning(
    result <- wasserstein_test(mpg ~ am, mtcars, alternative = "less"),
    "not whether the first is smaller",
    class = "selinfot_warning"
  )
  expect_output(print(result), "not which group is larger")
  expect_silent(wasserstein_test(mpg ~ am, mtcars, alternative = "less", null.value = 10))
})

test_that("expressions are evaluated, and name their features", {
  shift <- 1
  result <- wasserstein_test(cbind(log(a + shift), gap = a - b) ~ site > 5, trial)
  by_hand <- with(trial, cbind(log(a + 1), a - b))
  expect_same(result, wasserstein_2samp(by_hand[trial$site < 5, ], by_hand[trial$site > 5, ]))
  expect_identical(result$features, c("log(a + shift)", "gap"))
  expect_identical(result$levels, c("FALSE", "TRUE"))
})

test_that("replicates go through the formula", {
  pilot <- data.frame(a = c(1.1, 1.9, 1.4, 5.2, 6.6, 5.9), arm = rep(unique(trial$arm), each = 3))
  expected <- wasserstein_2samp(
    log(control$a), log(treated$a),
    noise_data = list(log(pilot$a[1:3]), log(pilot$a[4:6]))
  )
  expect_same(wasserstein_test(log(a) ~ arm, trial, noise_data = pilot), expected)
  halves <- list(pilot[1:3, ], pilot[4:6, ])
  expect_same(wasserstein_test(log(a) ~ arm, trial, noise_data = halves), expected)
  expect_refused(wasserstein_test(b ~ arm, trial, noise_data = pilot), "no column for `b`")
  b <- 1:6
  expect_refused(wasserstein_test(a * b ~ arm, trial, noise_data = pilot), "no column for `a * b`")
  expect_refused(wasserstein_test(trial$a ~ arm, trial, noise_data = pilot), "no column for")
})

test_that("subset takes conditions and row numbers, and standard errors follow it", {
  errors <- seq(0.2, 1.3, by = 0.1)
  data <- cbind(trial, errors)
  expected <- wasserstein_test(a ~ arm, data[-(1:2), ], sigma = "errors")
  within_function <- function(formula, least) {
    wasserstein_test(formula, data, errors > least, sigma = "errors")
  }
  expect_same(within_function(a ~ arm, 0.35), expected)
  expect_same(wasserstein_test(a ~ arm, trial, subset = -(1:2), sigma = errors), expected)
  expect_same(
    wasserstein_test(cbind(a, b) ~ arm, data, 3:12, sigma = list(a = errors, b = "errors")),
    wasserstein_test(cbind(a, b) ~ arm, data[3:12, ], sigma = "errors")
  )
  expect_same(
    wasserstein_test(cbind(a, b) ~ arm, trial, subset = c(1, 12), sigma = errors),
    wasserstein_2samp(control[1, ], treated[6, ], sigma = 0.2, sigma_y = 1.3)
  )
  unsure <- wasserstein_test(a ~ arm, trial, subset = c(NA, rep(TRUE, 11)))
  expect_match(unsure$notes, "Dropped 1 row")
})

test_that("a default passed on by a wrapper is used", {
  wrapper <- function(how = "permutation") wasserstein_test(a ~ arm, trial, method = how)
  expect_match(wrapper()$method, "permutation")
})

test_that("alternative can be abbreviated, and scalars can carry names", {
  result <- wasserstein_test(a ~ arm, trial, alternative = "two", null.value = c(mean = 3))
  expect_identical(result$alternative, "two.sided")
  expect_equal(result$p.value, t.test(a ~ arm, trial, mu = -3)$p.value, tolerance = 1e-4)
})

test_that("the plan counts rows from 1", {
  result <- wasserstein_test(cbind(a, b) ~ arm, trial, subset = -1)
  gaps <- abs(control[-1, ][result$plan$x, ] - treated[result$plan$y, ])
  expect_equal(c(distance = sum(result$plan$mass * rowSums(gaps))), result$estimate)
})

test_that("R's random numbers are left alone", {
  withr::local_seed(1)
  before <- .Random.seed
  first <- wasserstein_test(a ~ arm, trial, method = "randomized", n_draws = 8)
  expect_identical(.Random.seed, before)
  threaded <- wasserstein_test(a ~ arm, trial, method = "randomized", n_draws = 8L, n_jobs = 2)
  expect_same(threaded, first)
})

test_that("scale = TRUE divides by the standard deviation, and FALSE by nothing", {
  test <- function(...) wasserstein_test(cbind(a, b) ~ arm, trial, ...)
  expect_same(test(scale = TRUE), test(scale = "noise"))
  # The groups do not overlap in either feature, so the distance is that between their means.
  gaps <- abs(colMeans(control) - colMeans(treated))
  pooled <- sqrt((sapply(control, var) + sapply(treated, var)) / 2)
  expect_equal(test(scale = TRUE)$estimate[[1]], sum(gaps / pooled))
  expect_same(test(scale = FALSE), test())
  expect_identical(test(scale = FALSE)$notes, test()$notes)
  for (method in c("population", "permutation")) {
    wide <- wasserstein_test(cbind(a, b = 1000 * b) ~ arm, trial, scale = TRUE, method = method)
    expect_equal(wide$estimate, test(scale = TRUE, method = method)$estimate)
  }
})
