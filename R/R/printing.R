# The Python package runs this same file for `to_r()`, so it may use only R's own packages.
print_result <- function(result, ...) {
  test <- structure(result, class = "htest")
  # With no target to name, print.htest() would say only "greater".
  if (is.null(result$null.value)) test$alternative <- "the two distributions differ"
  print(test, ...)
  sizes <- format(result$nobs, scientific = FALSE, trim = TRUE)
  groups <- paste0(encodeString(result$levels), " (n = ", sizes, ")", collapse = " vs ")
  one_sided <- !is.null(result$conf.int) && result$alternative != "two.sided"
  remarks <- c(
    paste0("Groups: ", groups, "."),
    paste0(
      "Guarantee: ", result$guarantee, "; see summary().",
      if (one_sided) " The interval is two-sided."
    ),
    "The alternative is about the distance, not which group is larger.",
    sprintf("Note: %s", c(result$notes, result$internal$advice))
  )
  writeLines(c(strwrap(remarks, exdent = 2), ""))
  invisible(result)
}
