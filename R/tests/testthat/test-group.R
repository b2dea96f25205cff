need_python()

values <- as.matrix(trial[c("a", "b")])
expected <- wasserstein_test(cbind(a, b) ~ arm, trial)

test_that("`group` is a bare name, an expression or a vector", {
  expect_same(wasserstein_test(trial[1:3], group = arm), expected)
  expect_same(wasserstein_test(trial[1:3], group = trial$arm), expected)
  expect_same(wasserstein_test(cbind(values, g = rep(1:2, each = 6)), group = g), expected)
  coded <- cbind(trial[1:2], dose = 1:12)
  expect_same(wasserstein_test(coded, group = dose > 6), expected)
  dose <- 1:3
  expect_same(wasserstein_test(coded, group = dose > 6), expected)
  expect_identical(
    wasserstein_table(trial, group = toupper(arm), by = "site")$p.value,
    wasserstein_table(. ~ arm | site, trial)$p.value
  )
})

test_that("a variable with a column's name is still the caller's", {
  site <- "arm"
  expect_same(wasserstein_test(trial, group = site, features = c("a", "b")), expected)
  site <- trial$arm
  expect_warning(rows <- wasserstein_screen(trial, group = site), "read from your variables")
  expect_identical(unique(rows$group), "control")
})

test_that("a test and a table take a matrix, dense or sparse", {
  result <- wasserstein_test(values, group = trial$arm)
  expect_same(result, expected)
  expect_identical(result$data.name, "a, b by trial$arm")
  expect_identical(
    with(trial, wasserstein_table(values, group = arm, by = site, features = "b")),
    wasserstein_table(b ~ arm | site, trial)
  )
  expect_same(
    wasserstein_test(values, group = trial$arm, subset = -1, sigma = 1:12 / 10),
    wasserstein_test(cbind(a, b) ~ arm, trial, subset = -1, sigma = 1:12 / 10)
  )
  expect_refused(wasserstein_test(t(values), group = trial$arm), "transpose")
  skip_if_not_installed("Matrix")
  sparse <- Matrix::Matrix(values, sparse = TRUE)
  expect_same(wasserstein_test(sparse, group = trial$arm), expected)
  expect_same(wasserstein_test(sparse ~ arm, trial), expected)
})

test_that("names that put the rows in another order are refused", {
  ids <- paste0("cell", 1:12)
  named <- `rownames<-`(values, ids)
  arm <- stats::setNames(trial$arm, ids)
  unit <- stats::setNames(1:12, ids)
  about <- data.frame(kind = arm, unit)[12:1, ]
  refused <- function(code) expect_refused(code, "in different orders")
  for (f in c(wasserstein_test, wasserstein_table, wasserstein_screen)) {
    refused(f(named, group = rev(arm)))
    refused(f(data.frame(named), group = rev(arm)))
    refused(f(named, group = arm, cluster = rev(unit)))
    refused(f(named, group = arm, cluster = about["unit"]))
    refused(f(values, group = arm, weights = rev(unit)))
    refused(f(named ~ rev(arm)))
    refused(f(named ~ kind, about))
  }
  refused(wasserstein_screen(named, group = arm, by = about["unit"]))
  refused(wasserstein_test(unit, rev(unit), paired = TRUE, method = "permutation"))
  refused(wasserstein_test(unit, unit, weights = list(NULL, rev(unit)), method = "population"))

  expect_same(wasserstein_test(named, group = arm), expected)
  looked_up <- c(cell2 = "control", cell1 = "treated")[rep(1:2, each = 6)]
  expect_same(wasserstein_test(named, group = looked_up), expected)
})
