need_python()

survey <- data.frame(
  a = round(qnorm(ppoints(24))[c(seq(1, 23, 2), seq(24, 2, -2))] + rep(0:1, each = 12), 2),
  arm = rep(1:2, each = 12), wt = rep(1:4, 6), id = c(1:12, 12:1)
)
population <- function(...) wasserstein_test(..., method = "population", n_resamples = 199)

test_that("weights and clusters are evaluated in the data, however they are named", {
  first <- survey$arm == 1
  pair <- function(column) list(column[first], column[!first])
  expected <- population(
    survey$a[first], survey$a[!first],
    weights = pair(survey$wt), cluster = pair(survey$id)
  )
  expect_false(identical(numbers(expected), numbers(population(a ~ arm, survey))))
  outside <- survey$wt
  twice <- 2
  scaled <- function(formula, by) {
    wasserstein_test(
      formula, survey,
      weights = wt * by, cluster = id, method = "population", n_resamples = 199
    )
  }
  forms <- list(
    population(a ~ arm, survey, weights = wt, cluster = id),
    population(. ~ arm, survey, weights = twice * wt, cluster = factor(id)),
    population(. ~ arm, survey, weights = "wt", cluster = ~id),
    population(. ~ arm, survey, weights = survey$wt, cluster = letters[id]),
    population(survey, group = "arm", weights = wt, cluster = "id"),
    survey |> population(a ~ arm, weights = outside, cluster = id),
    with(survey, population(a ~ arm, weights = wt, cluster = id)),
    lapply(list(survey), population, a ~ arm, weights = outside, cluster = id)[[1]],
    do.call(population, list(a ~ arm, survey, weights = outside, cluster = survey$id)),
    scaled(a ~ arm, 4),
    population(
      survey$a[first], survey$a[!first],
      weights = list(y = outside[!first], x = outside[first]),
      cluster = list(factor(1:12), factor(12:1, 12:1))
    )
  )
  for (result in forms) expect_same(result, expected)
  table <- wasserstein_table(
    . ~ arm, survey,
    weights = wt, cluster = id, method = "pop", n_resamples = 199
  )
  expect_equal(c(table$conf.low, table$conf.high), c(expected$conf.int))
})

test_that("they follow subset, and a missing one is dropped or refused", {
  outside <- survey$wt
  expected <- population(a ~ arm, survey[-(1:2), ], weights = wt)
  expect_same(population(a ~ arm, survey, subset = -(1:2), weights = outside), expected)
  outside[1:2] <- NA
  expect_same(population(a ~ arm, survey, weights = outside), expected)
  expect_refused(population(a ~ arm, survey, weights = outside, na.action = na.fail), "na.omit")
})

test_that("several columns of ids make a cluster of each combination", {
  nested <- data.frame(survey[1:2], site = (survey$id - 1) %/% 4, id = survey$id %% 4)
  expected <- population(a ~ arm, survey, cluster = id)
  expect_same(population(. ~ arm, nested, cluster = ~ site + id), expected)
  expect_same(population(nested, group = "arm", cluster = c("site", "id")), expected)
  nested$site[[3]] <- NA
  expect_same(
    population(a ~ arm, nested, subset = -1, cluster = ~ factor(site) + id),
    population(a ~ arm, survey[-c(1, 3), ], cluster = id)
  )
  expect_refused(population(a ~ arm, nested, cluster = c("site", "di")), "names \"di\"")
})

test_that("ids that are typed in two ways reach Python as they are, and are refused", {
  for (other in c("p1 ", "P1\u00a0")) {
    survey$id <- replace(paste0("P", c(1:12, 12:1)), 24, other)
    for (cluster in c(~id, ~ factor(id), ~ I(wt > 9) + id)) {
      expect_refused(population(a ~ arm, survey, cluster = cluster), "'P1', '")
    }
  }
  expect_refused(population(1:6, 3:8, cluster = list(1:6, as.character(1:6))), "1, '1'")
})

test_that("counts equal repeated rows, and may pass R's largest integer", {
  repeated <- survey[rep(1:24, survey$wt), ]
  counted <- wasserstein_test(a ~ arm, survey, freq_weights = wt)
  expect_same(counted, wasserstein_test(a ~ arm, repeated))
  counts <- list(c(3e9, 1e9), c(1e9, 3e9))
  result <- population(0:1, 0:1, freq_weights = counts)
  expect_equal(result$estimate[[1]], 0.5)
  expect_identical(result$nobs, c(4e9, 4e9))
  expect_output(print(result), "n = 4000000000")
  expect_output(print(summary(result, 0.9)), "n = 4,000,000,000)", fixed = TRUE)
  withr::local_pdf(NULL)
  expect_identical(plot(result, "coupling"), result)
})

test_that("a paired permutation test is that of all sign flips", {
  x <- sleep$extra[1:10]
  y <- sleep$extra[11:20]
  flips <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), 10)))
  distances <- apply(flips, 1, function(flip) {
    mean(abs(sort(ifelse(flip, y, x)) - sort(ifelse(flip, x, y))))
  })
  result <- wasserstein_test(x, y, paired = TRUE, method = "permutation")
  expect_equal(result$p.value, mean(distances >= distances[[1]] - 1e-12))
  expect_equal(sort(result$null.distribution), sort(distances))
  expect_same(wasserstein_test(extra ~ group, sleep, cluster = ID, method = "perm"), result)
  error <- expect_error(wasserstein_test(x, y, paired = TRUE), class = "selinfot_input_error")
  expect_match(conditionMessage(error), "population")
  expect_no_match(conditionMessage(error), "Leave it out")
})
