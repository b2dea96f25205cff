need_python()

test_that("NA of every type is dropped and counted", {
  expect_dropped <- function(x, y) {
    result <- wasserstein_2samp(x, y, sigma = 1)
    expect_identical(result$nobs, c(2L, 2L))
    expect_match(result$notes, "Dropped 1 row of group 'x'", all = FALSE)
    expect_equal(result$estimate[[1]], abs(mean(y) - mean(x, na.rm = TRUE)))
    expect_refused(wasserstein_2samp(x, y, na.action = na.fail), "`na.action = na.omit`")
  }
  expect_dropped(c(1L, NA, 2L), c(7L, 9L))
  expect_dropped(c(1, NA, 2), c(7, 9))
  expect_dropped(c(1, NaN, 2), c(7, 9))
  expect_dropped(c(TRUE, NA, FALSE), c(7, 9))
})

test_that("a missing label of every type is dropped and counted", {
  codes <- replace(rep(1:2, each = 6), 1, NA)
  words <- c("NA", "b")[codes]
  labels <- list(
    codes, replace(codes / 2, 1, NaN), codes == 2, words, factor(words), addNA(factor(words)),
    as.Date("2020-01-01") + codes, as.POSIXlt(as.Date("2020-01-01") + codes)
  )
  for (label in labels) {
    result <- wasserstein_test(a ~ label, trial)
    expect_identical(result$nobs, c(5L, 6L))
    expect_match(result$notes, "Dropped 1 row with a missing label in 'label'")
  }
})

test_that("the session's na.action is the default", {
  withr::local_options(na.action = "na.fail")
  expect_refused(wasserstein_2samp(c(1, NA, 2), 4:6), "missing values")
})

test_that("labels stay with their data, in the factor's order", {
  group <- factor(rep(c("a", "z"), c(5, 7)), c("z", "unused", "a"))
  result <- wasserstein_test(a ~ group, trial)
  expect_identical(result[c("levels", "nobs")], list(levels = c("z", "a"), nobs = c(7L, 5L)))
  expect_identical(wasserstein_test(a ~ group, trial, levels = c("a", "z"))$nobs, c(5L, 7L))
  expect_identical(wasserstein_test(a ~ site, trial)$levels, c("2", "10"))
  dose <- rep(c(100000L, 5L), c(5, 7))
  expect_identical(wasserstein_test(a ~ dose, trial, levels = c(1e5, 5))$nobs, c(5L, 7L))
})

test_that("names in any encoding come back as UTF-8", {
  skip_if_not(l10n_info()$`UTF-8`)
  feature <- "gr\u00f6\u00dfe \u03bcm"
  labels <- c(iconv("caf\u00e9", "UTF-8", "latin1"), "\u5bfe\u7167")
  data <- stats::setNames(data.frame(trial$a, rep(labels, each = 6)), c(feature, "g"))
  result <- wasserstein_test(stats::reformulate("g", as.name(feature)), data, levels = labels)
  expect_identical(result$features, feature)
  expect_identical(result$levels, c("caf\u00e9", "\u5bfe\u7167"))
  expect_identical(Encoding(result$levels), c("UTF-8", "UTF-8"))
})

test_that("UTF-8 text survives the C locale, and broken text stays distinct", {
  withr::local_locale(LC_CTYPE = "C")
  labels <- c(rawToChar(as.raw(c(0xc3, 0xa9))), rawToChar(as.raw(0xe9)))
  group <- factor(rep(1:2, each = 6), labels = labels)
  expect_identical(wasserstein_test(a ~ group, trial)$levels, c("\u00e9", "<e9>"))
})

test_that("vectors of length one and large numbers cross intact", {
  expect_identical(wasserstein_test(trial, group = "arm", features = "a")$features, "a")
  expect_identical(wasserstein_2samp(0, 2^40, sigma = 1)$estimate, c(distance = 2^40))
  expect_same(wasserstein_2samp(1, 9, cov = 4), wasserstein_2samp(1, 9, sigma = c(value = 2)))
  seeded <- function(seed) wasserstein_test(a ~ site, trial, method = "randomized", seed = seed)
  expect_false(seeded(2^40)$statistic == seeded(0)$statistic)
})

test_that("named options are matched by name", {
  test <- function(...) wasserstein_test(cbind(a, b) ~ arm, trial, ...)
  expected <- test(sigma = c(0.5, 2))
  expect_same(test(sigma = c(b = 2, a = 0.5)), expected)
  expect_same(test(sigma = tapply(c(2, 0.5), c("b", "a"), mean)[2:1]), expected)
  reversed <- matrix(c(4, 0, 0, 0.25), 2, dimnames = list(c("b", "a"), c("b", "a")))
  expect_same(test(cov = reversed), expected)
  expect_refused(test(sigma = c(a = 1, a = 2)), "repeated names")
})

