# The Python package runs this same file for `to_r()`, so it may use only R's own packages.

# Laid out as print.htest() does, but it states the null hypothesis, and what the interval is for.
print_result <- function(result, digits = getOption("digits"), prefix = "\t", ..., lead = NULL) {
  words <- result$internal$words
  lead <- unique(c(words$lead, lead))
  sizes <- format(result$nobs, scientific = FALSE, trim = TRUE)
  groups <- paste0(printable(result$levels), " (n = ", sizes, ")", collapse = " vs ")
  facts <- c(data = printable(result$data.name), groups = groups, words$facts)
  if (length(result$features) == 1) facts <- facts[names(facts) != "features"]
  writeLines(c(
    "", strwrap(result$method, prefix = prefix), "",
    if (length(lead)) c(strwrap(lead), ""),
    paste0(names(facts), ":  ", facts),
    strwrap(toString(main_figures(result, digits))),
    paste("null hypothesis:", words$hypothesis),
    interval_lines(result, digits), "",
    strwrap(words$remarks, exdent = 2),
    if (result$alternative != "greater") "The test is of the distance, not which group is larger.",
    if (isTRUE(result$internal$sampled)) "summary() shows how each feature differs.",
    ""
  ))
  invisible(result)
}

main_figures <- function(result, digits) {
  numbers <- c(result$estimate, result$statistic[names(result$statistic) != "distance"])
  figures <- paste(names(numbers), "=", vapply(numbers, format, "", digits = max(1, digits - 2)))
  if (result$metric != "cityblock") {
    figures[[1]] <- paste0(figures[[1]], " (", result$metric, " cost)")
  }
  p_value <- format.pval(result$p.value, digits = max(1, digits - 3))
  c(figures, paste(if (startsWith(p_value, "<")) "p-value" else "p-value =", p_value))
}

interval_lines <- function(result, digits) {
  if (is.null(result$conf.int)) {
    return(NULL)
  }
  level <- format(100 * attr(result$conf.int, "conf.level"), digits = 12)
  c(
    paste(level, "percent confidence interval:"),
    paste("", paste(format(result$conf.int[1:2], digits = digits), collapse = " "))
  )
}

# Control characters spelt out, since they could restyle a terminal or break a plot.
printable <- function(text) {
  text <- paste0(text, recycle0 = TRUE)
  found <- gregexpr("[[:cntrl:]]", text)
  regmatches(text, found) <- lapply(regmatches(text, found), encodeString)
  text
}
