need_python()

scores <- qnorm(ppoints(40))
# Python's words, as labels, and units that differ widely.
odd <- data.frame(1e4 * c(scores, scores + 2), c(rev(scores), 4 * scores), rep(0:1, 40))
names(odd) <- c("scale=True", "None\033[31m", "nan")
odd$arm <- rep(c("True", "False"), each = 40)
result <- wasserstein_test(. ~ arm, odd, levels = c("True", "False"))
printed <- function(x) gsub("\\s+", " ", paste(capture.output(print(x)), collapse = " "))

test_that("by_feature is the screen of the result's rows, at its level", {
  screen <- function(...) wasserstein_screen(. ~ arm, odd, levels = "True", ...)
  expect_equal(by_feature(result), screen(adjust = "holm"))
  expect_equal(by_feature(result, 0.8, "BY"), screen(conf.level = 0.8, adjust = "BY"))
  expect_equal(
    by_feature(wasserstein_test(
      extra ~ group, sleep,
      cluster = ID, method = "permutation", conf.level = 0.9
    )),
    wasserstein_screen(extra ~ group, sleep, cluster = ID, conf.level = 0.9)
  )
  expect_refused(by_feature(odd), "use `wasserstein_screen`")
  expect_refused(by_feature(result, adjust = "x"), "`adjust` must be one of")
})

test_that("the printout and the summary use R's words, and leave the user's alone", {
  for (text in list(printed(result), printed(summary(result)))) {
    expect_match(text, "True (n = 40) vs False (n = 40)", fixed = TRUE)
    expect_match(text, "scale=True makes up over 99% of the distance, so consider scale = TRUE")
    expect_match(text, "no difference in means.*distance between the two populations")
    expect_no_match(text, "\033|finds no difference")
  }
  expect_match(printed(summary(result)), "in SDs.* lower .* less spread .* nan ")
  expect_warning(confint(result, level = 0.05), "`conf.level = 0.95`", class = "selinfot_warning")
})

test_that("a difference in spread that the default misses is said first", {
  missed <- wasserstein_test(scores, 4 * scores)
  expect_match(printed(missed), "differ in spread .*method = \"population\".* data:")
  expect_match(printed(summary(missed)), "differ in spread .* Groups:")
  expect_output(print(missed, digits = 4), paste0("= ", round(3 * mean(abs(scores)), 1), ", p"))
})

test_that("the default's density is the law of its p-value", {
  withr::local_pdf(NULL)
  welch <- t.test(len ~ supp, ToothGrowth)
  teeth <- wasserstein_test(len ~ supp, ToothGrowth)
  law <- teeth$internal$law
  expect_equal(law$observed, welch$statistic[[1]])
  expect_equal(proportions(law$heights), proportions(dt(law$values, welch$parameter[[1]])))
  for (each in list(teeth, readRDS(test_path("fixtures", "format-2.rds"))$hybrid)) {
    plot(each, "density")
    expect_equal(mean(par("usr")[1:2]), mean(range(law$values)))
  }
})

test_that("the shift plot is the difference of the quantiles", {
  withr::local_pdf(NULL)
  curve <- ask_about(result, "shift", column = feature_place(result, names(odd)[[2]]))
  middles <- curve$levels[-1] - diff(curve$levels) / 2
  expect_equal(curve$difference, -3 * quantile(scores, middles, type = 1, names = FALSE))
  plot(result, "shift", feature = names(odd)[[2]])
  expect_true(all(findInterval(range(curve$difference), par("usr")[3:4]) == 1))
  expect_lt(diff(par("usr")[3:4]), 100)
  paired <- wasserstein_test(extra ~ group, sleep, cluster = ID, method = "permutation")
  expect_null(ask_about(paired, "shift", column = NULL)$low)
  expect_silent(plot(paired, "shift"))
})

test_that("a screen is drawn in standard deviations, from the largest effect down", {
  withr::local_pdf(NULL)
  odd$kind <- rep(c("u", "v", "v", "v"), each = 20)
  odd$apart <- rep(1:2, each = 40)
  odd$same <- 1
  screen <- wasserstein_screen(odd, group = "arm", features = names(odd)[-4])
  forest <- screen_forest(screen, 5)
  expect_identical(forest$labels, c("apart", "scale=True", "None\\033[31m", "kind", "nan"))
  expect_identical(forest$title, "False vs True\nthe largest 5 of 6 effects")
  expect_identical(forest$inks[-1], unname(inks[c("blue", "orange", "green", "grey")]))
  expect_equal(forest$rows$conf.high[[2]], screen$conf.high[[1]] / sd(1e4 * scores))
  expect_silent(plot(screen))
  expect_silent(plot(screen[5, ]))
  expect_silent(plot(screen, "volcano"))
  expect_true(all(findInterval(c(-2, 2) / sd(scores), par("usr")[1:2]) == 1))
  expect_silent(plot(result, "features"))
  expect_refused(plot(screen, top = 0), "from 1 to 100")
  expect_refused(plot(screen[0, ]), "no row with an effect")
  expect_refused(plot(screen[6, ], "volcano"), "no p-values", "not_applicable")
  skip_if_not_installed("ggplot2")
  drawn <- ggplot2::layer_data(ggplot2::autoplot(screen, top = 5))
  expect_identical(drawn$xend[-1], forest$rows$conf.high[-1])
  expect_identical(drawn$colour, forest$inks)
})

test_that("a table in mixed units gives each feature its own scale, and writes the numbers", {
  withr::local_pdf(NULL)
  table <- wasserstein_table(. ~ arm, odd, each_feature = TRUE)
  forest <- table_forest(table)
  expect_equal(forest$rows$statistic[1:2], c(1, 1))
  expect_match(forest$beside[[1]], "^20000 \\(\\d{5} to \\d{5}\\)$")
  expect_silent(plot(table))
  expect_null(table_forest(table[1, ])$beside)
})
