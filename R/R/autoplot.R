utils::globalVariables(".data")

#' Draw intervals with ggplot2
#'
#' Each interval is drawn in full, with its statistic, and a dotted line at the null value. A
#' table's intervals are not adjusted for their number.
#'
#' @param object A result of [wasserstein_test()] or [wasserstein_2samp()], or up to 100 rows of a
#'   [wasserstein_table()].
#' @param conf.level The confidence level. By default, the one that the test was run at.
#' @param ... Must be empty. Add layers, labels and themes to the plot instead.
#' @return A ggplot.
#' @examplesIf selinfot_available() && requireNamespace("ggplot2", quietly = TRUE)
#' ggplot2::autoplot(wasserstein_table(len ~ supp | dose, ToothGrowth))
#' @exportS3Method ggplot2::autoplot
autoplot.wasserstein_test <- function(object, conf.level = NULL, ...) { # nolint: object_name.
  check_unused(list(...), "conf.level")
  result <- at_level(object, conf.level, "conf.level")
  check_has_interval(result)
  level <- format(100 * attr(result$conf.int, "conf.level"), digits = 12)
  title <- paste0(level, "% interval (", result$guarantee, ")")
  axis <- list(label = result$internal$axis, null = result$null.value[[1]])
  interval_ggplot(tidy(result), list(rows = pair_title(result), title = title), axis)
}

#' @rdname autoplot.wasserstein_test
#' @exportS3Method ggplot2::autoplot
autoplot.wasserstein_table <- function(object, ...) { # nolint: object_name.
  check_unused(list(...))
  for (name in setdiff(forest_columns, names(object))) {
    fail("The plot needs the table's column ", quoted(name), ". Keep it.")
  }
  check_forest(object)
  interval_ggplot(plain_table(object), forest_text(object), forest_axis(object))
}

interval_ggplot <- function(rows, text, axis) {
  # By place, since shortened labels may be equal.
  rows$.height <- rev(seq_len(nrow(rows)))
  labels <- paste0(text$rows, ifelse(is.na(rows$conf.low), " (no result)", ""))
  ends <- ggplot2::aes(x = .data$conf.low, xend = .data$conf.high, yend = .data$.height)
  ggplot2::ggplot(rows, ggplot2::aes(x = .data$statistic, y = .data$.height)) +
    ggplot2::geom_segment(ends, colour = inks[["blue"]], na.rm = TRUE) +
    ggplot2::geom_point(colour = inks[["blue"]], na.rm = TRUE) +
    ggplot2::geom_vline(xintercept = axis$null, linetype = "dotted", colour = inks[["grey"]]) +
    ggplot2::scale_y_continuous(
      breaks = rows$.height, labels = labels, minor_breaks = NULL,
      expand = ggplot2::expansion(add = 0.6)
    ) +
    ggplot2::labs(x = axis$label, y = NULL, title = text$title)
}