test_that("what is not a number is never read as one", {
  data <- transform(trial, f = factor(round(a)), day = as.Date("2020-01-01") + 1:12)
  data$gap <- data$day - data$day[[1]]
  data$models <- rep(list(stats::lm(a ~ b, trial)), 12)
  expect_refused(wasserstein_test(cbind(a, f) ~ arm, data), "Column 'f' holds the text")
  expect_refused(wasserstein_test(day ~ arm, data), "holds dates")
  expect_refused(wasserstein_test(models ~ arm, data), "not a real number")
  expect_refused(wasserstein_test(I(a + 1i) ~ arm, data), "not a real number")
  expect_refused(wasserstein_test(a ~ models, data), "single label")
  expect_match(
    wasserstein_test(. - site ~ arm, data)$notes,
    "not used as features: 'f', 'day', 'gap', 'models'"
  )
})

test_that("durations count in the unit of the first, as they do in t.test", {
  data <- transform(trial, gap = as.difftime(a, units = "hours"))
  result <- wasserstein_test(gap ~ arm, data)
  expect_same(result, wasserstein_test(a ~ arm, trial))
  expect_equal(result$stderr, as.double(t.test(gap ~ arm, data)$stderr))
  expect_identical(result$notes[[1]], "Durations count in hours.")
  expect_match(wasserstein_table(gap ~ arm, data)$note, "^Durations count in hours.")
  minutes <- function(hours) as.difftime(60 * hours, units = "mins")
  expect_same(
    wasserstein_test(
      data$gap[1:6], minutes(treated$a),
      sigma = minutes(2), null.value = minutes(1)
    ),
    wasserstein_test(control$a, treated$a, sigma = 2, null.value = 1)
  )
  lengths <- function(unit) structure(control$a, units = unit, class = "measure")
  metres <- data.frame(a = I(lengths("m")))
  expect_refused(wasserstein_test(metres, lengths("cm")), "different units")
})

test_that("SPSS's codes for a missing answer are missing", {
  skip_if_not_installed("haven")
  gone <- c(1, 2, 40)
  coded <- ToothGrowth
  coded$len <- haven::labelled_spss(replace(coded$len, gone, 999), na_values = 999)
  result <- wasserstein_test(len ~ supp, coded)
  expect_identical(result$nobs, c(29L, 28L))
  expect_equal(result$estimate[[1]], 4.037, tolerance = 1e-4)
  for (formula in c(len ~ supp, log(len) ~ supp, . ~ supp)) {
    expected <- wasserstein_test(formula, ToothGrowth[-c(gone, 3), ])
    expect_same(wasserstein_test(formula, coded, subset = -3), expected)
  }
  expect_same(wasserstein_test(coded$len[31:60], coded$len[1:30]), result)
  expect_equal(wasserstein_table(len ~ supp, coded)$distance, result$estimate[[1]])

  file <- withr::local_tempfile()
  saveRDS(coded, file)
  printed <- run_r(python = reticulate::py_config()$python, bquote({
    cat(wasserstein_test(len ~ supp, readRDS(.(file)), subset = -3)$nobs)
  }))
  expect_identical(printed, "29 27")
})

test_that("haven's value labels name the groups, and their codes still choose them", {
  skip_if_not_installed("haven")
  codes <- c(9, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1)
  group <- haven::labelled_spss(codes, c(yes = 1, no = 2, refused = 9), na_values = 9)
  seen <- function(...) wasserstein_test(a ~ group, trial, ...)[c("levels", "nobs")]
  expect_identical(seen(), list(levels = c("yes", "no"), nobs = c(6L, 5L)))
  for (levels in list(2:1, c("2", "1"), c("no", "yes"))) {
    expect_identical(seen(levels = levels), list(levels = c("no", "yes"), nobs = c(5L, 6L)))
  }
  group <- haven::labelled(rep(1:2, each = 6), c(other = 1, other = 2))
  expect_identical(seen()$levels, c("[1] other", "[2] other"))
  expect_identical(wasserstein_table(a ~ site | group, trial)$group, group[c(1, 7)])
})

test_that("an ordered factor counts by rank, if it is named", {
  grade <- ordered(round(trial$a), c(1:4, 10, 5:7))
  expected <- wasserstein_test(as.integer(grade) ~ arm, trial)
  expect_same(wasserstein_test(grade ~ arm, trial), expected)
  result <- wasserstein_test(grade[1:6], grade[7:12])
  expect_same(result, expected)
  expect_match(result$notes, "by rank")
  fewer <- droplevels(grade[7:12])
  expect_error(wasserstein_test(grade[1:6], fewer), class = "selinfot_input_error")
})

test_that("64-bit integers are read by their value", {
  skip_if_not_installed("bit64")
  long <- bit64::as.integer64(c(1, NA, 2^40))
  expect_same(wasserstein_test(long, 4:6), wasserstein_test(c(1, 2^40), 4:6))
  expect_refused(wasserstein_test(long + bit64::as.integer64(2^60), 4:6), "more digits")
})
