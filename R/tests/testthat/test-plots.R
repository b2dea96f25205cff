need_python()

# Copies of one sample, so that each distance is a difference of the shifts.
shifts <- c(a = 0, "b\033" = 6, c = 0.1, "stop()" = 3, e = 6.3)
shifted <- stack(lapply(shifts, `+`, qnorm(ppoints(25))))
pairs <- wasserstein_table(values ~ ind, shifted)

test_that("the matrix holds each distance, with similar groups side by side", {
  withr::local_pdf(NULL)
  cells <- matrix_cells(prepared(pairs, "matrix"))
  names(shifts)[[2]] <- "b\\x1b"
  gaps <- unname(abs(shifts[cells$group1] - shifts[cells$group2]))
  expect_equal(cells$distance, replace(gaps, gaps == 0, NA))
  expect_identical(cells$marked, gaps > 1)
  expect_length(unique(sign(diff(shifts[cells$group1[1:5]]))), 1)
  margins <- par("mai")
  expect_identical(plot(pairs, "matrix", main = "mine"), pairs)
  expect_identical(par("mai"), margins)
  expect_silent(plot(wasserstein_screen(values ~ ind, shifted, versus = "pairs"), "matrix"))
  expect_refused(plot(pairs[1:4, ], "matrix"), "one row for every pair")
  expect_refused(plot(pairs, "map", top = 2), "Leave `top` out")
  expect_refused(plot(pairs, "map", sort = TRUE), "`sort` must be")
})

test_that("the map recovers the shifts, and ggplot2 draws the same numbers", {
  withr::local_pdf(NULL)
  map <- prepared(pairs, "map")
  expect_equal(c(dist(cbind(map$x, map$y))), c(dist(shifts)), tolerance = 1e-6)
  expect_silent(plot(pairs, "map"))
  skip_if_not_installed("ggplot2")
  expect_identical(ggplot2::layer_data(ggplot2::autoplot(pairs, "map"))$x, map$x)
  plot <- ggplot2::autoplot(pairs, kind = "matrix")
  expect_silent(print(plot))
  expect_identical(nrow(ggplot2::layer_data(plot, 3)), 2L * sum(pairs$adj.p.value < 0.05))
})

test_that("a forest can be sorted and cut, and counts many features", {
  expect_equal(table_forest(pairs, sort = TRUE)$rows$statistic, rev(sort(dist(shifts))))
  pairs$features <- paste0("PC", 1:30, collapse = " + ")
  forest <- table_forest(pairs, top = 2)
  expect_identical(forest$labels, c("a vs e", "c vs e"))
  expect_identical(forest$title, "30 features\nthe largest 2 of 10")
  named <- list(rows = c("c", "stop()", "e"), title = "a vs each, 30 features")
  expect_identical(forest_text(pairs[2:4, ]), named)
})

test_that("a volcano draws an infinite effect at its edge", {
  withr::local_pdf(NULL)
  apart <- data.frame(g = rep(1:2, each = 20), up = rep(0:1, each = 20), other = sin(1:40))
  screen <- wasserstein_screen(. ~ g, apart)
  volcano <- screen_volcano(screen)
  expect_equal(unlist(volcano$rows[1, c(".x", ".shape")]), c(.x = -volcano$edge, .shape = 17))
  expect_identical(volcano$rows$.name, c("up", NA))
  expect_silent(plot(screen[1, ], "volcano"))
  skip_if_not_installed("ggplot2")
  expect_identical(ggplot2::layer_data(ggplot2::autoplot(screen, "volcano"), 2)$x, volcano$rows$.x)
})

test_that("mostly zero values leave room for the part that differs", {
  withr::local_pdf(NULL)
  result <- wasserstein_test(c(rep(0, 2970), 1:30), c(rep(0, 2976), (5:28)^2))
  expect_equal(level_places(c(0.99, 0.995, 1), result$internal$ecdf$axis), c(0.15, 0.575, 1))
  expect_identical(ask_about(result, "shift", column = NULL)$axis, result$internal$ecdf$axis)
  expect_silent(plot(result, "ecdf"))
  expect_silent(plot(result, "shift"))
})

test_that("the sliced and noise-free methods print, tidy and draw, or say why not", {
  withr::local_pdf(NULL)
  sliced <- wasserstein_test(cbind(a, b) ~ arm, trial, method = "sl", n_projections = 8)
  expect_output(print(sliced), "8 projections.*corrected distance = ")
  expect_identical(tidy(sliced)$statistic, sliced$statistic[[1]])
  expect_lt(sliced$statistic, sliced$estimate)
  expect_refused(plot(sliced, "coupling"), "no single plan", "not_applicable")

  bounded <- wasserstein_test(len ~ supp, ToothGrowth, sigma = 0.1, method = "noise_free")
  expect_output(print(bounded), "These rows, or their populations.*data:")
  expect_identical(glance(bounded)$guarantee, "conservative")
  expect_silent(plot(bounded, "coupling"))

  for (result in list(sliced, bounded)) {
    saved <- unserialize(serialize(result, NULL))
    expect_lt(diff(c(confint(saved, level = 0.8))), diff(result$conf.int))
    expect_output(print(summary(saved)), "95% interval")
    for (kind in c("interval", "features", "shift", "ecdf")) expect_silent(plot(saved, kind))
    expect_refused(plot(saved, "density"), "kind = \"interval\"", "not_applicable")
    expect_refused(plot(saved, "null"), "permutation", "not_applicable")
  }
})
