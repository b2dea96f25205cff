need_python()

days <- as.Date(c("2024-01-01", "2024-02-01", "2024-03-01", "2024-06-01"))
withr::with_seed(1, readings <- data.frame(a = rnorm(80) + 3 * (1:80 > 40), b = rnorm(80)))
with_periods <- function(periods) cbind(readings, when = rep(periods, each = 20))[80:1, ]
periods <- list(
  days, c(8L, 9L, 10L, 13L), factor(month.abb[c(1:3, 6)], month.abb),
  as.POSIXct("2024-03-01", "Asia/Tokyo") + 3600 * c(0, 1, 2, 5),
  # The clocks go back, so two of these are both 01:00.
  as.POSIXct("2024-10-27", "Europe/London") + 3600 * c(0, 1, 2, 5)
)

test_that("each period is set against the one before, and keeps its type", {
  by_period <- split(readings$a, rep(1:4, each = 20))
  change <- unname(diff(vapply(by_period, mean, 1)))
  for (own in periods) {
    table <- wasserstein_table(a ~ when, with_periods(own), versus = "previous")
    screen <- wasserstein_screen(with_periods(own), group = when, features = "a", versus = "prev")
    expect_identical(list(table$group1, table$group2), list(own[-1], own[-4]))
    expect_identical(list(screen$group, screen$versus), list(own[-1], own[-4]))
    expect_equal(c(table$mean_diff, screen$mean_diff), c(change, change))
    expect_equal(table$p.value[[2]], t.test(by_period[[3]], by_period[[2]])$p.value)
  }
})

test_that("dplyr and geom_line work on periods, and a trend follows their order", {
  skip_if_not_installed("dplyr")
  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  for (own in periods) {
    drift <- wasserstein_screen(. ~ when, with_periods(own), versus = "previous", min_effect = 0.2)
    expected <- drift$effect_size[drift$feature == "a"]
    rows <- drift |> dplyr::filter(feature == "a") |> dplyr::arrange(dplyr::desc(group))
    expect_identical(rows$group, rev(own[-1]))
    line <- ggplot2::ggplot(rows, ggplot2::aes(group, effect_size, group = feature)) +
      ggplot2::geom_line()
    expect_equal(ggplot2::layer_data(line)$y, expected)

    plot <- ggplot2::autoplot(rows, "trend")
    expect_equal(ggplot2::layer_data(plot, 2)$y, expected)
    expect_identical(ggplot2::layer_data(plot, 5)$yintercept, 0.2)
    expect_silent(plot(drift, "trend"))
  }
  expect_silent(print(plot))
})

test_that("dates are named by value or by the span that text spells, and pools are text", {
  dated <- with_periods(days)
  first <- wasserstein_screen(a ~ when, dated, reference = days[[1]])
  expect_identical(list(first$group, first$versus), list(days[-1], days[c(1, 1, 1)]))
  expect_identical(wasserstein_screen(a ~ when, dated, reference = "2024-01"), first)
  quarter <- wasserstein_screen(a ~ when, dated, reference = "2024Q1")
  expect_identical(quarter$versus, paste(days[1:3], collapse = " + "))
  expect_identical(wasserstein_table(a ~ when, dated, versus = "rest")$group1, days)
  expect_identical(wasserstein_test(a ~ when, dated, levels = days[2:1])$levels, format(days[2:1]))
  expect_refused(wasserstein_test(a ~ when, dated), "'2024-01-01', '2024-02-01'")
  # Midnight is one hour, and not the whole day.
  hours <- periods[[4]]
  hourly <- wasserstein_screen(a ~ when, with_periods(hours), reference = hours[[1]])
  expect_identical(hourly$versus, hours[c(1, 1, 1)])
})

test_that("plain text has no order but that of `levels`", {
  named <- with_periods(c("one", "two", "three", "four"))
  expect_refused(wasserstein_table(a ~ when, named, versus = "previous"), "make it a factor")
  in_order <- c("two", "three", "four")
  table <- wasserstein_table(a ~ when, named, versus = "previous", levels = in_order)
  expect_identical(table$group1, c("three", "four"))
  expect_identical(table_trend(table, NULL)$period_labels, c("three", "four"))
})

test_that("a trend keeps to the lines that moved most, and to the gaps between numbers", {
  drift <- wasserstein_screen(. ~ when, with_periods(periods[[2]]), reference = 8)
  trend <- table_trend(drift[6:1, ], top = 1)
  expect_identical(trend$labels, "a")
  expect_equal(trend$points$.x, c(9, 10, 13))
  expect_identical(trend$title, "against 8\nthe 1 of 2 features that moved most")
  expect_refused(plot(wasserstein_table(weight ~ feed, chickwts), "trend"), "one comparison")
})
