need_python()

result <- wasserstein_test(len ~ supp, ToothGrowth)
table <- wasserstein_table(len ~ supp | dose, ToothGrowth)

test_that("a result is a data frame of one row", {
  row <- as.data.frame(result)
  expect_identical(class(row), "data.frame")
  expect_identical(as.list(row), as.list(glance(result)))
  expect_identical(as.data.frame(result, conf.level = 0.8)$conf.high, confint(result, , 0.8)[[2]])
  expect_identical(rownames(as.data.frame(result, row.names = "teeth")), "teeth")
  expect_identical(data.frame(study = 1, result)$p.value, result$p.value)
})

test_that("a tidy table has the names of a tidy result", {
  rows <- tidy(table)
  one <- tidy(wasserstein_test(len ~ supp, ToothGrowth, subset = dose == 1))
  shared <- c("estimate", "statistic", "std.error", "p.value", "conf.low", "conf.high")
  expect_identical(rows[2, shared], one[shared])
  expect_identical(rows$dose, c(0.5, 1, 2))
  expect_identical(class(rows), class(one))
  expect_refused(tidy(table, conf.level = 0.9), "Give `conf.level` to `wasserstein_table`")
})

test_that("autoplot draws each interval beside its label", {
  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  drawn <- ggplot2::layer_data(ggplot2::autoplot(result, conf.level = 0.8))
  expect_equal(c(drawn$x, drawn$xend), c(confint(result, level = 0.8)))

  table[2, c("statistic", "conf.low", "conf.high")] <- NA
  plot <- ggplot2::autoplot(table)
  expect_s3_class(plot, "ggplot")
  expect_silent(print(plot + ggplot2::theme_bw()))
  drawn <- ggplot2::layer_data(plot)
  expect_equal(c(drawn$x, drawn$xend), c(table$conf.low, table$conf.high))
  axis <- ggplot2::layer_scales(plot)$y
  labels <- axis$get_labels()[match(drawn$y, axis$get_breaks())]
  expect_identical(labels, c("dose 0.5", "dose 1 (no result)", "dose 2"))

  permuted <- wasserstein_test(a ~ arm, trial, method = "permutation")
  expect_refused(ggplot2::autoplot(permuted), "no interval", "not_applicable")
  expect_refused(ggplot2::autoplot(result, alpha = 0.1), "Did you mean `conf.level`?")
})

test_that("a permutation result prints its groups, splits and hypothesis", {
  permuted <- wasserstein_test(a ~ arm, trial, method = "permutation")
  expect_output(print(permuted), "924 splits.*control \\(n = 6\\).*from one distribution")
  expect_output(expect_identical(print(permuted), permuted))
})
