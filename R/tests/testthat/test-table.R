need_python()

test_that("each row equals its own test", {
  table <- wasserstein_table(Petal.Length ~ Species, iris, conf.level = 0.9)
  expect_s3_class(table, c("wasserstein_table", "data.frame"), exact = TRUE)
  expect_identical(table$group2, c("versicolor", "virginica", "virginica"))
  last <- tidy(wasserstein_test(Petal.Length ~ Species, iris, 51:150, conf.level = 0.9))
  shared <- c("statistic", "std.error", "p.value", "conf.low", "conf.high")
  expect_identical(unlist(table[3, shared]), unlist(last[shared]))
})

test_that("every method of p.adjust is known", {
  for (method in p.adjust.methods) {
    table <- wasserstein_table(
      cbind(mpg, qsec, drat) ~ gear, mtcars,
      each_feature = TRUE, reference = 4, adjust = method
    )
    expect_equal(table$adj.p.value, p.adjust(table$p.value, method), label = method)
  }
  expect_identical(unique(table$group1), "4")
})

test_that("strata keep their class and order", {
  day <- as.Date("2021-03-01") + trial$site
  stage <- ordered(trial$site, c(10, 7, 2), c("early", "unused", "late"))
  expect_identical(wasserstein_table(a ~ arm, trial, by = "site")$site, c(2L, 10L))
  table <- wasserstein_table(a ~ arm | stage + day, trial)
  expect_identical(table[1:2], data.frame(stage = stage[1:2], day = day[1:2]))
  expect_refused(wasserstein_table(a ~ arm | p.value, cbind(trial, p.value = 1)), "of its own")
})

test_that("a comparison that fails gives NA and one warning, in R's terms", {
  trial$a[[1]] <- NA
  expect_warning(
    table <- wasserstein_table(a ~ arm | site, trial, na.action = na.fail),
    "1 of 2 comparisons.*`na.action = na.omit`",
    class = "selinfot_warning"
  )
  expect_identical(is.na(table$p.value) & !is.nan(table$p.value), c(FALSE, TRUE))
  expect_match(table$note[[2]], "`na.action = na.omit`", fixed = TRUE)
})

test_that("dplyr's groups are strata, and group_modify gives the same rows", {
  skip_if_not_installed("dplyr")
  skip_if_not_installed("broom")
  grouped <- dplyr::group_by(trial, site)
  table <- wasserstein_table(grouped, . ~ arm)
  # The table's own solver: another may find another optimal plan, whose sum rounds differently.
  one_row <- function(rows, key) {
    broom::tidy(wasserstein_test(cbind(a, b) ~ arm, rows, solver = "network"))
  }
  modified <- dplyr::group_modify(grouped, one_row)
  shared <- c("site", "statistic", "p.value", "conf.low", "conf.high")
  expect_identical(table[shared], dplyr::ungroup(modified)[shared])
  expect_identical(wasserstein_table(grouped, group = "arm", features = c("a", "b")), table)
  expect_refused(wasserstein_test(a ~ arm, grouped), "ungroup()")
  expect_refused(wasserstein_table(a ~ arm, grouped, by = "site"), "given twice")
})

test_that("each level can be set against the rest", {
  table <- wasserstein_table(weight ~ feed, chickwts, versus = "r")
  expect_identical(table$group1, levels(chickwts$feed))
  expect_equal(table$p.value[[1]], t.test(weight ~ feed == "casein", chickwts)$p.value)
})

test_that("a table and its rows give a forest plot, and other parts are plain data frames", {
  withr::local_pdf(NULL)
  table <- wasserstein_table(len ~ supp | dose, ToothGrowth, null.value = -8)
  text <- list(rows = paste("dose", c(0.5, 1, 2)), title = "OJ vs VC, len")
  expect_identical(forest_text(table), text)
  margins <- par("mai")
  for (part in list(table, subset(table, dose > 0.5), table[1, ])) {
    expect_identical(plot(part), part)
    expect_true(all(findInterval(c(-8, part$conf.low, part$conf.high), par("usr")[1:2]) == 1))
  }
  expect_identical(par("mai"), margins)
  expect_identical(table["n1"], data.frame(n1 = rep(10L, 3)))
  expect_refused(plot(table[0, ]), "from 1 to 100 rows")
  permuted <- wasserstein_table(a ~ arm, trial, method = "permutation")
  expect_refused(plot(permuted), "no intervals", "not_applicable")
})
