need_python()

# The code in an error's message that contains `part`.
advised <- function(code, part) {
  message <- conditionMessage(testthat::expect_error(code, class = "selinfot_input_error"))
  grep(part, strsplit(message, "`")[[1]], fixed = TRUE, value = TRUE)
}
run <- function(...) eval(str2lang(paste0(...)), parent.frame())

test_that("the advice on pairs runs", {
  pairs <- data.frame(sleep[1:2], id = sleep$ID)
  x <- sleep$extra[1:10]
  y <- sleep$extra[11:20]
  for (method in c("conditional", "pop", "perm")) {
    attempt <- function(f) f(extra ~ group, pairs, paired = TRUE, method = method)
    in_full <- if (method == "perm") "permutation" else "population"
    expected <- wasserstein_test(x, y, paired = TRUE, method = in_full)
    expect_same(run(advised(attempt(wasserstein_test), "(x, y")), expected)
    options <- advised(attempt(wasserstein_test), "cluster =")
    expect_same(run("wasserstein_test(extra ~ group, pairs, ", options, ")"), expected)
    options <- advised(attempt(wasserstein_table), "cluster =")
    table <- run("wasserstein_table(extra ~ group, pairs, ", options, ")")
    expect_equal(table$p.value, expected$p.value)
  }
  expect_s3_class(run(advised(wasserstein_test(Pair(x, y) ~ 1), "(x, y")), "htest")
})

test_that("a survey design is refused, with advice that runs", {
  # The members of survey::svydesign(~id, weights = ~dose) that the advice reads.
  rows <- data.frame(ToothGrowth, id = rep(1:30, each = 2))
  design <- list(variables = rows, cluster = rows["id"], weights = rows$dose)
  class(design) <- c("mock", "survey.design")
  .S3method("weights", "mock", function(object, ...) object$weights)
  options <- advised(wasserstein_test(len ~ supp, design), "data =")
  expect_same(
    run("wasserstein_test(len ~ supp, ", options, ")"),
    wasserstein_test(len ~ supp, rows, weights = dose, cluster = id, method = "population")
  )
  expect_refused(wasserstein_test(a ~ b, structure(list(), class = "svyrep.design")), "= psu")
  expect_refused(design |> wasserstein_test(len ~ supp), "survey design")
  expect_refused(wasserstein_table(design, group = "supp"), "survey design")
  expect_refused(wasserstein_test(design, design), "survey design")
  expect_refused(wasserstein_test(len ~ supp, design = design), "Did you mean `data`?")
})

test_that("censored times are refused wherever they would be measurements", {
  trial$life <- structure(cbind(time = 1:12, status = 0:1), class = "Surv", type = "right")
  refused <- function(code) expect_refused(code, "censored times, which are not supported")
  check <- function() {
    for (formula in c(life ~ arm, cbind(a, life) ~ arm, I(life) ~ arm, . ~ arm)) {
      refused(wasserstein_test(formula, trial))
      refused(wasserstein_table(formula, trial, subset = -1))
    }
    refused(wasserstein_test(trial, group = "arm", features = "life"))
    refused(wasserstein_test(trial$life, trial$life))
    refused(wasserstein_test(1:5, trial$life))
    refused(wasserstein_test(trial["life"], trial["life"]))
    refused(wasserstein_test(cbind(a, b) ~ arm, trial, noise_data = trial$life))
    expect_identical(wasserstein_test(. - life - site ~ arm, trial)$features, c("a", "b"))
  }
  check()
  # Again with the class's own methods loaded.
  skip_if_not_installed("survival")
  refused(wasserstein_test(survival::Surv(time, status) ~ sex, survival::lung))
  check()
})
