need_python <- function() {
  if (!selinfot_available()) {
    if (nzchar(Sys.getenv("CI"))) selinfot:::python_bridge()
    testthat::skip("The Python package selinf_ot is not set up")
  }
}

numbers <- function(result) {
  members <- c("estimate", "statistic", "stderr", "parameter", "p.value", "conf.int")
  unlist(result[members], use.names = FALSE)
}

expect_same <- function(result, expected) {
  testthat::expect_equal(numbers(result), numbers(expected), tolerance = 1e-12)
}

expect_refused <- function(code, text, kind = "input") {
  error <- testthat::expect_error(code, class = paste0("selinfot_", kind, "_error"))
  testthat::expect_s3_class(error, "selinfot_error")
  testthat::expect_match(conditionMessage(error), text, fixed = TRUE)
  testthat::expect_no_match(conditionMessage(error), "Traceback", fixed = TRUE)
}

# What a new R process prints. It sees only the given Python, and no prepared environment.
run_r <- function(code, python) {
  script <- withr::local_tempfile(fileext = ".R")
  writeLines(c("library(selinfot)", deparse(code)), script)
  withr::local_envvar(
    RETICULATE_PYTHON = python, RETICULATE_PYTHON_ENV = NA, VIRTUAL_ENV = NA, R_TESTS = NA,
    R_USER_DATA_DIR = tempfile(), R_USER_CACHE_DIR = tempfile(),
    R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep)
  )
  system2(file.path(R.home("bin"), "Rscript"), shQuote(script), stdout = TRUE, stderr = TRUE)
}

trial <- data.frame(
  a = c(1.13, 2.71, 1.62, 2.24, 0.58, 1.97, 5.31, 6.02, 4.47, 5.83, 6.69, 4.95),
  b = c(7.4, 6.1, 8.3, 7.7, 6.6, 7.2, 3.5, 2.8, 4.1, 3.9, 2.2, 3.1),
  arm = rep(c("control", "treated"), each = 6),
  site = rep(c(10L, 2L), 6)
)
control <- trial[1:6, c("a", "b")]
treated <- trial[7:12, c("a", "b")]
